import pytest

import tsslang


@pytest.mark.parametrize("method", ["extensive", "benders", "dual"])
def test_a_ray_that_only_a_wasserstein_row_stops(method):
    """The mean outcome is -x/2. Moving 0.3 of the probability makes it x/10, so x stays at 0."""
    text = """
        scenarios {1, 2}
        random gain = [1.5, -0.5]
        ambiguity Near = wasserstein(0.6, gain)
        stage 1 { var x >= 0 }
        minimize worst(1 - gain * x, Near)
    """
    result = tsslang.solve(text, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


def test_a_scenario_without_weight_gets_its_best_recourse():
    text = """
        scenarios {"calm": 0.5, "storm": 0.5, "never": 0}
        random need = [1.5, 6.5, 3.5]
        stage 2 { var buy integer >= need, <= 9 }
        minimize worst(buy)
    """
    result = tsslang.solve(text, method="extensive")
    assert result.solution.second.ravel().tolist() == [2, 7, 4]
