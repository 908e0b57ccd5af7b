"""Branch and bound, and the heuristics that find plans."""
