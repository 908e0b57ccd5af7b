"""The tolerances. Those that are not shares are meant for units in which a model's numbers are near 1."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats

FEASIBILITY = 1e-6
"""How far a row or a bound of size 1 may be off."""

INTEGRALITY = 1e-6
"""A solver's value this near an integer counts as that integer."""

ACCURACY = 1e-8
"""The share of a number that solvers get right at best."""

ROUNDING = 1e-9
"""Numbers that differ by this share are equal but for rounding error."""

NOISE = 1e-12
"""A number this small beside others is what rounding leaves of a 0."""

ZERO, INFINITE = 1e-9, 1e20
"""Solvers may take a coefficient of the first size for 0, and a bound of the second for none."""


def allowance(terms: ArrayLike, reference: ArrayLike, unit: ArrayLike = 1.0) -> Floats:
    """How far a row may be off, given the summed sizes of its `terms` at the point.

    `reference` is the size that the row has even where all its terms are 0: its side, or without one its
    largest coefficient. A row that is smaller than its `unit` is held to a share of its own size.
    """
    size = np.minimum(unit, np.add(terms, reference))
    return np.asarray(FEASIBILITY * size + ACCURACY * np.asarray(terms))


def fractional(values: Floats) -> Bools:
    """Which values are not integers."""
    return np.asarray(np.abs(values - np.round(values)) > INTEGRALITY)
