"""Deferred NAM: finds the listed phrases that a window probably holds, and shows them to the decoder."""
