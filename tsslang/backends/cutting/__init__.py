"""Cuts, the master problem that holds them, and its stabilisation."""
