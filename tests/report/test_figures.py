"""The public plot functions, in scripts and in a notebook."""

import dataclasses
import io
from functools import cache
from itertools import combinations
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import scatterbench as sb
from scatterbench.bench.dispersion import dispersion
from scatterbench.errors import quietly
from scatterbench.report.cheapest import cheapest
from scatterbench.report.figures.canvas import Target
from scatterbench.report.figures.curves import against
from scatterbench.report.figures.dispersion import swept_dispersion_figure
from scatterbench.report.figures.style import house_style, render
from scatterbench.report.groups import groups
from scatterbench.report.verdict import verdict
from support import write


@cache
def results():
    measure = {
        "far_field": {"from": 0.1, "to": 1.2, "count": 12},
        "field": {"resolution": 12},
        "target": 1e-3,
        "labels": {"foldy": "Foldy's"},
    }
    return sb.compare(
        "wedge", ["wiener-hopf", "collocation", "foldy"], [10, 20, 40], measure=measure, pdb=True
    )


PLOTS = {
    "errors": lambda **keys: sb.plot_errors(results(), **keys),
    "convergence": lambda **keys: sb.plot_convergence(results(), **keys),
    "work": lambda **keys: sb.plot_work(results(), **keys),
    "sweep": lambda **keys: sb.plot_sweep(results(), x="n", y="far_field_error", **keys),
    "coefficients": lambda **keys: sb.plot_coefficients(results(), **keys),
    "geometry": lambda **keys: sb.plot_geometry("absorber", **keys),
    "field": lambda **keys: sb.plot_field(results(), **keys),
    "far field": lambda **keys: sb.plot_far_field(results(), **keys),
    "dispersion": lambda **keys: sb.plot_dispersion("hard-row", sweep={"k": [2, 2.5]}, **keys),
}


@pytest.mark.parametrize("name", PLOTS)
def test_each_fits_a_column_and_draws_on_given_axes(name):
    figure = PLOTS[name]()
    assert pyplot.fignum_exists(figure.number)
    figure.set_size_inches(3.4, figure.get_figheight() * 0.7)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert -0.02 < drawn.x0 < drawn.x1 < 3.42
    assert -0.02 < drawn.y0 < drawn.y1 < figure.get_figheight() + 0.02
    mine, (left, right) = pyplot.subplots(1, 2)
    assert PLOTS[name](ax=right) is mine
    assert (left.has_data(), right.has_data(), mine.legends) == (False, True, [])


def test_rcparams_solvers_labels_and_markers():
    with matplotlib.rc_context({"font.size": 15, "figure.figsize": (4, 3)}):
        figure = sb.plot_errors(results(), solvers=["foldy", "wiener-hopf"])
    assert (figure.axes[0].xaxis.label.get_fontsize(), figure.get_size_inches().tolist()) == (
        15,
        [4, 3],
    )
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "wiener-hopf",
        "Foldy's",
        "their difference",
    ]
    alone = sb.plot_convergence(results(), solvers="foldy").axes[0].lines[0]
    assert alone.get_marker() == figure.axes[0].lines[1].get_marker()
    assert "their difference" not in [
        text.get_text() for text in sb.plot_errors(results()).legends[0].texts
    ]
    with pytest.raises(sb.InputError, match="did you mean 'foldy'"):
        sb.plot_errors(results(), solvers=["foldi"])


@pytest.mark.slow
def test_a_real_kernel_shows_each_thing_once():
    cells = [
        "import scatterbench as sb; sb.load_scenario('wedge')",
        "sb.solve('wedge', n=3)",
        "results = sb.compare('wedge', 'foldy', 3, pdb=True); results",
        "sb.plot_errors(results)",
        "figure = sb.plot_errors(results)",
    ]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(
        book, timeout=200, extra_arguments=["--HistoryManager.enabled=False"]
    ).execute()
    shown = [[out.data for out in cell.outputs if "data" in out] for cell in book.cells]
    for (data,), words in zip(
        shown, ("semi-infinite", "Estimated error", "max_error"), strict=False
    ):
        assert words in data["text/html"]
    assert [["image/png" in data for data in outputs] for outputs in shown[3:]] == [[True], [True]]


