"""The page of published values: ours are as it says, and as near to the sources as it says."""

import re
from functools import cache
from math import pi, radians

import numpy as np
import pytest
from scipy import optimize, special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.analysis.lattice import band_gaps
from support import ROOT, row_of

PAGE = (ROOT / "docs/published.md").read_text("utf-8")
ROWS = re.findall(r"^\| (.+) \| ([0-9.]+) \| ([0-9.]+) \| (\S+) \|$", PAGE, re.MULTILINE)


def force(radius, part):
    k = 1e-3 / radius
    pair = sb.Cluster([(0, 0.5), (0, -0.5)], radius, "hard")
    (forces,) = sb.solve(sb.Scenario([pair], sb.PlaneWave(k, radians(210)))).forces()
    return abs(forces[0, part]) * k * abs(special.h1vp(1, k * radius)) / 4


def trapped(phase, low, high):
    """Where the row's equations, at this phase, have a solution with no incident wave."""

    def least_singular_value(k):
        ((_, stack),) = row_of("hard", k).stacks(12)
        return np.linalg.svd(stack.matrices([numerics.Phase.of(stack.ks, phase)])[0])[1][-1] ** 2

    bracket = (low, (low + high) / 2, high)
    return optimize.minimize_scalar(least_singular_value, bracket, tol=1e-10).x


def decay():
    ((_, stack),) = row_of("hard", pi).stacks(12)
    (mode,) = numerics.guided_modes(stack, decay=0.5)
    return mode.phase.imag


@cache
def gap():
    rods = [sb.Array((0, y), 0, 1, 0.2, material=sb.Fluid(1, 12**-0.5)) for y in range(2)]
    return band_gaps(sb.bands(sb.Scenario(rods, sb.PlaneWave(1, 1)), 3))[0][1:]


OURS = {
    **{
        f"a/R = {radius}, along {'xy'[part]}": lambda radius=radius, part=part: force(radius, part)
        for radius in (0.1, 0.2, 0.3, 0.4)
        for part in (0, 1)
    },
    "k of the trapped mode at the phase π": lambda: trapped(pi, 2.77, 2.79),
    "k of the trapped mode at the phase 0": lambda: trapped(0.0, 6.13, 6.15),
    "decay for each cylinder at k = π, past the cut-off": decay,
    "lower edge": lambda: gap()[0] / (2 * pi),
    "upper edge": lambda: gap()[1] / (2 * pi),
}


def test_every_value_is_on_the_page():
    assert [row[0] for row in ROWS] == list(OURS)


@pytest.mark.parametrize(("name", "published", "shown", "within"), ROWS)
def test_ours_is_as_shown_and_near_the_source(name, published, shown, within):
    ours = OURS[name]()
    assert f"{ours:.{len(shown.partition('.')[2])}f}" == shown
    assert abs(ours - float(published)) < float(within)
