"""Seeded streams of uniform numbers, and the language's distributions as functions of them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common.diagnostics import error
from ..common.keywords import SAMPLINGS
from .arrays import Bools, Floats, Ints

_EDGE = 2.0**-53
_SOBOL_WIDTH = 1024
_LARGEST_POISSON_MEAN = 1e12


@dataclass(frozen=True)
class Sampler:
    """`count` scenarios' worth of uniform numbers, in one independent stream for each name.

    A stream depends on the seed and its name alone. Raising `count` keeps the earlier rows, except
    in a Latin hypercube, whose strata depend on it.
    """

    count: int
    seed: int = 0
    sampling: str = "random"

    def __post_init__(self) -> None:
        if self.sampling not in SAMPLINGS:
            raise error(f"`{self.sampling}` is not a way of sampling", hint=f"use {', '.join(SAMPLINGS)}")
        if self.count < 1:
            raise error(f"a sample needs at least 1 scenario, not {self.count}")
        if self.seed < 0:
            raise error(f"a seed is a whole number of at least 0, not {self.seed}")

    def uniforms(self, name: str, size: int) -> Floats:
        """Scenarios by `size` independent numbers, strictly between 0 and 1."""
        digest = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "big")
        generator = np.random.default_rng([digest, self.seed])
        if self.sampling == "random" or size == 0:
            points = generator.random((self.count, size))
        elif self.sampling == "latin":
            from scipy.stats import qmc

            points = qmc.LatinHypercube(size, rng=generator).random(self.count)
        else:
            widths = [min(_SOBOL_WIDTH, size - start) for start in range(0, size, _SOBOL_WIDTH)]
            parts = zip(widths, generator.spawn(len(widths)), strict=True)
            points = np.hstack([_sobol(self.count, width, child) for width, child in parts])
        return np.clip(points, _EDGE, 1 - _EDGE, out=points)


def _sobol(count: int, size: int, generator: np.random.Generator) -> Floats:
    """Scrambled Sobol points, in an order of their own.

    Two scramblings of one sequence are strongly dependent row by row. Swapping the halves of aligned
    blocks at random, at every scale, removes that and keeps each such block balanced.
    """
    from scipy.stats import qmc

    scrambler, shuffler = generator.spawn(2)
    depth = (count - 1).bit_length()
    order = [np.zeros(1, dtype=np.int64)]
    for level in range(depth):
        block = np.ones(1, dtype=np.int64)
        for _ in range(level):
            swap = shuffler.integers(2, size=len(block))
            block = np.column_stack([2 * block + swap, 2 * block + 1 - swap]).ravel()
        order.append(block)
    return qmc.Sobol(size, rng=scrambler).random_base2(depth)[np.concatenate(order)[:count]]


def choose(uniforms: Floats, probability: Floats) -> Ints:
    """For each uniform number, the position of an outcome. One with probability 0 is never chosen."""
    cumulative = np.cumsum(probability)
    return np.asarray(np.searchsorted(cumulative / cumulative[-1], uniforms, side="right"), dtype=np.int64)


def _normal(u: Floats, mean: Floats, sd: Floats) -> Floats:
    from scipy.special import ndtri

    values: Floats = ndtri(u)
    values *= sd
    values += mean
    return values


def _poisson(u: Floats, mean: Floats) -> Floats:
    """Start from the Cornish-Fisher expansion, and step to the exact quantile."""
    from scipy.special import ndtri, pdtr

    levels, means = u.ravel(), np.broadcast_to(mean, u.shape).ravel()
    z = ndtri(levels)
    count: Floats = np.maximum(0, np.round(means + np.sqrt(means) * z + (z * z - 1) / 6))
    low = np.arange(len(levels))
    while len(low := low[pdtr(count[low], means[low]) < levels[low]]):
        count[low] += 1
    high = np.arange(len(levels))
    while len(high := high[pdtr(count[high] - 1, means[high]) >= levels[high]]):
        count[high] -= 1
    return count.reshape(u.shape)


def _triangular(u: Floats, a: Floats, mode: Floats, b: Floats) -> Floats:
    rising = a + np.sqrt(u * (b - a) * (mode - a))
    falling = b - np.sqrt((1 - u) * (b - a) * (b - mode))
    return np.where(u * (b - a) < mode - a, rising, falling)


def _special(name: str, *arguments: Floats) -> Floats:
    from scipy import special

    return np.asarray(getattr(special, name)(*arguments))


def _binomial(u: Floats, n: Floats, p: Floats) -> Floats:
    from scipy.stats import binom

    return np.where((n == 0) | (p == 0), 0.0, np.where(p == 1, n, binom.ppf(u, n, p)))


def _positive(first: Floats, second: Floats) -> Bools:
    return (first > 0) & (second > 0)


@dataclass(frozen=True)
class Family:
    """A distribution: its parameters' names, what they must satisfy, and its quantile function."""

    parameters: tuple[str, ...]
    rule: str
    holds: Callable[..., Bools]
    quantile: Callable[..., Floats]

    def accepts(self, parameters: Sequence[ArrayLike]) -> Bools:
        """Where the parameters, which broadcast together, are finite and follow the rule."""
        arrays = np.broadcast_arrays(*(np.asarray(values, dtype=np.float64) for values in parameters))
        return np.asarray(self.holds(*arrays) & np.isfinite(arrays).all(axis=0))

    def draw(self, uniforms: Floats, parameters: Sequence[ArrayLike]) -> Floats:
        """A value for each uniform number, from parameters that it `accepts`."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.quantile(uniforms, *(np.asarray(values, dtype=np.float64) for values in parameters))


FAMILIES: dict[str, Family] = {
    "normal": Family(("mean", "sd"), "sd >= 0", lambda _, sd: sd >= 0, _normal),
    "uniform": Family(("a", "b"), "a <= b", lambda a, b: a <= b, lambda u, a, b: a + (b - a) * u),
    "lognormal": Family(
        ("mu", "sigma"),
        "sigma >= 0",
        lambda _, sigma: sigma >= 0,
        lambda u, mu, sigma: np.exp(_normal(u, mu, sigma)),
    ),
    "exponential": Family(
        ("mean",), "mean >= 0", lambda mean: mean >= 0, lambda u, mean: -mean * np.log1p(-u)
    ),
    "poisson": Family(
        ("mean",),
        f"0 <= mean <= {_LARGEST_POISSON_MEAN:g}",
        lambda mean: (mean >= 0) & (mean <= _LARGEST_POISSON_MEAN),
        _poisson,
    ),
    "bernoulli": Family(
        ("p",), "0 <= p <= 1", lambda p: (p >= 0) & (p <= 1), lambda u, p: (u > 1 - p).astype(np.float64)
    ),
    "triangular": Family(
        ("a", "mode", "b"), "a <= mode <= b", lambda a, mode, b: (a <= mode) & (mode <= b), _triangular
    ),
    "gamma": Family(
        ("shape", "scale"),
        "shape > 0 and scale > 0",
        _positive,
        lambda u, shape, scale: scale * _special("gammaincinv", shape, u),
    ),
    "beta": Family(("a", "b"), "a > 0 and b > 0", _positive, lambda u, a, b: _special("betaincinv", a, b, u)),
    "weibull": Family(
        ("shape", "scale"),
        "shape > 0 and scale > 0",
        _positive,
        lambda u, shape, scale: scale * (-np.log1p(-u)) ** (1 / shape),
    ),
    "pareto": Family(
        ("shape", "scale"),
        "shape > 0 and scale > 0",
        _positive,
        lambda u, shape, scale: scale * (1 - u) ** (-1 / shape),
    ),
    "student": Family(("df",), "df > 0", lambda df: df > 0, lambda u, df: _special("stdtrit", df, u)),
    "binomial": Family(
        ("n", "p"),
        "a whole n >= 0 and 0 <= p <= 1",
        lambda n, p: (n >= 0) & (n == np.floor(n)) & (p >= 0) & (p <= 1),
        _binomial,
    ),
}
"""The distributions of the language whose parameters are numbers."""
