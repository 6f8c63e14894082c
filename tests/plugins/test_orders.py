"""What a slab lets through; and the power that goes into a lossy mode."""

import cmath
import dataclasses
from math import pi

import numpy as np
import pytest

import scatterbench as sb
from support import infinite, interleaved, moved, rods, write

CHAIN = """
unit = "nm"
host = { index = 1.45 }
incident = { wavelength = 450, polarisation = "H", angle = "90 deg", waist = 400 }
[[array]]
start = [0, 0]
direction = 0
spacing = 75
radius = 25
material = { permittivity = "5 - (wavelength/136)^2 / (1 + i*wavelength/59000)" }
"""


def slab(k=7.0, angle=1.0, material="hard"):
    rows = infinite((0.1, 0.3), 1, 0.2, material) + infinite((0.4, 1.2), 1, 0.15, material)
    return sb.Scenario(rows, sb.PlaneWave(k, angle))


@pytest.mark.parametrize("angle", [1.0, pi / 2, 4.0])
def test_the_orders_add_up_to_the_field_on_each_side(angle):
    solution = sb.solve(slab(angle=angle), "exact", 0)
    orders = solution.orders()
    assert abs(orders.fraction.sum() - 1) <= orders.error.sum() < 1e-8
    along = 7 * np.cos(orders.direction) + 7 * np.cos(angle)
    np.testing.assert_allclose(along, 2 * pi * orders.order, atol=1e-12)
    for side, sign in (("reflected", 1), ("transmitted", -1)):
        own, (x, y) = orders[orders.side == side], (0.37, 40 * sign * np.sign(np.sin(angle)))
        waves = own.amplitude * np.exp(7j * (x * np.cos(own.direction) + y * np.sin(own.direction)))
        incident = solution.scenario.incident.field((x, y)) * (side == "reflected")
        assert abs(waves.sum() + incident - solution.field((x, y))) < 1e-9


def test_the_orders_of_the_same_slab_written_otherwise():
    scenario = slab(material=sb.Fluid(2.5, 0.6 - 0.02j))
    first = sb.solve(scenario, "exact", 0).orders()
    nudged = dataclasses.replace(scenario, incident=sb.PlaneWave(7 * (1 + 1e-12), 1.0))
    others = [
        sb.solve(moved(scenario, 1e-3 * cmath.exp(2.5j), 0.3 + 0.1j)[0], "exact", 0),
        sb.solve(
            sb.Scenario(scenario.arrays[2:] + scenario.arrays[:2], nudged.incident), "exact", 0
        ),
        sb.solve(scenario, "converged", 0, tol=1e-5),
    ]
    for other in (solution.orders() for solution in others):
        assert other[["side", "order"]].equals(first[["side", "order"]])
        assert (np.abs(other.fraction - first.fraction) <= other.error + first.error + 1e-10).all()
    halves = [half for array in scenario.arrays for half in interleaved(array)]
    doubled = sb.solve(sb.Scenario(halves, scenario.incident), "exact", 0).orders()
    assert doubled.fraction[doubled.order % 2 == 1].max() < 1e-20
    kept = doubled.amplitude[doubled.order % 2 == 0]
    np.testing.assert_allclose(kept, first.amplitude, atol=1e-9)


def test_an_order_that_grazes_carries_nothing():
    table = sb.sweep(slab(angle=pi / 2), {"k": [2 * pi]}, transmission=True, pdb=True)
    shares = table[table.quantity != "stop_band"]
    assert abs(shares.value.sum() - 1) < 1e-9
    assert shares.error.max() < 1e-3


@pytest.mark.parametrize(
    ("scenario", "solver", "message"),
    [
        (lambda: "wedge", "foldy", "need parallel infinite rows"),
        (lambda: "waveguide", "foldy", "need a plane wave"),
        (lambda: "line", "foldy", "need a solver that gives the Bloch wave"),
        (lambda: slab(angle=0), "exact", "runs along the rows"),
        (lambda: slab(k=7 + 0.1j), "exact", "absorbing host"),
    ],
)
def test_orders_are_refused_by_name(scenario, solver, message):
    with pytest.raises(sb.Unsupported, match=message):
        sb.solve(scenario(), solver, 0).orders()


def test_a_sweep_shades_the_stop_band_and_shows_kilohertz():
    """Bragg's frequency for these rows is 1.56 kHz."""
    values = {"frequency": [600, 1500, 1600, 2400, 1e4]}
    table = sb.sweep("sonic-crystal", values, transmission=True, pdb=True)
    curves = table.pivot(index="frequency", columns="quantity", values="value")
    assert curves.stop_band.loc[:2400].tolist() == [0, 1, 1, 0]
    assert curves.transmitted[1500] < 0.01 < curves.transmitted[600]
    np.testing.assert_allclose(curves.reflected + curves.transmitted, 1, atol=1e-9)
    axes = sb.plot_sweep(table).axes[0]
    assert axes.get_xlabel() == "frequency (kHz)"
    shaded = axes.transData.inverted().transform(axes.patches[0].get_window_extent())[:, 0]
    assert shaded.tolist() == pytest.approx([1.05, 2])


def test_power_on_a_slab_measures_its_transmission():
    lossy = slab(material=sb.Fluid(2.5, 0.6 - 0.02j))
    values = sb.sweep(lossy, {"k": [3]}, power=True, pdb=True).set_index("quantity").value
    assert values.absorbed > 0.01
    assert values.absorbed + values.reflected + values.transmitted == pytest.approx(1, abs=1e-9)


