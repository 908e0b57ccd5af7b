"""Heuristics that find and improve plans. They belong to no method, and only ever offer solutions.

rounding        a relaxed plan to whole ones; add a rounding to its list ROUNDINGS
starts          a first plan, by `diving`, from a few scenarios, or from the relaxation
neighbourhoods  better plans, by searching a part of the model around the incumbent
completion      a plan to a checked solution, which all of these end with
repair          the same for a point of an extensive form, and `subtrees` for one on a tree
"""
