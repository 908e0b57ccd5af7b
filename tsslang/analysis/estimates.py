"""Means over independent samples, with their confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.text import number


@dataclass(frozen=True)
class Estimate:
    """A mean and its confidence interval. Both ends are infinite if any observation was."""

    mean: float
    low: float
    high: float

    @staticmethod
    def of(values: Sequence[float], confidence: float) -> Estimate:
        """Student's interval, which misses on each side with half the chance."""
        from scipy.special import stdtrit

        mean = sum(values) / len(values)
        if not math.isfinite(mean):
            return Estimate(mean, mean, mean)
        standard_error = np.std(values, ddof=1) / math.sqrt(len(values))
        half = float(stdtrit(len(values) - 1, (1 + confidence) / 2) * standard_error)
        return Estimate(mean, mean - half, mean + half)

    @staticmethod
    def binomial(count: int, size: int, confidence: float) -> Estimate:
        """The share of independent trials that succeed, with the exact interval of Clopper and Pearson."""
        from scipy.special import betaincinv

        tail = (1 - confidence) / 2
        low = float(betaincinv(count, size - count + 1, tail)) if count else 0.0
        high = float(betaincinv(count + 1, size - count, 1 - tail)) if count < size else 1.0
        return Estimate(count / size, low, high)

    def cells(self) -> list[str]:
        return [number(value, 7) for value in (self.mean, self.low, self.high)]
