"""Merges the packets of all sources into the levels of each universe.

Nothing here reads a socket or a clock. Callers pass the packets and the time in.
"""
