"""One driver for each chip family: frames, latch sequences, status bits, currents."""
