"""Trains the adapters that Sotto adds to a Whisper checkpoint."""
