"""A shape's estimate covers a sharp resonance, however loose `tol` or short the time."""

import math

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly
from scatterbench.numerics.shapes import refinement
from scatterbench.numerics.shapes.equations import Filling, Wall
from scatterbench.numerics.shapes.levels import Levels
from scatterbench.scatterers.shaped import forget_boundary_solves
from support import assert_honest

HALF_BOX = [(0.2, 0.2), (0.2, 0.03), (0.3, 0.03), (0.3, 0.3), (-0.3, 0.3)]
BOX = sb.Polygon([(-0.2, 0.2), *HALF_BOX, *((x, -y) for x, y in HALF_BOX[::-1]), (-0.2, -0.2)])


def alone(k, **made):
    return sb.Scenario([sb.Cluster([(0, 0)], **made)], sb.PlaneWave(k, 0.3), model="cylinders")


@pytest.mark.parametrize(
    ("shape", "material", "k"),
    [
        (sb.SplitRing(0.4, 0.2, 0.28), "soft", 11.999257041566096),
        (sb.SplitRing(0.4, 0.25, 0.4), "hard", 7.388677494670062),
        (sb.SplitRing(0.4, 0.285, 0.43), sb.Fluid(3e-6, 1), 10.988559826991098),
        pytest.param(BOX, "soft", 11.066449846087322, marks=pytest.mark.slow),
    ],
)
def test_a_resonance_that_two_levels_both_miss_is_in_the_estimate(shape, material, k):
    """Each k is at a peak whose width is below a millionth of it."""
    scenario = alone(k, shape=shape, material=material)
    forget_boundary_solves()
    with quietly():
        with numerics.allowance(0):
            sketch = sb.solve(scenario, tol=0.05)
        loose, truth = sb.solve(scenario, tol=0.05), sb.solve(scenario, tol=1e-2)
        beside = sb.solve(alone(k * (1 + 1e-4), shape=shape, material=material), tol=1e-2)
    assert_honest(sketch, truth)
    assert_honest(loose, truth)
    with quietly():
        for ask in (
            lambda own: own.field([(0, 0.1), (-0.1, 0.1), (3, 3)], with_error=True),
            lambda own: [part[0] for part in own.forces(with_error=True)],
        ):
            (found, error), (true, true_error) = ask(sketch), ask(truth)
            assert (abs(found - true) <= error + true_error).all()
    (on_peak, error), off_peak = (
        loose.far_field([1, 2, 3], with_error=True),
        beside.far_field([1, 2, 3]),
    )
    assert np.abs(on_peak - off_peak).max() > 3 * error.max()


def compared(shape, inside, k, level):
    return Levels(shape.pieces, shape.radius, k, inside, is_lossless=True).compared(level)


def test_a_small_hollow_in_a_long_outline_is_probed():
    """The hollow behind the neck resonates at this k, and has a twentieth of the outline."""
    neck = [(0.28, -0.105), (0.255, -0.105), (0.255, -0.125), (0.205, -0.125)]
    hollow = [*neck, *((x, -0.2 - y) for x, y in neck[::-1])]
    notch = [(-0.28, 0.1), (0.05, 0.1), (0.05, -0.1), (-0.28, -0.1)]
    shape = sb.Polygon(
        [(-0.28, -0.28), (0.28, -0.28), *hollow, (0.28, 0.28), (-0.28, 0.28), *notch]
    )
    assert compared(shape, Wall(1, 0), 63.2114623916, 1).hides_resonance
    assert not compared(shape, Wall(1, 0), 62, 1).hides_resonance


@pytest.mark.parametrize(
    ("shape", "fluid", "k", "level"),
    [
        # The probes of this sliver lie almost on its outline, midway between the nodes of level 2.
        (sb.Polygon([(-0.35, -0.004), (0.4, 0), (-0.35, 0.004)]), Filling(1, 8.24), 7.5, 3),
        (sb.Ellipse(1, 1), Filling(1, 2e-11), 2e-8, 1),
    ],
)
def test_the_probes_find_no_resonance_where_there_is_none(shape, fluid, k, level):
    assert not compared(shape, fluid, k, level).hides_resonance


def test_points_inside_a_thin_shape_do_not_hold_back_its_convergence():
    """They are a third of a step from the nodes, where the plain rule would leave 1e-5."""
    assert compared(sb.Ellipse(0.5, 0.01), Wall(1, 0), 32, 2).change < 1e-8


def test_a_resonance_that_the_nodes_cannot_place_is_named(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_UNKNOWNS", 400)
    forget_boundary_solves()
    with pytest.warns(sb.ScatterbenchWarning, match="allowed, since k is so near to a sharp reso"):
        sb.solve(alone(12.011671160123472, shape=sb.SplitRing(0.4, 0.2, 0.2)), tol=1e-2)
    forget_boundary_solves()


@pytest.mark.parametrize("material", ["soft", "hard", sb.Impedance(0.5j), sb.Fluid(3, 0.6)])
@pytest.mark.parametrize(("m", "s"), [(0, 1), (1, 1), (7, 1), (2, 4), (24, 1)])
def test_a_false_resonance_of_the_interior_costs_no_digits(material, m, s):
    k = special.jn_zeros(m, s)[-1]
    found = sb.solve(alone(k, shape=sb.Ellipse(1, 1), material=material))
    circle = sb.solve(alone(k, radius=1, material=material))
    assert_honest(found, circle)
    assert found.error_estimate[0].max() < 1e-11


@pytest.mark.parametrize("density", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_a_bubble_stops_at_its_rounding_and_owns_it(density, unit):
    """This k is near to Minnaert's resonance. More nodes would only add to the rounding."""
    k, air = 0.4 * math.sqrt(density) / unit, sb.Fluid(density, 0.3)
    with quietly():
        found = sb.solve(
            alone(k, shape=sb.Ellipse(0.3 * unit, 0.3 * unit), material=air), tol=1e-13
        )
        circle = sb.solve(alone(k, radius=0.3 * unit, material=air), tol=1e-13)
    assert_honest(found, circle)
    solved = found.scenario.arrays[0].scatterer.solved(k)
    assert solved.limit == "rounding" and solved.level <= 3
    assert found.error_estimate[0].max() < 1e-13 / density
