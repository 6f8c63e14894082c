"""Derivatives by reciprocity, against differences of whole solves."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import optimize, special

import scatterbench as sb
from scatterbench.analysis.derivatives import COLUMNS
from scatterbench.numerics.finite import local
from support import RODS, interleaved, moved, rods

PROBE = (0.4, 1.9)
PLACES = np.array([[-1.0, 0.3], [-0.9, -0.8]])
ELLIPSE = sb.Ellipse(0.3, 0.18)


def one_way_matrix():
    """It scatters each order by itself, and differently for m and -m, as a spinning rod does."""
    shifts = np.array([1e-6, 0.003, 0.3, -0.5, 0.1, 0.001, 2e-6])
    return np.diag(np.expm1(2j * shifts) / 2)


KINDS = {
    "soft": {"radius": 0.25},
    "hard": {"radius": 0.25, "material": "hard"},
    "fluid": {"radius": 0.25, "material": sb.Fluid(2.5, 0.6 - 0.02j)},
    "metal": {"radius": 0.25, "material": sb.Fluid(-4 + 0.3j, (-4 + 0.3j) ** -0.5)},
    "impedance": {"radius": 0.25, "material": sb.Impedance(2 + 1j)},
    "solid": {"radius": 0.25, "material": sb.Fluid(1.2, 1.8, 0.7)},
    "pipe": {"radius": 0.25, "material": sb.Fluid(7.8, 4, 2.2), "layers": [(0.24, sb.Fluid(1, 1))]},
    "coated": {"radius": 0.25, "material": sb.Fluid(0.5, 0.7), "layers": [(0.1, "soft")]},
    "ellipse": {"shape": ELLIPSE, "material": "hard", "turn": 0.4},
    "fluid ellipse": {"shape": ELLIPSE, "material": sb.Fluid(2, 0.6), "turn": 0.4},
    "triangle": {"shape": sb.Polygon([(0.25, 0), (-0.1, 0.2), (-0.15, -0.2)]), "turn": 1.0},
}


def measured(scenario, probe=None, mode=None):
    solution = sb.solve(scenario, n=0, tol=1e-10)
    if mode is None:
        return solution.field(probe)
    leaving = [wave for wave in solution.launched() if mode[0] in wave.members]
    return leaving[mode[1]].amplitude


def changed(scenario, steps):
    """With its last cluster, of one scatterer, changed by the steps in x, y, radius and turn."""
    *others, last = scenario.arrays
    new = {"centres": last.centres + steps[:2], "turn": last.turn + steps[3]}
    if last.is_circle:
        new["radius"] = last.radius + steps[2]
    with sb.quietly():
        return dataclasses.replace(scenario, arrays=[*others, dataclasses.replace(last, **new)])


def assert_matches_differences(scenario, step=1e-4, within=1e-5, **measure):
    """Along one direction that mixes all the derivatives, each with a weight of its own."""
    table = sb.gradient(scenario, n=0, **measure)
    derivatives = table[list(COLUMNS)].to_numpy()[-1]
    is_circle = scenario.arrays[-1].is_circle
    assert np.isnan(derivatives).tolist() == [False, False, not is_circle, is_circle]
    direction = np.array([0.9, -0.6, 0.35, 0.75])
    ends = [measured(changed(scenario, sign * step * direction), **measure) for sign in (1, -1)]
    difference = (ends[0] - ends[1]) / (2 * step)
    assert abs(difference) > 1e-3
    assert np.nansum(derivatives * direction) == pytest.approx(difference, rel=within)
    assert table.attrs["value"] == pytest.approx(np.mean(ends), rel=within)
    return table


def pair(wave, **made):
    return sb.Scenario([sb.Cluster([place], **made) for place in PLACES], wave, model="cylinders")


def test_the_bends_gradients_match_a_separate_implementation():
    table = sb.gradient("bend", mode=(1, 0), n=1, tol=1e-8)
    assert list(table) == ["array", "index", "x", "y", *COLUMNS]
    assert table[["array", "index"]].to_numpy().tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert abs(table.attrs["value"] - (-0.278743023 + 0.736289258j)) < 1e-8
    found = [table.d_x[0], table.d_y[0], table.d_radius[1]]
    expected = [0.04745 + 0.20444j, 0.12206 + 0.52585j, -6.08446 - 1.36400j]
    assert found == pytest.approx(expected, abs=1e-5)
    assert table.attrs["error"] < 1e-5


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_scatterer(kind):
    assert_matches_differences(pair(sb.PlaneWave(2.0, 0.7), **KINDS[kind]), probe=PROBE)


@pytest.mark.parametrize("is_reciprocal", [True, False])
def test_a_given_matrix(is_reciprocal):
    matrix = sb.t_matrix(ELLIPSE, "hard", 2.0, 9) if is_reciprocal else one_way_matrix()
    with sb.quietly():
        scenario = pair(sb.PlaneWave(2.0, 0.7), radius=0.3, t_matrix=matrix, turn=0.4)
        assert_matches_differences(scenario, probe=PROBE)


@pytest.mark.parametrize("self_term", ["hankel", "t-matrix", "log"])
@pytest.mark.parametrize("count", [None, 5])
def test_points(self_term, count):
    groups = [sb.Array((0, 0), 0, 1, 0.02, count), sb.Cluster(PLACES[:1], 0.03)]
    scenario = sb.Scenario(groups, sb.PlaneWave(2.0, 0.7), self_term)
    assert_matches_differences(scenario, step=1e-5, probe=PROBE)


@pytest.mark.parametrize(
    ("wave", "measure"),
    [
        (sb.PlaneWave(1.5, 2.0), {"probe": PROBE}),
        (sb.PlaneWave(1.5 + 0.1j, 2.0), {"probe": PROBE}),
        (sb.LineSource(1.5, (1, -2)), {"mode": (0, 0)}),
        (sb.GuidedWave(1.5), {"probe": PROBE}),
        (sb.GuidedWave(1.5), {"mode": (0, 0)}),
        pytest.param(sb.PlaneWave(1.5, 2.0), {"mode": (0, 0)}, marks=pytest.mark.slow),
        pytest.param(sb.LineSource(1.5 + 0.1j, (1, -2)), {"probe": PROBE}, marks=pytest.mark.slow),
        pytest.param(sb.Beam(1.5, 2.0, 3), {"probe": PROBE}, marks=pytest.mark.slow),
        pytest.param(sb.Beam(1.5, 2.0, 3), {"mode": (0, 0)}, marks=pytest.mark.slow),
        pytest.param(sb.LineSource(math.pi, (1, -2)), {"probe": PROBE}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_every_incident_wave_beside_an_endless_row(wave, measure):
    scenario = sb.Scenario([rods(), sb.Cluster(PLACES[:1], 0.25, RODS)], wave)
    assert_matches_differences(scenario, **measure)


def test_where_t_is_zero():
    material, k = sb.Fluid(1, 0.25), 2.0

    def monopole(radius):
        x = k * radius
        return special.j1(x) * special.j0(4 * x) - 4 * special.j0(x) * special.j1(4 * x)

    radius = optimize.brentq(monopole, 0.4, 0.54, xtol=1e-16)
    scenario = pair(sb.PlaneWave(k, 0.7), radius=radius, material=material)
    assert abs(scenario.t_matrix(scenario.arrays[0], 0)).max() < 1e-14
    assert_matches_differences(scenario, step=1e-5, probe=PROBE)


def test_a_rod_of_the_host_changes_nothing():
    table = sb.gradient(pair(sb.PlaneWave(2.0, 0.7), radius=0.25, material=sb.Fluid(1, 1)), PROBE)
    assert np.nanmax(np.abs(table[list(COLUMNS)].to_numpy())) <= table.attrs["error"] < 1e-7


def test_the_radius_on_a_resonance_far_narrower_than_the_first_step():
    """Against the derivative of Mie's series in 40 digits."""
    import mpmath as mp

    index, m = 4, 7

    def t(n, a):
        def mixed(bessel):
            inner = index * mp.besselj(n, index * a, 1) * bessel(n, a)
            return bessel(n, a, 1) * mp.besselj(n, index * a) - inner

        return -mixed(mp.besselj) / (mixed(mp.besselj) + 1j * mixed(mp.bessely))

    with mp.workdps(40):
        radius = float(mp.findroot(lambda a: (1 / t(m, a)).imag, (2.4, 2.5), solver="anderson"))
        slopes = {n: complex(mp.diff(lambda a, n=n: t(n, a), radius)) for n in range(16)}
    assert abs(slopes[m]) > 1e5
    expected = sum(slopes[abs(n)] * (-1j) ** n * special.hankel1(n, 4) for n in range(-15, 16))
    scenario = sb.Scenario(
        [sb.Cluster([[0, 0]], radius, sb.Fluid(1, 1 / index))], sb.PlaneWave(1, 0)
    )
    table = sb.gradient(scenario, (4, 0), tol=1e-6)
    assert abs(table.d_radius[0] - expected) <= table.attrs["error"] < 1e-4 * abs(expected)


