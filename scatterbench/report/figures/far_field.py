"""The far field: |g| round the circle, with the shadow boundaries and the arrays marked."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ...analysis.plane_waves import shadow_boundaries
from ...numerics.types import Real
from ...problem.scenario import Scenario
from ..groups import Group
from .canvas import Target
from .style import colour, grey, line_styles
from .typesetting import figure_text

# The radial axis reaches this many decibels below most of the pattern. A narrow lobe may add up to
# LOBE above it; a pole beside a shadow boundary has no top to show.
DECIBELS, LOBE = 40, 20
# A value is left out if its estimated error is above this fraction of it.
TRUSTED = 0.05
Pattern = tuple[str, Real, Real, dict[str, Any]]


def trusted(values: np.ndarray, errors: Real) -> Real:
    return np.where(errors > TRUSTED * np.abs(values), np.nan, np.abs(values))


def pattern_figure(
    scenario: Scenario, patterns: Sequence[Pattern], title: str, target: Target
) -> Figure:
    """Each pattern is a label, the angles, |g| there and a style. The user's axes may be plain."""
    is_polar = not target.given or target.given[0].name == "polar"
    canvas = target.open(aspect=0.9 if target.inches < 5 else 0.7, polar=is_polar)
    (axes,), unit = canvas.axes, 1 if is_polar else 180 / np.pi
    levels = [20 * np.log10(np.maximum(moduli, 1e-15)) for _, _, moduli, _ in patterns]
    known = np.concatenate([level[np.isfinite(level)] for level in levels] + [[-300]])
    usual, top = 10 * np.ceil(np.quantile(known, [0.9, 1]) / 10)
    if len(shadow_boundaries(scenario)):
        top = min(top, usual + LOBE)
    bottom = usual - DECIBELS
    entries: list[tuple[Artist, str]] = []
    for (label, angles, _, style), level in zip(patterns, levels, strict=True):
        turn = angles % (2 * np.pi)
        order = np.argsort(turn)
        if is_polar and np.diff(turn[order], append=turn.min() + 2 * np.pi).max() < 0.2:
            order = np.append(order, order[0])
        style = {"color": colour(0), "markevery": max(1, len(order) // 8)} | style
        (line,) = axes.plot(unit * turn[order], np.maximum(level[order], bottom), **style)
        entries += [(line, label)] if label else []
    directions = [array.direction for array in scenario.semi_infinite.values()]
    for label, bearings, style in (
        ("array", directions, {"color": grey(0.6), "linewidth": 2.5}),
        (
            "shadow boundary",
            shadow_boundaries(scenario),
            {"color": grey(0.3), "linestyle": ":", "linewidth": 0.8},
        ),
    ):
        rays = [
            axes.plot([unit * (a % (2 * np.pi))] * 2, [bottom, top], zorder=1.5, **style)[0]
            for a in bearings
        ]
        entries += [(ray, label) for ray in rays[:1]]
    axes.set_ylim(bottom, top)
    if is_polar:
        _label_rings(axes, bottom, top, math.radians(_emptiest(patterns, directions)))
        spokes = np.arange(0, 360, 45)
        axes.set_xticks(np.radians(spokes), [figure_text(f"{angle}°") for angle in spokes])
        title = f"Far field in dB re |g| = 1: {title}"
    else:
        axes.set(
            xlabel=figure_text("angle θ (degrees)"),
            ylabel=figure_text("far field (dB re |g| = 1)"),
            xlim=(0, 360),
            xticks=range(0, 361, 90),
        )
    return canvas.finish(title, entries)


def _label_rings(axes: Axes, bottom: float, top: float, bearing: float) -> None:
    """Every other one, over the curves. The rim and the centre have no room for one."""
    rings = np.arange(top - 10, bottom, -10)
    axes.set_yticks(rings, [])
    for level in rings[:-1:2] if len(rings) > 3 else rings[::2]:
        text = figure_text(f"{level:zg} dB".replace("-", "−"))
        label = axes.text(bearing, level, text, ha="center", va="center", fontsize="x-small")
        label.set(zorder=4, path_effects=[withStroke(linewidth=2, foreground=grey(1))])


def _emptiest(patterns: Sequence[Pattern], directions: list[float]) -> float:
    """The bearing, in degrees and between the spokes, along which least is drawn."""
    angles, moduli = (np.concatenate([pattern[i] for pattern in patterns]) for i in (1, 2))
    crowding = np.zeros(8)
    np.fmax.at(crowding, (np.degrees(angles) % 360 // 45).astype(int) % 8, moduli)
    crowding[(np.degrees(directions) % 360 // 45).astype(int) % 8] = np.inf
    return 22.5 + 45 * float(crowding.argmin())


def far_field_figure(group: Group, target: Target) -> Figure | None:
    """For the first case: each solver at its largest n, and the reference."""
    runs = group.contenders
    runs = runs[runs.case == runs.case.iloc[0]] if len(runs) else runs
    runs = runs.loc[runs.groupby("spec", sort=False).n.idxmax()]
    tables = [group.measured(run, "far_field") for run in runs.run]
    if not any(map(len, tables)):
        return None
    patterns: list[Pattern] = [
        (
            f"{group.label(row.spec)}, n = {row.n}",
            table.x.to_numpy(),
            np.hypot(table["real"], table["imag"]).to_numpy(),
            style
            | {
                "linewidth": 1.3 if row.Index == runs.index[0] and len(runs) > 1 else 0.6,
                "markersize": 3,
            },
        )
        for row, table, style in zip(
            runs.itertuples(),
            tables,
            line_styles(list(runs.solver), group.results.manifest),
            strict=True,
        )
        if len(table)
    ]
    truth = max(tables, key=len)
    if truth.reference_real.notna().any():
        moduli = trusted(
            np.hypot(truth.reference_real, truth.reference_imag).to_numpy(),
            truth.reference_uncertainty.to_numpy(),
        )
        label = f"truth: {group.truth}" if group.is_scored else runs.reference.iloc[0]
        patterns.append(
            (label, truth.x.to_numpy(), moduli, {"color": grey(0), "linewidth": 1.3, "zorder": 3})
        )
    title = ", ".join(filter(None, [group.title, group.point(runs.iloc[0])]))
    return pattern_figure(group.scenario(runs.case.iloc[0]), patterns, title, target)
