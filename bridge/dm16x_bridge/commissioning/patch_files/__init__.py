"""Reads and writes the files of consoles and spreadsheets: patches and fixture profiles."""
