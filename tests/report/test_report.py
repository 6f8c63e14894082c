import dataclasses
import html
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scatterbench as sb
from browser import chromium, findings
from scatterbench.report import table
from scatterbench.report.groups import groups
from scatterbench.report.rates import fitted_order
from scatterbench.report.verdict import verdict
from support import row_of, write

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
const full = document.querySelector("details details table");
const column = i => [...full.querySelector("tbody").rows].map(r => r.cells[i].textContent);
const press = name =>
  [...full.querySelectorAll("th button")].find(b => b.textContent == name).click();
addEventListener("load", () => {
  const seen = {title: document.querySelector("h1").textContent};
  press("n"); seen.up = column(1); press("n"); seen.down = column(1);
  press("max error"); seen.errors = column(3);
  seen.images = [...document.images].map(i => i.src.startsWith("data:") && i.naturalWidth > 0);
  seen.fetched = performance.getEntriesByType("resource").length;
  const first = document.querySelector(".pair .scroll");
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
    chromium()
    nasty_report()
    page = write(
        "alone/page.html",
        Path("out/report.html").read_text(encoding="utf-8").replace("</body>", PROBE + "</body>"),
    )
    seen = findings(page, "window-size=1280,800")
    assert seen["title"] == NASTY
    assert seen["up"] == ["5"] * 3 + ["40"] * 3 + ["100"] * 3 == seen["down"][::-1]
    assert seen["errors"][6:] == [""] * 3
    assert seen["errors"][:6] == sorted(seen["errors"][:6], key=float)
    assert seen["images"] == [True] * 4
    assert seen["fetched"] == seen["cut"] == seen["broken"] == 0
    assert seen["width"] <= 360


FIT = """<script>
addEventListener("load", () => {
  const tables = [...document.querySelectorAll(".pair .scroll, .findings .scroll")];
  const lines = cell => {
    const range = document.createRange();
    range.selectNodeContents(cell);
    return new Set([...range.getClientRects()].map(box => Math.round(box.top))).size;
  };
  document.body.textContent = JSON.stringify({
    cut: tables.map(table => table.scrollWidth - table.clientWidth),
    lines: [...document.querySelectorAll(".name")].map(lines),
  });
});
</script>"""


@pytest.mark.slow
def test_no_name_wraps_and_no_column_is_cut_off():
    chromium()
    solvers = ["collocation:order=2,method=fast", "wiener-hopf"]
    measure = {"probes": [0.5, 0.2], "insertion_loss": [-1, 0]}
    sb.compare("wedge", solvers, n=10, measure=measure, out="out", pdb=True)
    text = Path("out/report.html").read_text(encoding="utf-8")
    page = write("page.html", text.replace("</body>", FIT + "</body>"))
    for width in (1100, 1400):
        seen = findings(page, f"window-size={width},800")
        assert seen["cut"] == [0, 0]
        assert set(seen["lines"]) == {1}


@pytest.mark.parametrize(
    ("solvers", "reference", "words"),
    [
        ([Broken], "auto", "No run finished"),
        (["foldy", "collocation"], "none", "this is not an error"),
        (["foldy"], "none", "accuracy is not judged"),
        (["foldy", "collocation"], "foldy", "only differences"),
        (["foldy"], Broken, "the reference failed"),
        (["exact"], "auto", "true answer</th>"),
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
    found = verdict(group)
    assert found.caption == "Which solver to use for point scatterers, at n = 100"
    assert [row[:2] for row in found.rows] == [
        ("true answer", "exact"),
        ("all coefficients", "wiener-hopf"),
        ("coefficients at the tips", "foldy"),
    ]
    assert found.rows[1].error == "2.0e-02 (5%)"
    assert float(found.rows[1].time.removesuffix(" s")) == pytest.approx(group.ok.seconds[0], 1e-2)


@pytest.mark.parametrize(("gain", "is_poor"), [(1.01, False), (1.2, True)])
def test_an_error_in_decibels_is_judged_as_such(gain, is_poor):
    """The loss itself is near 0 dB here, so any share of it would mislead."""

    class Louder(sb.Solver):
        name, treats = "louder", ("materials", "cylinders")

        def solve(self, scenario, n):
            truth = sb.solve(scenario, n=n)
            field = lambda points: gain * truth.field(points) - scenario.incident.field(points)  # noqa: E731
            return sb.Solution(scenario, truth.coefficients, scattered=field)

    lone, measure = row_of("hard", 0.1, count=1), {"insertion_loss": [0, 50]}
    (group,) = groups(sb.compare(lone, Louder, 0, measure=measure, pdb=True))
    (row,) = (row for row in verdict(group).rows if row.question == "insertion loss")
    assert row.error == f"{20 * np.log10(gain):.1e} dB"
    assert row.solver.startswith("none is close") == is_poor


def test_rounding_is_close_to_an_answer_of_zero():
    """An infinite row has no tip, and so no far field."""
    for solver, is_close in [("converged", True), ("foldy", False)]:
        results = sb.compare("line", solver, 10, measure={"far_field": [0.3, 1, 2]}, pdb=True)
        row = verdict(groups(results)[0]).rows[1]
        assert (row.question, row.solver == solver) == ("far field, median angle", is_close)


def cells(results, heading):
    (group,) = groups(results)
    (column,) = (c for c in table.columns(group, full=False) if c.heading == heading)
    return [column.text(row) for row in group.runs.to_dict("records")]


def test_only_what_the_reference_cannot_resolve_is_shown_as_a_bound():
    results = sb.compare("line", ["foldy", "exact"], n=5, pdb=True)
    rough, exact = results.runs.relative_error
    assert cells(results, "relative") == [f"{rough:.1e}", f"<{exact:.1e}"]
    results = sb.compare("line", ["foldy", "wiener-hopf"], n=5, reference=None, pdb=True)
    assert cells(results, "max difference") == ["", f"{results.runs.max_difference[1]:.1e}"]


def test_the_fitted_order_leaves_out_the_floor():
    n = pd.Series([0, 10, 100, 1000, 10_000])
    error = pd.Series([1, 1e-2, 1e-4, 1e-6, 1e-7])
    assert fitted_order(n, error, pd.Series(np.full(5, 1e-7))) == pytest.approx(2)
