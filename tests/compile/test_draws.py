"""The distributions against SciPy's, and joint draws against their moments."""

import numpy as np
import pytest
from scipy import stats

from tests.compile.reading import compiled, errors, lets, value

SAMPLINGS = ["random", "latin", "sobol"]
LAWS = {
    "gamma(2.5, 3)": stats.gamma(2.5, scale=3),
    "beta(2, 5)": stats.beta(2, 5),
    "weibull(1.7, 8)": stats.weibull_min(1.7, scale=8),
    "pareto(9, 2)": stats.pareto(9, scale=2),
    "student(12)": stats.t(12),
    "binomial(20, 0.3)": stats.binom(20, 0.3),
}


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize("law", LAWS)
def test_moments_and_quantiles(law, sampling):
    drawn, true = (
        np.array(value("d", f"scenarios sample 16384\nrandom d ~ {law}", sampling=sampling)),
        LAWS[law],
    )
    assert drawn.mean() == pytest.approx(true.mean(), abs=4 * true.std() / 128)
    assert drawn.std() == pytest.approx(true.std(), rel=0.06)
    for point in true.ppf([0.1, 0.5, 0.9]):
        assert (drawn <= point).mean() == pytest.approx(true.cdf(point), abs=0.016)


def test_all_outcomes_of_a_binomial():
    problem = compiled("scenarios all\nrandom d ~ binomial(2, 0.1)\nlet s = d")
    assert lets(problem) == {"s": [0, 1, 2]}
    assert problem.scenarios.probability == pytest.approx([0.81, 0.18, 0.01])


COVARIANCE = np.array([[4e6, 1200, -0.8], [1200, 1, 0], [-0.8, 0, 1e-6]])
DATA = f'set A = {{"x", "y", "z"}}\nparam mu[A] = [5, 0, 1]\nparam cov[A, A] = {COVARIANCE.tolist()}\n'


def joint(draw, size=8192, **settings):
    text = f"{DATA}scenarios sample {size}\nrandom r[t in 1..2, a in A] ~ multinormal({draw})\n"
    return np.array([*lets(compiled(text + "let s[t in 1..2, a in A] = r[t, a]", **settings)).values()])


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_a_multinormal_has_its_mean_and_covariance(sampling):
    drawn, scale = joint("mu, cov", sampling=sampling), np.tile(np.sqrt(COVARIANCE.diagonal()), 2)
    assert (drawn.mean(axis=1) - [5, 0, 1] * 2) / scale == pytest.approx(0, abs=0.045)
    assert (np.cov(drawn) - np.kron(np.eye(2), COVARIANCE)) / np.outer(scale, scale) == pytest.approx(
        0, abs=0.06
    )


def test_lists_and_parameters_agree():
    named = joint("mu, cov", 5)
    assert joint(f"[5, 0, 1], {COVARIANCE.tolist()}", 5) == pytest.approx(named)
    scaled = joint("t * mu[a], [[t^2 * cov[i, j] for j in A] for i in A]", 5)
    assert scaled == pytest.approx(named * np.repeat([1, 2], 3)[:, None])


def test_a_singular_covariance():
    x, y, z, *_ = joint("0, [[1, -2, 0], [-2, 4, 0], [0, 0, 0]]", 2000)
    assert y == pytest.approx(-2 * x, abs=1e-9) and not z.any() and x.std() == pytest.approx(1, rel=0.07)


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        ("mu, [[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]]", 'entry for "x" and "y", 0.5, differs from its mirror'),
        ("mu, [[1, 2, 0], [2, 1, 0], [0, 0, 1]]", "larger than their standard deviations allow"),
        ("mu, [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]", "negative eigenvalue -0.8"),
        ("mu, [[1, 0, 0], [0, -1, 0], [0, 0, 1]]", 'the variance of "y" is negative'),
        ("[1, 2], cov", "has 2 items, but the last index has 3 members"),
        ("mu, mu", "does not fit"),
        ("mu, 3", "neither a parameter's name nor a list"),
    ],
)
def test_what_is_no_covariance(draw, words):
    assert words in errors(f"{DATA}scenarios sample 3\nrandom r[A] ~ multinormal({draw})")[0].cause
