"""Solve with any Tuning, and insist that the method did its own work."""

import dataclasses

import pytest

import tsslang
from tsslang.backends.strategy import run
from tsslang.control.monitor import Monitor
from tsslang.control.options import Options
from tsslang.control.tuning import Tuning

SHRUNK = Tuning(
    **dict.fromkeys(["small_linear", "small_integer", "small_curved", "priced_size", "tiny_size"], 0),
    **dict.fromkeys(["lean_size", "batched_size", "interior_from", "interior_size", "head_start"], 0),
    **dict.fromkeys(["share_size", "piece_size", "brief_nodes", "idle_solves", "bunch_scenarios"], 1),
    least_scenarios=2,
    large_scenario=3,
    bounds_from=1,
    chunk_size=5,
    heuristics_after=0,
    neighbourhood=1,
    many_links=2,
    turn_pivots=20,
    share_scenarios=2,
    stack_size=200,
    loaded_size=3_000,
    master_cells=8,
    sample_from=12,
    pool_entries=100,
    worst_cuts=2,
    tree_turn=4,
    dense_tree_turn=2,
    bundle_size=100,
    bundle_after=1,
    price_sample_size=100,
    least_blocks=2,
)
"""With this, a model of a few scenarios takes the paths of one with thousands."""


def solve(model, monitor=None, tuning=None, **options):
    """A Result. `tuning` is a Tuning, or a dict of the numbers to change."""
    problem = (model if isinstance(model, tsslang.Model) else tsslang.load(model)).problem
    tuning = tuning if isinstance(tuning, Tuning) else dataclasses.replace(Tuning(), **(tuning or {}))
    return tsslang.Result(
        problem, run.solve(problem, Options(tuning=tuning, **options), monitor or Monitor()), 0.0
    )


def noted(result, words):
    return any(words in note for note in result.notes)


def assert_own_work(result, method):
    """No other method stood in, and nothing failed on the way."""
    assert result.proved_by == (None if result.bound is None else method), result.notes
    assert not [note for note in result.notes if "fail" in note or "goes on from" in note], result.notes


def assert_agrees(model, method, **options):
    """With the plain extensive form."""
    ours = solve(model, method=method, gap=1e-6, **options)
    plain = solve(model, method="extensive", gap=1e-6, cuts=False)
    assert ours.status == plain.status
    assert (ours.objective, ours.bound) == pytest.approx((plain.objective, plain.bound), rel=3e-6, abs=1e-7)
    assert_own_work(ours, method)
    return ours


def spy(monkeypatch, owner, name):
    """The list of what a function returns from now on."""
    returned, function = [], getattr(owner, name)

    def watched(*arguments, **keywords):
        returned.append(function(*arguments, **keywords))
        return returned[-1]

    monkeypatch.setattr(owner, name, watched)
    return returned
