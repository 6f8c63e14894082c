"""A shape's estimate covers its nodes, its harmonics and its loss."""

from math import pi

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from scatterbench.errors import quietly
from scatterbench.numerics.shapes import refinement
from scatterbench.scatterers.shape import rectangle
from scatterbench.scatterers.shaped import forget_boundary_solves
from support import assert_honest

BROADSIDE = sb.PlaneWave(2, pi / 2)


def alone(wave, **made):
    return sb.Scenario([sb.Cluster([(0, 0)], **made)], wave, model="cylinders")


def hard_strip(kc):
    """The far field that a hard strip of half width c sends straight back: Mathieu's series."""
    q, total = kc**2 / 4, 0
    for m in range(1, 12, 2):
        regular, other = (f(m, q, 0)[1] for f in (special.mathieu_modsem1, special.mathieu_modsem2))
        total -= (
            2 * (-1) ** m * special.mathieu_sem(m, q, 90)[0] ** 2 * regular / (regular + 1j * other)
        )
    return total


@pytest.fixture
def few_nodes(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_UNKNOWNS", 700)
    yield forget_boundary_solves()
    forget_boundary_solves()


@pytest.mark.parametrize("b", [3e-7, 3e-11])
@pytest.mark.parametrize("is_upright", [False, True])
def test_a_thin_hard_ellipse_scatters_as_a_plate(b, is_upright):
    made = (
        {"shape": sb.Ellipse(b, 0.3), "turn": pi / 2}
        if is_upright
        else {"shape": sb.Ellipse(0.3, b)}
    )
    solution = sb.solve(alone(BROADSIDE, material="hard", **made), tol=1e-4)
    found, error = solution.far_field(pi / 2, with_error=True)
    # The ellipse differs from the strip by a few times its thickness.
    assert abs(found - hard_strip(0.6)) < error + 10 * b < 1e-4


def test_an_ellipse_too_thin_for_floating_point_says_how_little_is_known():
    with pytest.warns(sb.ScatterbenchWarning, match="the error in the T-matrices"):
        solution = sb.solve(alone(BROADSIDE, material="hard", shape=sb.Ellipse(0.3, 1e-19)))
    with quietly():
        found, error = solution.far_field(pi / 2, with_error=True)
    assert abs(found - hard_strip(0.6)) < error


@pytest.mark.parametrize("material", ["hard", "soft"])
def test_levels_that_do_not_resolve_a_thin_polygon_are_not_believed(few_nodes, material):
    with pytest.warns(sb.ScatterbenchWarning, match="nodes that are allowed.*so thin"):
        plate = sb.solve(alone(BROADSIDE, material=material, shape=rectangle(0.6, 6e-6)), tol=1e-4)
    strip = sb.solve(alone(BROADSIDE, material=material, shape=sb.Ellipse(0.3, 3e-6)), tol=1e-6)
    for ask in (
        lambda solution: solution.far_field([1, 4], with_error=True),
        lambda solution: solution.field([(0.1, 0.05), (0, -0.5), (3, 3)], with_error=True),
        lambda solution: [own[0] for own in solution.forces(with_error=True)],
    ):
        with quietly():
            found, error = ask(plate)
        assert (abs(found - ask(strip)[0]) < error + 1e-4).all()


def test_the_field_by_a_near_source_is_continuous_across_the_enclosing_circle():
    wave, shape = sb.LineSource(2, (0, 0.315)), sb.Ellipse(0.3, 0.1)
    solution = sb.solve(alone(wave, material="hard", shape=shape), tol=1e-2)
    within, beyond = solution.field([(0, 0.3 - 1e-9), (0, 0.3 + 1e-9)])
    assert abs(within - beyond) < 1e-6


@pytest.mark.parametrize("distance", [0.315, 0.36])
@pytest.mark.parametrize("kind", ["round ellipse", "fluid circle"])
def test_the_harmonics_that_a_near_source_lacks_are_in_the_estimate(kind, distance):
    """The truth is the series of a fluid circle, whose late terms are those of a static image."""
    k, a, density, m = 2, 0.3, 4, np.arange(100)
    made = {"shape": sb.Ellipse(a, a)} if kind == "round ellipse" else {"radius": a}
    scenario = alone(sb.LineSource(k, (distance, 0)), material=sb.Fluid(density, 1), **made)
    points, x = 0.299 * np.exp(1j * np.array([0, 0.05, 0.4, 2])), k * a
    with quietly():
        found, error = sb.solve(scenario, tol=1e-2).field(points, with_error=True)
    gap = (
        special.jv(m, x) * special.h1vp(m, x) - special.jvp(m, x) * special.hankel1(m, x) / density
    )
    terms = 2j / (pi * x) / gap * special.hankel1(m, k * distance) * special.jv(m, k * 0.299)
    late = np.arange(100, 2000)
    static = 2 * density / (density + 1) * -1j / (pi * late) * (0.299 / distance) ** late
    terms = np.append(terms, static) * np.append(1, np.full(1999, 2))
    truth = np.cos(np.outer(np.angle(points), np.arange(2000))) @ terms
    assert (abs(found - truth) < error).all()
    assert error[0] < 100 * abs(found - truth)[0] + 1e-2


@pytest.mark.parametrize("distance", [1.0005, 1.02, 1.1])
@pytest.mark.parametrize("made", [{"radius": 1}, {"shape": sb.Ellipse(1, 1)}])
def test_the_high_harmonics_of_something_near_do_not_fold_on_to_the_low_ones(made, distance):
    """A rod of the host's own fluid changes nothing."""
    clear, points = sb.Cluster([(0, 0)], material=sb.Fluid(1, 1), **made), [(0, 0), (0.2, -0.3)]
    wire, source = sb.Cluster([(distance, 0)], (distance - 1) / 4), sb.LineSource(1, (distance, 0))
    with quietly():
        only_wire = sb.solve(sb.Scenario([wire], BROADSIDE, model="cylinders"), tol=1e-12)
        for groups, wave, truth in (
            ([clear], source, source.field(points)),
            ([clear, wire], BROADSIDE, only_wire.field(points)),
        ):
            solution = sb.solve(sb.Scenario(groups, wave), tol=1e-4)
            found, error = solution.field(points, with_error=True)
            assert (abs(found - truth) < error).all()
            assert distance < 1.01 or abs(found - truth).max() < 1e-9


def test_a_source_too_near_for_the_harmonics_is_named_as_the_cause():
    scenario = alone(sb.LineSource(2, (0.301, 0)), material="hard", shape=sb.Ellipse(0.3, 0.1))
    with pytest.warns(sb.ScatterbenchWarning, match="nodes and harmonics"):
        sb.solve(scenario, tol=1e-2).field((0.3001, 0.004))


def test_a_round_ellipse_absorbs_as_little_as_a_circle():
    material = sb.Fluid(1, 0.5 - 1e-8j)
    circle, ellipse = (
        sb.solve(alone(BROADSIDE, material=material, **made)).power().iloc[-1]
        for made in ({"radius": 0.3}, {"shape": sb.Ellipse(0.3, 0.3)})
    )
    assert circle.power == pytest.approx(1.008877e-7, rel=1e-6)
    assert abs(ellipse.power - circle.power) < ellipse.error < 1e-10


def test_a_row_of_them_guides_as_a_row_of_circles_does():
    circles, ellipses = (
        sb.guided_modes(sb.Scenario([sb.Array((0, 0), 0, 1, **made)], BROADSIDE))
        for made in (
            {"radius": 0.3, "material": sb.Fluid(1, 0.5 - 1e-8j)},
            {"shape": sb.Ellipse(0.3, 0.3), "material": sb.Fluid(1, 0.5 - 1e-8j)},
        )
    )
    assert np.allclose(np.imag(ellipses.phase), np.imag(circles.phase), 1e-3, 0)
    assert np.imag(circles.phase).min() > 0


def test_a_good_given_matrix_is_not_blamed_for_the_error_of_a_shape():
    wave, given = (
        sb.LineSource(2.6, (-0.6, 0.1)),
        sb.t_matrix(sb.Ellipse(0.02, 0.02), "hard", 2.6, 12),
    )
    row = sb.Array((0, 0), 0, 1, shape=rectangle(0.4, 0.4), material="hard")
    scenario = sb.Scenario([row, sb.Cluster([(-3, 3)], 0.02, t_matrix=given)], wave)
    assert sb.solve(scenario, n=100, tol=1e-7).error_estimate[0].max() < 1e-7


@pytest.mark.parametrize("fluid", [sb.Fluid(1, 0.6), sb.Fluid(3, 0.5), sb.Fluid(300, 1)])
def test_a_thin_fluid_that_is_not_resolved_has_an_estimate_to_suit_its_contrast(few_nodes, fluid):
    """An ellipse of the same area scatters alike, but for the taper towards its ends."""
    with quietly():
        film = sb.solve(alone(BROADSIDE, material=fluid, shape=rectangle(0.6, 6e-4)), tol=1e-5)
    lens = sb.solve(alone(BROADSIDE, material=fluid, shape=sb.Ellipse(0.3, 12e-4 / pi)), tol=1e-7)
    assert_honest(film, lens)
    assert film.error_estimate[0] < 1000 * np.abs(lens.multipoles[0]).max()


def test_the_field_inside_from_a_solver_with_no_estimate_meets_its_own_field_outside():
    rods = sb.Cluster([(0, 0), (0.6005, 0)], 0.3, sb.Fluid(2, 0.5))
    solution = sb.solve(sb.Scenario([rods], BROADSIDE), "t-matrix:order=3")
    within, beyond = solution.field(np.outer([0.3 - 1e-8, 0.3], np.exp(1j * np.arange(1, 6))))
    assert np.abs(within - beyond).max() < 1e-3


def test_rounding_at_a_sharp_resonance_is_not_met_with_more_nodes():
    wave, made = sb.PlaneWave(2.594930025, 0), {"material": sb.Fluid(1, 1 / 6)}
    with pytest.warns(sb.ScatterbenchWarning, match="T-matrices leaves that much$"):
        solution = sb.solve(alone(wave, shape=sb.Ellipse(1, 1), **made))
    assert solution.scenario.arrays[0].scatterer.solved(wave.k).fine.response.outline.size < 700


@pytest.mark.parametrize(("density", "wall"), [(1e12, "hard"), (1e-12, "soft")])
def test_the_densest_and_lightest_fluids_that_are_allowed_are_walls(density, wall):
    fluid = sb.solve(alone(BROADSIDE, material=sb.Fluid(density, 1), shape=sb.Ellipse(0.3, 0.3)))
    circle = sb.solve(alone(BROADSIDE, material=wall, radius=0.3))
    assert abs(fluid.coefficients[0] - circle.coefficients[0]) < 1e-10


PENTAGON = [
    -0.084938 + 0.043418j,
    -0.071667 - 0.05362j,
    0.127287 - 0.16464j,
    0.2201 - 0.08609j,
    0.121074 + 0.376622j,
]
NEEDLE = [(-0.35, -0.04916), (0.4, 0), (-0.35, 0.04916)]


@pytest.mark.parametrize(
    ("corners", "material", "k", "tols"),
    [
        (PENTAGON, sb.Impedance(2.04376j), 2.45163, (1e-2, 1e-7)),
        pytest.param(NEEDLE, "hard", 21.97, (0.3, 3e-3), marks=pytest.mark.slow),
    ],
)
def test_two_levels_that_agree_by_chance_at_a_corner_are_not_believed(corners, material, k, tols):
    """Their error is six and twelve times the change between them."""
    scenario = alone(sb.PlaneWave(k, 5.5), shape=sb.Polygon(corners), material=material)
    with quietly():
        loose, tight = (sb.solve(scenario, tol=tol) for tol in tols)
        for ask in (
            lambda own: own.far_field(np.arange(7.0), with_error=True),
            lambda own: [part[0] for part in own.forces(with_error=True)],
        ):
            (found, error), (true, true_error) = ask(loose), ask(tight)
            assert (abs(found - true) <= error + true_error).all()