def test_the_estimate_allows_for_rounding_across_a_resonance():
    """A silicon disc, against the derivative of Mie's series in closed form."""
    k, index, m = 2 * math.pi / 1.55, 3.48, np.arange(-14, 15)
    for radius in np.linspace(0.61587, 0.61590, 16):
        x = k * radius
        inner, slope = special.jv(m, index * x), index * special.jvp(m, index * x)
        below = inner * special.h1vp(m, x) - slope * special.hankel1(m, x)
        by_radius = -2j * k * (index**2 - 1) * inner**2 / (math.pi * x * below**2)
        expected = (by_radius * np.exp(-1j * m * (1 + math.pi)) * special.hankel1(m, 0.8 * k)).sum()
        disc = sb.Cluster([(0, 0)], radius, sb.Fluid(1, 1 / index))
        table = sb.gradient(sb.Scenario([disc], sb.PlaneWave(k, 1)), (0, -0.8), tol=1e-9)
        assert abs(table.d_radius[0] - expected) <= table.attrs["error"] < 1e-5 * abs(expected)


def test_the_modes_of_a_one_way_row_are_refused():
    with sb.quietly():
        row = sb.Array((0, 0), 0, 1, 0.3, t_matrix=one_way_matrix())
        scenario = sb.Scenario([row], sb.LineSource(2.0, PROBE))
    with pytest.raises(sb.Unsupported, match="reciprocal"):
        sb.gradient(scenario, mode=(0, 0))


