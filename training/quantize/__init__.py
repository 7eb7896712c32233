"""Rounds a checkpoint to a few bits a weight, without recordings."""
