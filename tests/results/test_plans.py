import pytest

import tsslang
from tsslang.results.plans import read_plan


@pytest.fixture(scope="module")
def problem():
    return tsslang.load(text='stage 1 { var x[{"a"}, 1..2] } minimize x["a", 1]').problem


@pytest.mark.parametrize(
    "text",
    [
        "x[a,2],3\nx[a,1],1.5\n",
        'variable,amount\n"x[a,1]",1.5\n"x[""a"", 2]",3\n',
        "\ufeffName;Value\r\nx[a,1];1,5\r\nx[a,2];3\r\n",
        "March plan\n\nvalue,name,note\n1.5,x[a,1],low\n3,x[a,2],\n",
        "Letters,index,value\na,1,1.5\na,2,3.0\n",
        '{"x": {"a": {"1": 1.5, "2": 3}}}',
        '{"status": "limit", "first_stage": {"x[a,1]": 1.5, "x[a,2]": 3}}',
    ],
)
def test_each_way_to_write_a_plan_reads_the_same(problem, tmp_path, text):
    (tmp_path / "x.txt").write_bytes(text.encode())
    assert read_plan(tmp_path / "x.txt", problem).tolist() == [1.5, 3]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x[a,1],1\nx[a,2],1\nx[a,1],2", "twice"),
        ("name,value\nx[a,1],1\nx[a,2]", "not a finite number"),
        ('{"first_stage": null}', "holds no plan"),
        ('{"format": 2, "first_stage": {}}', "upgrade"),
    ],
)
def test_a_doubtful_plan_is_refused(problem, tmp_path, text, said):
    (tmp_path / "plan").write_text(text)
    with pytest.raises(tsslang.TssError, match=said):
        read_plan(tmp_path / "plan", problem)
