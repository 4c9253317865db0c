"""Stores, reads and records shows, which are FSEQ files."""