def test_the_verdict_says_what_to_use_and_what_would_meet_the_target():
    (group,) = groups(results())
    rows = [row[:3] for row in verdict(group).rows]
    assert ("all coefficients", "wiener-hopf", "1.8e-02 (3.7%)") in rows
    (line,) = cheapest(group)
    assert "wiener-hopf would need n ≈" in line
    assert "converged reaches" in line


def test_solvers_that_the_reference_cannot_tell_apart_are_not_ranked():
    class Vague(sb.Solver):
        name, reference_rank = "vague", 1

        def solve(self, scenario, n):
            return dataclasses.replace(
                sb.solve(scenario, "exact", n), error_estimate=[np.ones(n + 1)] * 2
            )

    (group,) = groups(sb.compare("line", ["foldy", "wiener-hopf"], 9, reference=Vague, pdb=True))
    truth, *others = verdict(group).rows
    assert truth.error == "<1.0e+00"
    assert [row.solver.startswith("the reference is too uncertain") for row in others] == [True] * 2


def test_thick_points_are_warned_of_in_the_report():
    with quietly():
        sb.run_suite(
            write(
                "s.toml",
                'scenarios = "line"\nsolvers = "foldy"\nn = 2\nfigures = []\nset.radius = 0.03',
            ),
            out="out",
            pdb=True,
        )
    assert "ka reaches 0.47" in (page := Path("out/report.html").read_text("utf-8"))
    assert "model = &#34;cylinders&#34;" in page


def test_a_pipes_wall_does_not_hide_its_fluid():
    steel, water = sb.Fluid(7.8, 4, 2.2), sb.Fluid(1, 0.8)
    for core, is_filled in [(water, False), ("soft", True)]:
        pipe = sb.Cluster([[0, 0]], 0.4, steel, layers=[(0.3, core)])
        figure = sb.plot_geometry(sb.Scenario([pipe], sb.PlaneWave(2, 1)))
        assert [len(c.get_facecolor()) > 0 for c in figure.axes[0].collections] == [is_filled] * 2


def test_a_colour_bar_keeps_its_true_colours():
    solution = sb.solve("wedge", n=0, tol=1e-4)
    with house_style():
        figure = sb.plot_field(solution, resolution=40)
    assert figure.texts[0].get_text().replace("\n", " ").endswith("converged, point scatterers")
    picture = np.asarray(Image.open(io.BytesIO(render(figure, "png"))).convert("RGB"))
    box = figure.axes[1].get_window_extent()
    rows = slice(len(picture) - int(box.y1) + 4, len(picture) - int(box.y0) - 4)
    shown = set(map(tuple, picture[rows, int(box.x0 + box.width / 3)].astype(int)))
    true = figure.axes[0].images[0].get_cmap()(np.arange(256), bytes=True)[:, :3].astype(int)
    assert len(shown) > 240
    assert max(np.abs(true - shade).max(axis=1).min() for shade in shown) <= 1


@pytest.mark.parametrize("width", [3.4, 6.7])
@pytest.mark.slow
def test_labels_keep_clear_of_each_other_and_of_the_data(width):
    crystal = sb.load_scenario("sonic-crystal")
    swept = dispersion(crystal, "frequency", [500, 1000], None)
    with house_style():
        bands = swept_dispersion_figure(crystal, swept, Target(width=width))
        work = against(groups(results())[0], "seconds", Target(width=width))
    for figure in (bands, work):
        render(figure, "png")
        texts = [*figure.texts, *figure.legends]
        texts += [t for ax in figure.axes for t in (ax.xaxis.label, ax.yaxis.label, *ax.texts)]
        shown = [t for t in texts if t in figure.legends or t.get_text()]
        boxes = [artist.get_window_extent() for artist in (*shown, *figure.axes)]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
