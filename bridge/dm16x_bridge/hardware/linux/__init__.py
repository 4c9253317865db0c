"""What a driver needs of its pins, and the Linux devices that provide it."""
