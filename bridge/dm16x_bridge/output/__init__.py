"""From a chain's frames to its chips."""
