"""Scans a matrix from a process of its own, which no Python work of the bridge can delay.

    bridge ── starts ──▶ guard ── forks ──▶ scanner

A row that stays on carries many times its usual current, and a released GPIO line keeps its level.
So each of the three turns the rows off if the others die or hang. The guard and the scanner import
little, to stay small and to start quickly.
"""
