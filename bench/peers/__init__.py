"""Prepares and runs what Sotto is measured beside."""
