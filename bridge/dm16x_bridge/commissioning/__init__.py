"""Runs the guided set-up of a chain, which finds what is wired and what the file should say."""
