"""Drives the chips: their drivers, the Linux devices under them, and a simulator of their pins."""
