"""Decides which methods run, in which order and for how long."""
