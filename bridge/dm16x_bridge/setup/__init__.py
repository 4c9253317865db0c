"""Finds out what hangs on a bus, and proposes lights for it."""
