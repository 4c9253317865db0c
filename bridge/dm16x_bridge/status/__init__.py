"""Builds the status frames that clients read."""
