"""Turns the chips' status bits into faults, and checks the link, the power and the heat."""
