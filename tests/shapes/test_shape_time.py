"""Time bounds a shape's boundary solve, and what is cut short has an estimate that covers it."""

from math import pi

import numpy as np
import pytest

import scatterbench as sb
from scatterbench import numerics
from scatterbench.errors import quietly
from scatterbench.numerics.shapes import levels
from scatterbench.scatterers.shape import rectangle
from scatterbench.scatterers.shaped import forget_boundary_solves
from support import assert_honest

WAVE = sb.PlaneWave(1.3, 0.4)
RING = {"material": "hard", "shape": sb.SplitRing(0.3, 0.2, 0.2)}
STAR = sb.Polygon(
    [(r * np.cos(j * pi / 16), r * np.sin(j * pi / 16)) for j, r in enumerate([0.4, 0.24] * 16)]
)


def in_line(*made, wave=WAVE):
    clusters = [sb.Cluster([(j, 0)], **own) for j, own in enumerate(made)]
    return sb.Scenario(clusters, wave, model="cylinders")


@pytest.fixture
def solved_nodes(ticking, monkeypatch):
    """The nodes of each boundary solve, which on this clock takes 1 µs for each pair of them."""
    counts, respond = [], levels.respond

    def timed(outline, *rest):
        counts.append(outline.size)
        ticking.now += 1e-6 * outline.size**2
        return respond(outline, *rest)

    forget_boundary_solves()
    monkeypatch.setattr(levels, "respond", timed)
    yield counts
    forget_boundary_solves()


@pytest.mark.parametrize(
    ("made", "seconds"),
    [
        ([{"shape": STAR, "material": sb.Fluid(2, 0.5)}], 1),
        ([{"shape": sb.Ellipse(0.3 + j / 100, 0.01), "material": "hard"} for j in range(8)], 0.3),
        ([RING], 0.3),
    ],
)
def test_the_boundary_solves_fit_in_the_time(solved_nodes, made, seconds):
    with quietly():
        sb.solve(in_line(*made), seconds=seconds)
    assert seconds / 20 < 1e-6 * np.square(solved_nodes).sum() < seconds / 2


def test_equal_shapes_share_one_solve_and_unequal_ones_share_the_time(solved_nodes):
    other = {"material": "hard", "shape": sb.SplitRing(0.3, 0.2, 0.21)}
    with numerics.allowance(1):
        refined = in_line(RING, other, RING).refined_to(1e-13)
    first, second, third = (array.scatterer.solved(WAVE.k) for array in refined.arrays)
    assert first is third
    assert first.limit == second.limit == "time"
    assert abs(first.level - second.level) <= 1 < first.level


def test_a_solve_that_is_cut_short_says_so_and_leaves_no_trace_in_the_next(solved_nodes):
    with pytest.warns(sb.ScatterbenchWarning, match="seconds allows no more nodes on the split"):
        hurried = sb.solve(in_line(RING), seconds=0.05)
    most = max(solved_nodes)
    assert_honest(hurried, sb.solve(in_line(RING)))
    assert max(solved_nodes) > 4 * most


def test_a_solve_that_starts_from_sketches_ends_as_it_would_with_no_limit(solved_nodes):
    shape = {"shape": sb.Ellipse(0.3, 0.2), "material": "hard"}
    patient, least = sb.solve(in_line(shape), tol=1e-3), min(solved_nodes)
    forget_boundary_solves()
    hurried = sb.solve(in_line(shape), tol=1e-3, seconds=0.15)
    assert min(solved_nodes) < least
    assert np.array_equal(hurried.multipoles[0], patient.multipoles[0])


@pytest.mark.parametrize("seconds", [0.001, 0.3, 50])
def test_a_solutions_shapes_are_the_same_long_after_its_time_has_passed(
    ticking, solved_nodes, seconds
):
    with quietly():
        kept = sb.solve(in_line(RING), tol=1e-8, seconds=seconds).scenario
    before = [own.t_matrix(own.arrays[0], 3) for own in (kept, kept.perturbed())]
    forget_boundary_solves()
    ticking.now += 1000
    after = [own.t_matrix(own.arrays[0], 3) for own in (kept, kept.perturbed())]
    assert np.abs(np.subtract(after, before)).max() < 1e-14


@pytest.mark.parametrize("options", [{"seconds": 0.001}, {"tol": 0.1}])
def test_the_next_solver_gets_a_solutions_shapes_as_the_user_gave_them(options):
    given = in_line(
        {"material": "hard", "shape": sb.Ellipse(0.3, 0.2)}, {"shape": rectangle(0.5, 0.3)}
    )
    forget_boundary_solves()
    with quietly():
        kept = sb.solve(given, **options).scenario
    first, second = (sb.solve(own, "t-matrix:order=4").multipoles for own in (given, kept))
    assert np.abs(np.subtract(first, second)).max() < 1e-14


def test_modes_are_found_on_a_solutions_shapes_as_the_user_gave_them():
    row = sb.Scenario([sb.Array((0, 0), 0, 1, shape=rectangle(0.3, 0.5), material="hard")], WAVE)
    with quietly():
        kept = sb.solve(row, n=1, tol=0.1).scenario
    (first,), (second,) = (sb.guided_modes(own).phase for own in (row, kept))
    assert abs(first - second) < 1e-13


@pytest.mark.parametrize(
    ("shape", "material", "k"),
    [
        # Two sketches that both miss this slit agree on the absorbed power by chance.
        (sb.SplitRing(0.21, 0.17445, 0.2118), sb.Impedance(1.944 - 0.005j), 0.225),
        (sb.SplitRing(0.2, 0.165, 1.08), sb.Impedance(0.12 - 0.53j), 0.335),
        (sb.SplitRing(0.2765, 0.228, 0.327), "hard", 0.95),
        (rectangle(0.5, 0.1), sb.Fluid(3, 0.5 - 0.01j), 2),
        (sb.Ellipse(0.4, 0.1), sb.Fluid(0.5, 0.2), 20),
        (sb.Ellipse(0.4, 0.01), "soft", 3),
    ],
)
def test_every_estimate_covers_the_error_of_a_sketch(shape, material, k):
    scenario = in_line({"shape": shape, "material": material}, wave=sb.PlaneWave(k, 1))
    forget_boundary_solves()
    with quietly():
        with numerics.allowance(0):
            sketch = sb.solve(scenario, tol=1e-4)
        truth = sb.solve(scenario, tol=1e-4)
        assert sketch.scenario.arrays[0].scatterer.solved(k).level < 0
        assert_honest(sketch, truth)
        for ask in (
            lambda own: own.far_field([1, 4], with_error=True),
            lambda own: own.field([(0.01, 0.002), (0, 0.3), (3, 3)], with_error=True),
            lambda own: [part[0] for part in own.forces(with_error=True)],
            lambda own: own.power()[["power", "error"]].to_numpy().T,
        ):
            (found, error), (true, true_error) = ask(sketch), ask(truth)
            assert (abs(found - true) <= error + true_error).all()


def test_a_mode_is_not_denied_without_a_word_of_a_shape_that_was_cut_short(solved_nodes):
    ring = sb.Array((0, 0), 0, 1, shape=sb.SplitRing(0.4, 0.39, 0.3), material="hard")
    with pytest.raises(sb.InputError, match=r"no bound mode 3.*seconds allows no more nodes"):
        sb.solve(sb.Scenario([ring], sb.GuidedWave(0.8, 0, 3)), tol=1e-3, seconds=1e-3)
