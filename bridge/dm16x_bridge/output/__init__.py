"""Carries each chain's frames to its chips."""
