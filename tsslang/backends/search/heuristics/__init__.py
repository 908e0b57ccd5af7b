"""Heuristics that find and improve plans. They belong to no method, and only ever offer solutions."""
