"""The prices of a Problem's constraints."""

from __future__ import annotations

from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The change in the objective, in the model's sense, for each unit added to the side that binds.

    `once` has an entry for each constraint, which counts where that is not of stage SECOND. `second` is
    scenarios by the constraints of that stage, each divided by its node's probability. NaN is unknown.
    """

    once: Floats
    second: Floats
