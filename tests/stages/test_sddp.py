"""SDDP: on listed trees, on trees that only it can take, and its policies."""

import json

import numpy as np
import pytest

import tsslang
from tests.backends.solving import assert_own_work, solve, spy
from tests.stages.paths import Chain
from tests.stages.test_trees import CASES, INTEGER, ROWS, row_name, solve_row
from tsslang.backends.methods.sddp.cuts import Cuts
from tsslang.backends.methods.sddp.estimates import interval
from tsslang.backends.methods.sddp.simplex import DualSimplex
from tsslang.control.monitor import Monitor, Progress

BATCHED = {"sddp_least_batch": 1}
STORE = """param T = 5
param price = 2
scenarios all
random d[t in 2..T] at t ~ discrete([1, 4, 9], [0.3, 0.5, 0.2])
stage t in 1..T {
  var buy[t] >= 0, <= 5
  var rush[t] >= 0
  var stock[t] >= 0
  constraint kept[t]: stock[t] == buy[t] + rush[t] + (stock[t - 1] - d[t] if t > 1 else 0)
}
minimize expect(sum(price * buy[t] + 7 * rush[t] + 0.5 * stock[t] for t in 1..T))
"""


@pytest.fixture
def unlisted(monkeypatch):
    return lambda: monkeypatch.setenv("TSSLANG_MAX_PATHS", "1")


@pytest.mark.parametrize("row", ROWS, ids=row_name)
def test_each_case_is_right_refused_or_honestly_open(row):
    if row["set"] == "tail=0.5":
        with pytest.raises(tsslang.TssError, match=r":20:\d+: .*`cvar\(total, 0.8\)`.*nested_cvar"):
            solve_row(row, method="sddp")
        return
    result = solve_row(row, method="sddp")
    if result.status == "limit":
        assert row["model"] in INTEGER and "cuts leave a gap" in result.explanation[0].cause
        assert result.bound <= float(row["objective"]) <= result.objective + 1e-4
        return
    assert result.status == row["status"]
    if row["objective"]:
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-5)
        assert_own_work(result, "sddp")


@pytest.mark.parametrize("seed", range(100, 116))
def test_a_random_tree_agrees_and_no_bound_passes_its_optimum(seed, unlisted):
    chain, events = Chain.random(seed), []
    expected, tuning = chain.optimum(), BATCHED if seed % 2 else {}
    listed = solve(chain.text, Monitor(60, events.append), tuning, method="sddp", gap=1e-7)
    unlisted()
    sampled = solve(chain.text, Monitor(60, events.append), tuning, sampled_gap=1e-4)
    if expected is None:
        assert (listed.status, sampled.status) == ("infeasible", "infeasible")
        return
    assert (listed.status, listed.objective) == ("optimal", pytest.approx(expected, rel=1e-6, abs=1e-6))
    assert_own_work(listed, "sddp")
    assert (sampled.status, sampled.bound) == ("converged", pytest.approx(expected, rel=1e-3))
    bounds = [event.bound for event in events if isinstance(event, Progress) and event.bound is not None]
    assert max(bounds) <= expected + 1e-7 * (1 + abs(expected))


def test_the_batched_simplex_does_its_own_work(monkeypatch):
    answers = spy(monkeypatch, DualSimplex, "solve")
    result = solve(STORE, None, BATCHED, method="sddp", gap=1e-8)
    assert result.objective == pytest.approx(solve(STORE, method="extensive").objective, rel=1e-7)
    assert np.concatenate([own.solved for own in answers]).all()


@pytest.mark.parametrize("term", ["0.3 * (buy[t] - 2)^2", "norm([stock[t] - 3, rush[t]], 2)"])
def test_curved_stages(term):
    text = STORE.replace("T = 5", "T = 3").replace("0.5 * stock[t]", term)
    result = solve(text, method="sddp", gap=1e-5)
    assert result.objective == pytest.approx(solve(text, method="extensive", gap=1e-7).objective, rel=2e-5)
    assert_own_work(result, "sddp")


def test_lagrangian_cuts_close_the_gap_at_binary_states():
    text = """scenarios all
    random need[t in 2..3] at t ~ discrete([1, 4], [0.5, 0.5])
    stage t in 1..3 { var on[t, 1..2] binary var trucks[t] integer >= 0
      constraint c[t if t > 1]: 2.5 * trucks[t] + 2 * on[t - 1, 1] + 1.2 * on[t - 1, 2] >= need[t] }
    minimize expect(sum(4 * trucks[t] + 3.3 * on[t, 1] + 2.9 * on[t, 2] for t in 1..3))"""
    result = solve(text, method="sddp", gap=1e-6)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(solve(text, method="extensive").objective),
    )
    assert any("Lagrangian" in note for note in result.notes)


