"""Stores what the bridge has to remember between runs."""
