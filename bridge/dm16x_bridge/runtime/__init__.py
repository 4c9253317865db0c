"""Joins the other packages into a running bridge."""