def test_power_loses_no_point_at_which_there_is_no_transmission():
    table = sb.sweep("line", {"angle": [pi / 2, pi]}, probes=[0.05, 1], power=True, pdb=True)
    assert table.status[table.quantity == "probe"].tolist() == ["ok", "ok"]


def test_a_bound_mode_keeps_its_curve_over_a_long_step_to_its_cut_off():
    row = rods(material=sb.Fluid(1, 0.3), radius=0.3)
    scenario = sb.Scenario([row], sb.LineSource(1, (-1, 0.3)))
    table = sb.sweep(scenario, {"k": [2.3, 2.4]}, power=True, pdb=True)
    guided = table[table.quantity == "power_guided"]
    assert (guided["mode"].tolist(), guided.status.tolist()) == ([0, 0], ["ok", "ok"])


def test_a_swept_study_with_no_modes_is_drawn():
    sb.compare(
        "wedge", "foldy", 1, sweep={"k": [10, 12]}, measure={"modes": True}, out="o", pdb=True
    )
    assert sb.plot_dispersion(sb.load_results("o")).axes[0].get_xlabel() == "wavenumber k"


def lit_rods(loss):
    row = rods(material=sb.Fluid(1, (8.9 + 1j * loss) ** -0.5))
    return sb.Scenario([row], sb.LineSource(1.5, (-1, 0.3)))


def test_the_launched_power_tends_to_that_of_the_lossless_mode():
    lossless = sb.solve(lit_rods(0), n=0, tol=1e-8)
    (guided,) = lossless.guided_waves().itertuples()
    assert (guided.power, guided.length) == (pytest.approx(lossless.power().power[0]), np.inf)
    for loss in (1e-3, 1e-7, 1e-12):
        (mode,) = sb.solve(lit_rods(loss), n=0, tol=1e-8).guided_waves().itertuples()
        assert mode.power == pytest.approx(guided.power, rel=loss + 1e-6)


def test_the_launched_power_is_what_the_mode_leaves_in_the_rods():
    """Far out only the mode is left, so the rods there show its decay and what it gives up."""
    scenario, far = lit_rods(0.01), 400
    solution = sb.solve(scenario, n=far + 1, tol=1e-8)
    (mode,) = solution.guided_waves().itertuples()
    multipoles = solution.multipoles[0][far:]
    t = scenario.t_matrix(scenario.arrays[0], multipoles.shape[1] // 2)
    taken = -4 / scenario.k * (np.abs(multipoles) ** 2 * ((1 / t).real + 1)).sum(axis=1)
    assert taken[0] * np.exp(far / mode.length) / -np.expm1(-1 / mode.length) == pytest.approx(
        mode.power, rel=2e-3
    )
    assert sb.guided_modes(scenario).length.tolist() == pytest.approx([mode.length])
    other = sb.solve(moved(scenario, 50 * cmath.exp(1j), 7j)[0], n=0, tol=1e-8).guided_waves()
    assert (other.power[0], other.length[0]) == pytest.approx((50 * mode.power, 50 * mode.length))


def test_a_mode_that_only_high_orders_bind_is_launched():
    metal = 3.7 - 9.1**2 / ((energy := 1239.841984 / 520) ** 2 + 0.02j * energy)
    metal += 0.4 * 4.9**2 / (4.9**2 - energy**2 - 0.3j * energy)
    ratio = metal / 1.46128**2
    wires = rods(material=sb.Fluid(ratio, ratio**-0.5), radius=28, spacing=70)
    scenario = sb.Scenario([wires], sb.LineSource(2 * pi * 1.46128 / 520, (-200, 100)))
    listed = sb.guided_modes(scenario).phase
    assert len(listed) == 2
    launched = sb.solve(scenario, n=0, tol=1e-4).guided_waves().phase
    np.testing.assert_allclose(launched, listed, atol=1e-5)


def test_extinction_under_a_line_source_is_what_is_scattered_and_absorbed():
    circle = sb.Cluster([(0, 0)], 0.5, sb.Fluid(2.5, 0.6 - 0.02j))
    scenario = sb.Scenario([circle], sb.LineSource(2, (1.5, 0.4)))
    table = sb.sweep(scenario, {"k": [2]}, power=True, solver="converged", pdb=True)
    solution = sb.solve(scenario)
    power = solution.power().set_index("channel").power
    scattered = 4 / 2 * (np.abs(solution.multipoles[0]) ** 2).sum()
    expected = (scattered + power.absorbed) / power.sum()
    assert table.set_index("quantity").value.power_extinction == pytest.approx(expected)


@pytest.mark.slow
def test_a_curve_keeps_to_one_mode():
    """The chain has an odd mode below 445 nm, and an even one above 435 nm."""
    path = write("chain.toml", CHAIN)
    table = sb.sweep(path, {"wavelength": [420, 430, 440, 450, 460]}, power=True, pdb=True)
    launched = table[(table.quantity == "power_launched") & (table.status == "ok")]
    assert launched.groupby("mode").wavelength.agg(list).tolist() == [
        [420, 430, 440],
        [440, 450, 460],
    ]
    figure = sb.plot_dispersion(path, sweep={"wavelength": [420, 460]})
    assert figure.axes[1].get_ylabel().split() == ["propagation", "length", "(nm)"]
