"""Draw the tutorial's pictures again: `python docs/pictures/draw.py`."""

import re
from pathlib import Path

import matplotlib

import tsslang
from tsslang.analysis.charts import charts

HERE = Path(__file__).parent

_, bakery, ending = re.findall(r"```tss\n(.*?)```", (HERE.parent / "tutorial.md").read_text(), re.DOTALL)
cautious = bakery.replace("maximize expect(profit)\n", ending)
matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "tutorial"})
for name, answer, title in (
    ("outcome", tsslang.solve(bakery), "Distribution of the outcome"),
    ("plans", tsslang.analyze(cautious, replications=0), "The plans compared"),
    (
        "frontier",
        tsslang.sweep(cautious, "aversion", [0, 0.25, 0.5, 0.75, 1], gap=1e-9),
        "The frontier of mean against risk",
    ),
):
    dict(charts(answer))[title].savefig(HERE / f"{name}.svg", metadata={"Date": None, "Creator": None})
