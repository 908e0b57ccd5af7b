"""Each measure against its definition, solved as a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tsslang.ir.risk import Largest, Spread, Tail, Transport, Variation

SIZE = 7


@pytest.fixture(params=range(8))
def sample(request):
    """Outcomes with ties, and probabilities of which some are 0."""
    generator = np.random.default_rng(request.param)
    weights = generator.integers(0, 4, SIZE) + np.eye(SIZE)[0]
    return generator.integers(-4, 5, SIZE).astype(float), weights / weights.sum(), generator


@pytest.mark.parametrize("level", [0, 0.5, 0.93])
def test_cvar_is_the_best_threshold(sample, level):
    outcomes, probability, _ = sample
    best = min(eta + probability @ np.maximum(outcomes - eta, 0) / (1 - level) for eta in outcomes)
    assert Tail(probability, level).weights(outcomes) @ outcomes == pytest.approx(best)


def test_the_worst_case_ignores_impossible_scenarios(sample):
    outcomes, probability, _ = sample
    assert Largest(probability).weights(outcomes) @ outcomes == outcomes[probability > 0].max()


def best_move(outcomes, probability, distances, radius):
    sources = np.kron(np.eye(SIZE), np.ones(SIZE))
    return -linprog(-np.tile(outcomes, SIZE), [distances.ravel()], [radius], sources, probability).fun


@pytest.mark.parametrize("radius", [0, 0.2, 1.5])
def test_total_variation_moves_probability_at_unit_cost(sample, radius):
    outcomes, probability, _ = sample
    expected = best_move(outcomes, probability, 1 - np.eye(SIZE), radius)
    assert Variation(probability, radius).weights(outcomes) @ outcomes == pytest.approx(expected)


@pytest.mark.parametrize("radius", [0, 0.4, 1.7, 50])
def test_wasserstein_moves_probability_at_its_distance(sample, radius):
    outcomes, probability, generator = sample
    points = generator.integers(0, 3, (SIZE, 2)).astype(float)
    expected = best_move(outcomes, probability, np.abs(points[:, None] - points).sum(axis=2), radius)
    assert Transport(probability, radius, points).weights(outcomes) @ outcomes == pytest.approx(expected)


@pytest.mark.parametrize(("outcomes", "deviation"), [([4, 3, 4, 4], 0), ([1e9, 0, 1e9, 1e9 + 7], 10**0.5)])
def test_a_deviation_is_exact_beside_a_large_mean(outcomes, deviation):
    outcomes, probability = np.array(outcomes, dtype=float), np.array([2, 0, 3, 2]) / 7
    assert Spread(probability, root=True).weights(outcomes) @ outcomes == pytest.approx(deviation, rel=1e-6)
