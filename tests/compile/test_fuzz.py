from collections import Counter

from tests.compile import fuzz


def test_only_our_own_error_comes_out(monkeypatch):
    for name, limit in fuzz.ENVIRONMENT.items():
        monkeypatch.setenv(name, limit)
    models = fuzz.corpus()
    outcomes = Counter(fuzz.run(*fuzz.case(seed, models), inspect=seed % 10 == 0) for seed in range(400))
    assert min(outcomes[True], outcomes[False]) > 40
