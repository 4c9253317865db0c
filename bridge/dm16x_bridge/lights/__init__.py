"""The patch, curves, fades, effects, and who controls a light."""
