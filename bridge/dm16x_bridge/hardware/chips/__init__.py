"""Holds a driver for each family of chips: its frames, latch sequences, status and currents."""