@pytest.mark.parametrize(
    ("change", "line", "words"),
    [
        (("minimize", "constraint cap: expect(rush[5]) <= 1\nminimize"), 12, "`cap` limits a measure"),
        (("price * buy[t]", "buy[t] * stock[t]"), 12, "nonconvex"),
        (("- d[t]", "- d[t] * d[max(2, t - 1)]"), 10, "several stages.*variable.*markov"),
        (("price * buy[t]", "sum(d[s] * buy[t] for s in 2..t)"), 12, "coefficient of `buy.*markov"),
    ],
)
def test_a_model_that_it_cannot_take_is_refused_at_its_line(change, line, words):
    with pytest.raises(tsslang.TssError, match=words) as caught:
        tsslang.solve("\n" + STORE.replace(*change), set={"T": 40})
    assert caught.value.diagnostics[0].span.line == line


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_objectives_unit_does_not_matter(factor, unlisted):
    expected = solve(STORE, method="extensive").objective
    unlisted()
    result = tsslang.solve(STORE.replace("minimize ", f"maximize -{factor} * "), gap=1e-4)
    assert (result.status, result.bound) == ("converged", pytest.approx(-factor * expected, rel=1e-4))


def test_the_interval_covers_the_value_of_a_policy_that_is_far_from_converged():
    """The true value is that of the same cuts on every node of the tree."""
    from tsslang.backends.methods.sddp.estimates import residual_sums
    from tsslang.backends.methods.sddp.training import Training
    from tsslang.backends.methods.sddp.walk import Walk
    from tsslang.backends.strategy.policies import _context
    from tsslang.backends.workers import Threads
    from tsslang.control.options import Options
    from tsslang.reformulate.stagewise import policy_graph
    from tsslang.reformulate.stagewise.cases import outcomes_of

    problem, monitor = tsslang.load(STORE.replace("0.5 * stock", "0.51^t * stock")).problem, Monitor()
    training = Training(_context(problem, Options(), monitor, Threads(1)), graph := policy_graph(problem), 0)
    for _ in range(3):
        training.iterate(monitor)
    walk = Walk(
        training.passes, problem, graph.follow(outcomes_of(problem.scenarios)), training.root, monitor
    )
    truth = walk.gaps[0] - training.root.value[0]
    sums = np.concatenate([*residual_sums(training.passes, training.root, 4000, monitor)])
    assert truth > 1e-3 * training.root.value[0]
    assert sums.mean() == pytest.approx(truth, abs=4 * sums.std() / 4000**0.5)
    found = [interval(own) for own in np.random.default_rng(0).choice(sums, (400, 100))]
    assert np.mean([own.low <= sums.mean() <= own.high for own in found]) >= 0.92


def test_a_bound_that_has_not_moved_is_no_convergence(unlisted):
    """Nothing costs anything until a rare outcome, after which it costs much for several stages."""
    text = """scenarios all
    random hit[t in 2..4] at t ~ discrete([0, 1], [0.999, 0.001])
    stage t in 1..6 { var debt[t] >= 0
      constraint c[t if t > 1]: debt[t] >= debt[t - 1] + (1000 * hit[t] if t < 5 else 0) }
    minimize 1 + expect(max(0, debt[6] - 10))"""
    expected = tsslang.solve(text).objective
    unlisted()
    result = tsslang.solve(text)
    assert (result.status, result.bound) == ("converged", pytest.approx(expected, rel=1e-2))


def test_any_number_of_workers_gives_the_same_policy():
    text = STORE.replace("scenarios all", "scenarios sample 200").replace(
        "discrete([1, 4, 9], [0.3, 0.5, 0.2])", "uniform(0, 9)"
    )
    one, two = (tsslang.solve(text, workers=count, iteration_limit=8, gap=0) for count in (1, 3))
    assert (one.status, one.policy.to_dict(), one.estimate) == ("limit", two.policy.to_dict(), two.estimate)


