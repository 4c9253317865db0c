"""Defines what a driver needs of its pins, and provides it from Linux's devices."""
