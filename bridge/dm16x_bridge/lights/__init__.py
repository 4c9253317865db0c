"""Turns commands and consoles' levels into frames: the patch, curves, fades and effects."""
