"""Dual decomposition without a solver for the subproblems, where each has few enough solutions to list.

The Lagrangian dual of a node is then one linear program, and the search branches on the first-stage forms
that the scenarios see, at the values where some solution stops being feasible.
"""

from .enumeration import Enumeration, enumerate_recourse
from .search import EnumeratedSearch

__all__ = ["EnumeratedSearch", "Enumeration", "enumerate_recourse"]
