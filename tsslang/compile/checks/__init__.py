"""Errors and warnings that need more than one expression: names, curvature and advice."""
