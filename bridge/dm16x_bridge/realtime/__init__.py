"""Threads, and how Linux schedules them."""
