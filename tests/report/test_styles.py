"""Every figure under LaTeX, in other fonts and on a dark background; and after it is resized."""

import shutil
import warnings
from functools import cache
from math import pi

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.text import Text

import scatterbench as sb
from scatterbench.errors import quietly
from scatterbench.report.figures.typesetting import figure_text
from support import rods, row_of

AWKWARD = r"50% of $x_1 & {θ} <é> \ #~^"
STYLES = {
    "latex": {"text.usetex": True},
    "stix": {"font.family": "STIXGeneral", "mathtext.fontset": "stix"},
    "cmr10": {"font.family": "cmr10", "axes.formatter.use_mathtext": True},
    "dark": "dark_background",
}


@cache
def compared():
    measure = {"far_field": {"from": 0.1, "to": 6.2, "count": 60}, "field": {"resolution": 20}}
    return sb.compare("wedge", ["wiener-hopf", "foldy"], [10, 120], measure=measure, pdb=True)


@cache
def probed():
    sweep, measure = {"k": [0.3, 3, 30], "angle": [1, 2]}, {"probes": [[1, 1], [0, 2]]}
    with quietly():
        return sb.compare(
            "line", "exact", 1, reference=None, sweep=sweep, measure=measure, pdb=True
        )


@cache
def table():
    row = row_of("hard", 2, count=10)
    return sb.sweep(row, {"count": [9, 10, 11]}, force=[0], pdb=True)


@cache
def bands():
    return sb.bands(sb.Scenario([rods(), rods((0, 1))], sb.PlaneWave(1, 1)), 3)


def lit_by(wave):
    return sb.Scenario([rods()], wave, title=AWKWARD)


FIGURES = {
    "errors": lambda: sb.plot_errors(compared()),
    "convergence": lambda: sb.plot_convergence(compared()),
    "work": lambda: sb.plot_work(compared()),
    "coefficients": lambda: sb.plot_coefficients(compared()),
    "field": lambda: sb.plot_field(compared()),
    "far field": lambda: sb.plot_far_field(compared()),
    "geometry": lambda: sb.plot_geometry(lit_by(sb.Beam(1.5, 2, 4))),
    "dispersion": lambda: sb.plot_dispersion("hard-row", sweep={"k": [2, 2.5]}),
    "bands": lambda: sb.plot_dispersion(bands()),
    "colour map": lambda: sb.plot_sweep(probed(), x="k", y="probe_0_abs", across="angle"),
    "curves": lambda: sb.plot_sweep(probed(), x="k", y="probe_1_abs", y_label=AWKWARD),
    "measured": lambda: sb.plot_sweep(table()),
}


def shown_texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


@pytest.mark.slow
@pytest.mark.parametrize("style", STYLES)
def test_every_figure_is_legible(style):
    if style == "latex" and not shutil.which("latex"):
        pytest.skip("LaTeX is not installed")
    for name, draw in FIGURES.items():
        with matplotlib.style.context(STYLES[style]), warnings.catch_warnings():
            warnings.filterwarnings("error", "Glyph")
            figure = draw()
            figure.draw_without_rendering()
        for text in shown_texts(figure):
            box = text.get_bbox_patch()
            behind = box.get_facecolor() if box else figure.get_facecolor()
            contrast = np.mean(to_rgb(text.get_color())) - np.mean(to_rgb(behind))
            assert abs(contrast) > 0.5, (name, text)
        pyplot.close(figure)


@pytest.mark.parametrize("style", ["stix", "cmr10"])
def test_signs_that_a_font_lacks_are_set_as_mathematics(style):
    with matplotlib.style.context(STYLES[style]):
        assert "{-}" in figure_text("10⁻³")
        formatter = sb.plot_errors(compared()).axes[0].yaxis.get_major_formatter()
    assert formatter(1e-3, 0) == "$10^{-3}$"


def test_resizing_keeps_what_the_user_wrote():
    figure = sb.plot_errors(compared())
    title = figure.suptitle("mine")
    figure.legends[0].texts[0].set_text("my method")
    extra = figure.legend([figure.axes[0].lines[0]], ["extra"])
    figure.set_figwidth(3.4)
    figure.draw_without_rendering()
    assert title.get_text() == "mine"
    assert [figure.legends[0].texts[0].get_text(), figure.legends[1]] == ["my method", extra]


def test_cells_on_a_logarithmic_axis_are_centred_on_their_values():
    low, high = FIGURES["colour map"]().axes[0].get_xlim()
    assert (low, high) == pytest.approx((0.3 / 10**0.5, 30 * 10**0.5))


def test_probes_are_named_by_place_and_told_apart_by_colour():
    first = probed().runs.query("angle == 1")
    results = sb.Results(first, probed().coefficients, probed().manifest, probed().measurements)
    figure = sb.plot_sweep(results, x="k", y=["probe_0_abs", "probe_1_abs"])
    assert [text.get_text() for text in figure.legends[0].texts] == ["at (1, 1)", "at (0, 2)"]
    assert len({line.get_color() for line in figure.axes[0].lines}) == 2
    assert sb.plot_sweep(results, x="k", y="ks", y_label="$5").axes[0].get_ylabel() == r"\$5"
    with pytest.raises(sb.InputError, match="there is no such mode"):
        sb.plot_sweep(results, x="k", y="guided_1_abs")


@pytest.mark.parametrize("wave", [sb.Beam(1.5, 0, 4), sb.GuidedWave(1.5), sb.PlaneWave(1.5, 0)])
def test_an_arrow_shows_where_the_wave_goes(wave):
    (arrow,) = [t for t in sb.plot_geometry(lit_by(wave)).axes[0].texts if not t.get_text()]
    travel = complex(*arrow.xy) - complex(*arrow.xyann)
    assert abs(np.angle(travel)) == pytest.approx(pi)


def test_the_forward_lobe_is_whole():
    solution = sb.solve(row_of("hard", 2, angle=pi / 2, count=60), tol=1e-4)
    axes = sb.plot_far_field(solution).axes[0]
    assert np.nanmax(axes.lines[0].get_ydata()) <= axes.get_ylim()[1]