def test_a_probe_on_the_source_is_refused():
    with pytest.raises(sb.InputError, match="lies on the source"):
        sb.gradient(pair(sb.LineSource(2.0, PROBE), radius=0.25), PROBE)


def structure(wave, material="hard"):
    arrays = [rods(material=material), rods((-0.8, 0.9), 2.0, material)]
    return sb.Scenario([*arrays, sb.Cluster([[-1, -1]], shape=ELLIPSE, turn=0.3)], wave)


@pytest.fixture(scope="module")
def usual():
    scenario = structure(sb.PlaneWave(1.3, 4.0))
    return scenario, sb.gradient(scenario, PROBE, n=3, tol=1e-8)


def numbers(table):
    return np.nan_to_num(table[list(COLUMNS)].to_numpy())


def test_it_is_the_same_moved_turned_and_rescaled(usual):
    scenario, table = usual
    factor, shift = 1e3 * np.exp(2.2j), 400 - 7000j
    other, gain = moved(scenario, factor, shift)
    found = sb.gradient(other, factor * complex(*PROBE) + shift, n=3, tol=1e-8)
    x, y, radius, turn = numbers(found).T / gain
    cos, sin = factor.real, factor.imag
    back = np.column_stack([cos * x + sin * y, cos * y - sin * x, abs(factor) * radius, turn])
    assert np.abs(back - numbers(table)).max() < 2 * table.attrs["error"] < 1e-5


