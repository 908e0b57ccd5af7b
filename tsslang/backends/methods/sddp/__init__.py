"""Stochastic dual dynamic programming: cuts on the future cost of each stage, from sampled paths."""
