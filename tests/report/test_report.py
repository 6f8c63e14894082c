import dataclasses
import html
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scatterbench as sb
from scatterbench.report.groups import groups
from scatterbench.report.rates import fitted_order
from scatterbench.report.verdict import verdict
from support import write

NASTY = "=1+1 </title><script>alert(1)</script> $\\frac{a$ & 100% [bold] 漢"


class Broken(sb.Solver):
    name = "broken"

    def solve(self, scenario, n):
        raise sb.SolverError("=cmd|<img src=x onerror=alert(1)>")


def nasty_report():
    scenario = dataclasses.replace(sb.load_scenario("line"), name="../=$x<b>", title=NASTY)
    return sb.compare(scenario, ["foldy", "wiener-hopf", Broken], n=[5, 40, 100], out="out")


@pytest.mark.slow
def test_users_text_stays_text():
    nasty_report()
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "alert(1)</script>" not in page
    assert "<img src=x" not in page
    assert NASTY in html.unescape(page)
    assert pd.read_csv("out/runs.csv").message.iloc[-1].startswith("'=cmd")
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert len(list(Path("out/figures").glob("x-b-*"))) == 6


PROBE = """<script>
const full = document.querySelectorAll("table")[1];
const column = i => [...full.querySelector("tbody").rows].map(r => r.cells[i].textContent);
const press = name =>
  [...full.querySelectorAll("th button")].find(b => b.textContent == name).click();
addEventListener("load", () => {
  const seen = {title: document.querySelector("h1").textContent};
  press("n"); seen.up = column(1); press("n"); seen.down = column(1);
  press("max error"); seen.errors = column(3);
  seen.images = [...document.images].map(i => i.src.startsWith("data:") && i.naturalWidth > 0);
  seen.fetched = performance.getEntriesByType("resource").length;
  const first = document.querySelector(".scroll");
  seen.cut = first.scrollWidth - first.clientWidth;
  document.documentElement.style.width = "360px";
  const numbers = [...document.querySelectorAll(".whole")];
  seen.broken = numbers.filter(n => n.getClientRects().length > 1).length;
  seen.width = document.body.scrollWidth;
  document.body.textContent = JSON.stringify(seen);
});
</script>"""


@pytest.mark.slow
def test_the_page_in_a_browser():
    browser = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if browser is None and not os.environ.get("SCATTERBENCH_REQUIRE_BROWSER"):
        pytest.skip("no Chromium on PATH")
    nasty_report()
    page = write(
        "alone/page.html",
        Path("out/report.html").read_text(encoding="utf-8").replace("</body>", PROBE + "</body>"),
    )
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
    ]
    flags += [
        "disable-component-update",
        "disable-sync",
        f"user-data-dir={Path('profile').resolve()}",
        "dump-dom",
        "window-size=1280,800",
    ]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run(
        [browser, *(f"--{flag}" for flag in flags), page.resolve().as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    seen = json.loads(html.unescape(done.stdout.partition("<body>")[2].partition("</body>")[0]))
    assert seen["title"] == NASTY
    assert seen["up"] == ["5"] * 3 + ["40"] * 3 + ["100"] * 3 == seen["down"][::-1]
    assert seen["errors"][6:] == [""] * 3
    assert seen["errors"][:6] == sorted(seen["errors"][:6], key=float)
    assert seen["images"] == [True] * 4
    assert seen["fetched"] == seen["cut"] == seen["broken"] == 0
    assert seen["width"] <= 360


@pytest.mark.parametrize(
    ("solvers", "reference", "words"),
    [
        ([Broken], "auto", "No run finished"),
        (["foldy", "collocation"], "none", "this is not an error"),
        (["foldy"], "none", "accuracy is not judged"),
        (["foldy", "collocation"], "foldy", "only differences"),
        (["foldy"], Broken, "the reference failed"),
        (["exact"], "auto", "the error of exact is below"),
    ],
)
@pytest.mark.slow
def test_reports_with_little_to_show(solvers, reference, words):
    sb.compare("line", solvers, n=[0, 4], reference=reference, out="out")
    assert words in html.unescape(Path("out/report.html").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_sweeps_maps_and_plots_get_their_figures():
    suite = """scenarios = "waveguide"
        n = 2
        [[study]]
        name = "swept"
        solvers = ["collocation", "foldy"]
        sweep = { k = [9, 10, 11, 12, 13], order = [0, 1], method = ["dense", "fast"] }
        [[study]]
        name = "mapped"
        solvers = "foldy"
        field = { resolution = 9, quantity = "dB", part = "scattered" }
        plot = [{ x = "n", y = "seconds", title = "$5 or $6" }, { x = "n", y = "secnds" }]"""
    with pytest.warns(sb.ScatterbenchWarning, match="did you mean 'seconds'"):
        sb.run_suite(write("suite.toml", suite), out="out")
    assert sorted(path.stem for path in Path("out/figures").glob("*.pdf")) == [
        "mapped-seconds",
        "mapped-waveguide-field",
        *(f"swept-waveguide-sweep-{name}" for name in ("k", "method", "order")),
    ]


def test_two_arrays_share_the_signed_index_and_more_get_a_panel_each():
    results = sb.compare("line", ["foldy"], n=3, pdb=True)
    (axes,) = sb.plot_errors(results).axes
    x, y = axes.lines[0].get_data()
    error = results.coefficients.error.tolist()
    assert (x.tolist(), y.tolist()) == (list(range(-4, 4)), error[:3:-1] + error[:4])
    assert axes.get_yscale() == "log"
    assert not axes.collections  # The reference's uncertainty lies far below the axes.
    assert len(sb.plot_errors(sb.compare("wedge-obstacle", ["foldy"], n=3, pdb=True)).axes) == 3


def test_the_verdict_follows_the_data():
    (group,) = groups(sb.compare("line", ["wiener-hopf", "foldy", "exact"], n=100, pdb=True))
    text = verdict(group)
    assert "use wiener-hopf: its error is 2.0e-02, or 5% of the answer" in text
    assert "For the tips, use foldy" in text
    assert text.startswith("The true answer for point scatterers is itself available: exact gives")
    assert "exact" not in text.partition("The other methods")[2]


def test_the_fitted_order_leaves_out_the_floor():
    n = pd.Series([0, 10, 100, 1000, 10_000])
    error = pd.Series([1, 1e-2, 1e-4, 1e-6, 1e-7])
    assert fitted_order(n, error, pd.Series(np.full(5, 1e-7))) == pytest.approx(2)