def test_a_policy_is_saved_trained_further_and_run(tmp_path, unlisted):
    exact = tsslang.solve(STORE)
    unlisted()
    early = tsslang.solve(STORE, iteration_limit=2, output=tmp_path)
    assert early.status == "limit" and early.bound < exact.objective - 0.01
    assert tsslang.solve(STORE, start=tmp_path, iteration_limit=1).bound >= early.bound
    result = tsslang.solve(STORE, start=tmp_path, gap=1e-6, output=tmp_path, report=tmp_path / "r.html")
    fields = json.loads((tmp_path / "result.json").read_text())
    assert [fields[name] for name in ("status", "scenarios", "objective", "gap")] == [
        "converged",
        None,
        None,
        None,
    ]
    assert fields["estimate"]["mean"] == pytest.approx(exact.objective) == fields["bound"]
    assert result["stock"].array.shape == (200, 5)
    assert "The value of each state" in (tmp_path / "r.html").read_text()
    score = tsslang.evaluate(STORE, tmp_path, paths=500)
    assert score.done and score.estimate.low < exact.objective < score.estimate.high
    rows = [f"{name},{t},{d}" for name, d in (("calm", 1), ("wild", 20)) for t in range(2, 6)]
    (tmp_path / "seen.csv").write_text("\n".join(["scenario,t,d", *rows]))
    seen = tsslang.evaluate(STORE, tmp_path / "policy.json", paths=tmp_path / "seen.csv")
    assert seen["buy"].values[0] == pytest.approx(exact["buy"].values[0])
    assert seen["rush"].scenario("wild")[5] == pytest.approx(15)


def test_a_policy_decides_and_prices_its_states():
    result = tsslang.solve(STORE, method="sddp", gap=1e-8)
    policy = result.policy
    assert (policy.states(4), policy.outcomes(5)) == (["stock[4]"], [{"d[5]": 1}, {"d[5]": 4}, {"d[5]": 9}])
    last = policy.decide(5, {"stock[4]": 2}, {"d[5]": 9})
    assert last == pytest.approx({"buy[5]": 5, "rush[5]": 2, "stock[5]": 0})
    assert policy.decide(2, policy.decide(1), 3)["buy[2]"] == pytest.approx(result["buy"][2][-1])
    slope = 0.3 * 0.5 - 0.5 * 2 - 0.2 * 7
    assert policy.marginal_values(4, {"stock[4]": 2.5}) == pytest.approx({"stock[4]": slope})
    for call in (
        lambda: policy.decide(9),
        lambda: policy.decide(3),
        lambda: policy.decide(2, {"stock[1]": 0}, 7),
    ):
        with pytest.raises(tsslang.TssError):
            call()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STORE.replace("T = 5", "T = 6"), "it has 5 stages, and the model 6"),
        (STORE.replace("price = 2", "price = 3"), "the objective has changed"),
        (STORE.replace("4, 9]", "4, 8]"), "the random data has changed"),
        (STORE.replace("stock", "held"), r"its state is stock\[1\]"),
    ],
)
def test_a_policy_for_another_model_is_refused_with_the_reason(text, words, unlisted):
    unlisted()
    saved = tsslang.solve(STORE, iteration_limit=1).policy.to_dict()
    with pytest.raises(tsslang.TssError, match=words):
        tsslang.solve(text, start=saved)
    saved["stages"][0]["nodes"][0]["cuts"] = [["a"]]
    with pytest.raises(tsslang.TssError, match="damaged"):
        tsslang.solve(STORE, start=saved)


def test_an_interrupt_keeps_the_cuts(unlisted):
    unlisted()
    monitor = Monitor(listener=lambda event: getattr(event, "bound", None) and monitor.interrupt())
    result = solve(CASES / "lead_times.tss", monitor, sampled_gap=0)
    assert result.status == "interrupted" and result.policy.to_dict()["stages"][0]["nodes"][0]["cuts"]


def test_rough_cuts_never_pass_the_true_cost(monkeypatch):
    text = STORE.replace("scenarios all", "scenarios sample 90").replace("T = 5", "T = 3")
    text = text.replace("discrete([1, 4, 9], [0.3, 0.5, 0.2])", "uniform(0, 9)")
    estimate, excesses = DualSimplex.estimate, []

    def checked(simplex, lower, upper):
        bounds, reduced = estimate(simplex, lower, upper)
        if not simplex._slots:
            none = Cuts(np.zeros(0, int), np.zeros(0), np.zeros((0, 0)), np.zeros(0, bool))
            excesses.append((bounds - simplex.solve(lower, upper, none).objective).max())
        return bounds, reduced

    monkeypatch.setattr(DualSimplex, "estimate", checked)
    result = solve(text, method="sddp", gap=1e-6)
    assert excesses and max(excesses) <= 1e-9
    assert result.objective == pytest.approx(solve(text, method="extensive", gap=1e-6).objective, rel=2e-6)
    assert_own_work(result, "sddp")
