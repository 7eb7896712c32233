"""Distils the voice network, which tells speakers apart."""
