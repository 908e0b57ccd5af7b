"""The Problem that every front end makes and every method solves, and how to check a solution."""
