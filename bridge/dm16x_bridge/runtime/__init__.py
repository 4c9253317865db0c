"""Sockets, threads, timers and stored state: the one place that joins the rest."""
