"""Confirms or corrects, on a real chain, what the bridge assumes about its chips."""
