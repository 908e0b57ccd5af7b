"""`--reduce`."""

import itertools

import numpy as np
import pytest

import tsslang

VENDOR = """scenarios 1..{count}
random d = {values}
stage 1 {{ var x >= 0 }}
minimize x - 3 * expect(min(x, d))"""


def test_the_representatives_are_the_best_by_enumeration():
    values = np.array([1, 2, 4, 20, 21, 25, 26, 27, 60.0])
    result = tsslang.solve(VENDOR.format(count=9, values=values.tolist()), reduce=3)
    best = min(np.abs(values[:, None] - own).min(axis=1).mean() for own in itertools.combinations(values, 3))
    assert result.to_dict()["reduction"] == {"scenarios": 9, "distance": pytest.approx(best / values.std())}
    assert list(result.problem.scenarios.labels) == [2, 6, 9]
    assert result.problem.scenarios.probability * 9 == pytest.approx([3, 5, 1])


def test_analyze_scores_the_reduced_plan_on_all_scenarios():
    values = np.random.default_rng(0).gamma(2, 10, 3000).round(2)
    analysis = tsslang.analyze(VENDOR.format(count=3000, values=values.tolist()), reduce=8)
    x = analysis.result.first_stage["x"]
    assert analysis.to_dict()["unreduced"]["objective"] == pytest.approx(x - 3 * np.minimum(x, values).mean())
    assert x == pytest.approx(np.quantile(values, 2 / 3), rel=0.15)


def test_a_fan_becomes_a_tree_that_no_longer_foresees():
    paths = np.random.default_rng(1).normal(size=(200, 2)).round(4)
    text = f"scenarios 1..200\nrandom d[t in 2..3] at t = {paths.tolist()}\nstage 2 {{ var guess }}\n"
    text += "minimize expect(abs(guess - d[3]) + 0.001 * d[2])"
    assert tsslang.solve(text).objective < 0.001
    result = tsslang.solve(text, reduce="3,9")
    assert (result.problem.scenarios.tree.sizes, result.warnings) == ([1, 3, 27], ())
    assert result.objective == pytest.approx(np.sqrt(2 / np.pi), rel=0.15)
    assert tsslang.solve(text, reduce=(5, 20)).reduction.distance < result.reduction.distance
    for wrong, words in (("3,2,2", "2 later stages"), ("0", "whole numbers"), ("a", "whole numbers")):
        with pytest.raises(tsslang.TssError, match=words):
            tsslang.load(text, reduce=wrong)
