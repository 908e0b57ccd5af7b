import numpy as np
import pytest

from tsslang.results.distribution import Distribution
from tsslang.results.summary import histogram


@pytest.mark.parametrize("sign", [1, -1])
def test_weighted_figures_equal_those_of_the_repeated_sample(sign):
    generator = np.random.default_rng(3)
    values, counts = generator.normal(size=40), generator.multinomial(100, np.full(40, 1 / 40))
    values[0], counts[1], counts[0] = sign * 99, counts[0] + counts[1], 0
    sample = np.repeat(values, counts)
    losses = np.sort(sign * sample)
    shape = Distribution(values, counts / 100, range(40), sign, 0.9)
    assert (shape.mean, shape.deviation) == pytest.approx((sample.mean(), sample.std()))
    assert shape.quantile(0.25) == np.quantile(sample, 0.25, method="inverted_cdf")
    assert (shape.value_at_risk, shape.cvar) == pytest.approx((sign * losses[89], sign * losses[90:].mean()))
    assert shape.worst()[0][1] == sign * losses[-1]
    shown = [row[3] for row in histogram(shape).rows]
    assert shown == [f"{count / 100:.1%}" for count in np.histogram(sample, 10)[0]]


def test_a_certain_outcome_has_one_bar():
    assert [
        row[3] for row in histogram(Distribution(np.zeros(20), np.full(20, 0.05), range(20), 1, 0.9)).rows
    ] == ["100.0%"]
