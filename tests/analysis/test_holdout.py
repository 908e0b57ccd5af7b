"""Planning on the first scenarios and scoring on the rest, for a newsvendor on paper."""

import pytest

import tsslang

NEWS = """
scenarios {1: 0.1, 2: 0.2, 3: 0.3, 4: 0.1, 5: 0.3}
random demand = [10, 20, 30, 15, 100]
stage 1 { var order >= 0, <= LIMIT }
maximize expect(3 * min(order, demand) - order)
"""


def test_the_plan_is_scored_on_what_it_has_not_seen():
    analysis = tsslang.analyze(NEWS.replace("LIMIT", "inf"), holdout=0.4, gap=1e-9, workers=1)
    fields = analysis.to_dict()
    assert (fields["scenarios"], fields["first_stage"]) == (3, {"order": pytest.approx(30)})
    assert fields["objective"] == pytest.approx(3 * (10 + 40 + 90) / 6 - 30)
    assert (fields["holdout"]["scenarios"], fields["holdout"]["status"]) == (2, "optimal")
    assert fields["holdout"]["objective"] == pytest.approx(3 * (15 + 90) / 4 - 30)
    mean = 140 / 6
    assert fields["holdout"]["mean_value"]["objective"] == pytest.approx(3 * (15 + 3 * mean) / 4 - mean)
    assert "held out" in analysis.sections()[-1].title


def test_a_mean_of_data_does_not_see_the_rest():
    text = NEWS.replace("stage 1", "param usual = expect(demand)\nstage 1").replace("LIMIT", "usual")
    assert tsslang.analyze(text, holdout=0.4, workers=1).result.first_stage == {
        "order": pytest.approx(140 / 6)
    }


@pytest.mark.parametrize(
    ("options", "words"), [({"holdout": 30}, "between 0 and 1"), ({"holdout": 0.3, "scenarios": 9}, "listed")]
)
def test_what_cannot_be_held_out(options, words):
    with pytest.raises(tsslang.TssError, match=words):
        tsslang.analyze(NEWS.replace("LIMIT", "inf"), **options)
