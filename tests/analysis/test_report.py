import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

import tsslang

LABELS = ["<script>alert(1)</script>", "=1+1", "[red]", "$x^$", "東京"]
MODEL = f"""
set S = {{{", ".join(f'"{label}"' for label in LABELS)}}}
param aversion = 0.5
scenarios sample 30
random d[S] ~ uniform(0, 10)
stage 1 {{ var x[S] >= 1 }}
stage 2 {{ let cost = sum(x[s] + 2 * max(0, d[s] - x[s]) for s in S) }}
minimize (1 - aversion) * expect(cost) + aversion * cvar(cost, 0.8)
"""


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = [], [], {}
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.setdefault(self.lasttag, []).append(data)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    return path, tsslang.analyze(MODEL, replications=0, report=path)


def assert_complete(page, analysis):
    assert page.tags.count("svg") == 4 and "script" not in page.tags
    assert all(link.startswith("#") for link in page.links)
    for label in LABELS:
        assert f"x[{label}]" in page.texts["text"] and f"x[{label}]" in page.texts["td"]
    assert f"CVaR at 80%: {analysis.distribution.cvar:.6g}" in page.texts["text"]


def test_the_page_stands_alone_and_labels_stay_text(report):
    text = report[0].read_text(encoding="utf-8")
    assert "://" not in text
    assert_complete(Page(text), report[1])


def test_a_browser_builds_the_same_page(report, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    offline = [
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    call = [browser, "--headless", "--no-sandbox", *offline, f"--user-data-dir={tmp_path}", "--dump-dom"]
    shown = subprocess.run([*call, report[0].as_uri()], capture_output=True, timeout=180, check=True)
    assert_complete(Page(shown.stdout.decode()), report[1])


def test_a_sweep_shows_the_frontier(tmp_path):
    tsslang.sweep(MODEL, "aversion", [0, 1], report=tmp_path / "r.html")
    texts = Page((tmp_path / "r.html").read_text(encoding="utf-8")).texts["text"]
    assert {"aversion = 0", "aversion = 1", "mean outcome"} <= set(texts)


@pytest.mark.parametrize(
    ("name", "status"), [("infeasible_scenario", "infeasible"), ("deterministic", "optimal")]
)
def test_a_model_with_little_to_draw_has_a_page(tmp_path, name, status):
    tsslang.solve(Path(__file__).parents[1] / "cases" / f"{name}.tss", report=tmp_path / "r.html")
    assert status in Page((tmp_path / "r.html").read_text(encoding="utf-8")).texts["td"]