def test_it_is_the_same_renumbered_interleaved_and_nudged(usual):
    scenario, table = usual
    first, second, cluster = scenario.arrays
    wave = sb.PlaneWave(1.3 * (1 + 1e-12), 4.0)
    found = sb.gradient(
        sb.Scenario([second, *interleaved(first), cluster], wave), PROBE, 1, tol=1e-8
    )
    rows = [4, 5, 0, 2, 1, 3, 8]
    assert found[["x", "y"]].to_numpy() == pytest.approx(table[["x", "y"]].to_numpy()[rows])
    assert np.abs(numbers(found) - numbers(table)[rows]).max() < 2 * table.attrs["error"]


def test_a_cylinder_of_a_row_is_as_a_loose_one(usual):
    scenario, table = usual
    first, second, cluster = scenario.arrays
    groups = [dataclasses.replace(first, start=(2, 0)), second, cluster]
    loose = sb.Cluster(first.positions(1), first.radius, first.material)
    found = sb.gradient(sb.Scenario([*groups, loose], scenario.incident), PROBE, 0, tol=1e-8)
    assert np.abs(numbers(found)[[3, 4, 0]] - numbers(table)[:3]).max() < 2 * table.attrs["error"]


@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_the_estimate_covers_a_loose_solve(usual, tol):
    scenario, table = usual
    rough = sb.gradient(scenario, PROBE, n=3, tol=tol)
    assert np.abs(numbers(rough) - numbers(table)).max() < rough.attrs["error"] < 1000 * tol


@pytest.mark.parametrize("name", ["wedge", "hard-wedge"])
@pytest.mark.parametrize("loss", [1, 1 + 0.01j])
def test_long_rows_take_the_fast_product_to_the_same_answer(name, loss, monkeypatch):
    scenario = sb.load_scenario(name, k=15 * loss)
    fast = sb.gradient(scenario, (0.5, 0.2), n=local.LONG_ROW + 10, tol=1e-6)
    monkeypatch.setattr(local, "LONG_ROW", 1000)
    plain = sb.gradient(scenario, (0.5, 0.2), n=fast["index"].max(), tol=1e-6)
    assert np.abs(numbers(fast) - numbers(plain)).max() < 1e-10


def test_moving_a_whole_cloud_of_points_moves_its_field():
    centres = np.mgrid[:30, :30].reshape(2, -1).T + np.random.default_rng(0).random((900, 2)) / 2
    scenario = sb.Scenario([sb.Cluster(centres, 0.01)], sb.PlaneWave(1.0, math.pi / 2))
    table, solution = sb.gradient(scenario, (-3, 4)), sb.solve(scenario)
    ahead, behind = solution.field([[-3 + 1e-4, 4], [-3 - 1e-4, 4]])
    assert table.d_x.sum() == pytest.approx((behind - ahead) / 2e-4, abs=1e-8)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "give either probe"),
        ({"probe": PROBE, "mode": (0, 0)}, "give either probe"),
        ({"probe": (1, 0.1)}, "lies in or on a cylinder of array 0"),
        ({"probe": [PROBE, PROBE]}, "must be one point"),
        ({"probe": (math.nan, 0)}, "probe"),
        ({"mode": 1}, "must be a pair"),
        ({"mode": (2, 0)}, "only along a semi-infinite array"),
        ({"mode": (1, 1)}, "has no bound mode 1"),
        ({"probe": PROBE, "n": -1}, "n = -1"),
        ({"probe": PROBE, "toll": 1e-3}, "did you mean 'tol'"),
    ],
)
def test_bad_input_names_its_cause(keywords, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.gradient("bend", **keywords)
