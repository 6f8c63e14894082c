"""Guided waves: the list of them, sending one in, and where the power goes."""

import dataclasses
from math import cos, pi, sin

import numpy as np
import pandas as pd
import pytest

import scatterbench as sb
from scatterbench import numerics
from scatterbench.bench.branches import Sighting, branches
from scatterbench.errors import quietly
from support import RODS, assert_honest, command, interleaved, moved, rods, row_of, write

P = (-1.5, 0.5)
HARD = rods(material="hard", radius=0.25)
BEND = [rods(), rods((cos(2.4), sin(2.4)), 2.4)]
ODD = rods(material=sb.Fluid(1, 12**-0.5), radius=0.3)


def lit(arrays, k, angle=2):
    return sb.Scenario(arrays, sb.PlaneWave(k, angle), model="cylinders")


def test_a_row_as_two_interleaved_arrays_has_the_same_mode():
    whole, halves = (sb.solve(lit(a, 2.6, 2.6), n=0, tol=1e-7) for a in ([HARD], interleaved(HARD)))
    (mode,) = sb.guided_modes(halves.scenario).query("array == 0 and kind == 'bound'").itertuples()
    assert mode.phase == pytest.approx(-0.852358, abs=1e-6)
    assert mode.binding == pytest.approx(sb.guided_modes(whole.scenario).binding[0], rel=1e-9)
    amplitude = halves.guided_waves().amplitude[0]
    assert amplitude == pytest.approx(0.01157 - 0.04456j, abs=1e-5)
    assert amplitude == pytest.approx(whole.guided_waves().amplitude[0], abs=1e-7)


def test_distant_rows_have_an_even_and_an_odd_mode_of_one_phase():
    modes = sb.guided_modes(lit([rods(), rods((0, 20))], 1.5)).query("array == 0 and binding > 0")
    assert modes.symmetry.tolist() == ["even", "odd"]
    assert modes["mode"].tolist() == [0, 1]
    assert modes.phase.tolist() == pytest.approx([1.9142493848] * 2, abs=1e-9)


def test_twins_with_no_symmetry_are_not_merged():
    ((_, stack),) = lit([rods(), rods((0.3, 22))], 1.5).stacks(6)
    modes = numerics.guided_modes(stack, leaky=False)
    assert [mode.parity for mode in modes] == [0, 0]
    shapes = np.array([mode.wave.amplitudes[:, 6] for mode in modes])
    # Each row's mode carries 3.000087156 with monopoles of 1, so these are orthonormal.
    assert shapes @ shapes.conj().T * 3.000087156 == pytest.approx(np.eye(2), abs=1e-6)


@pytest.mark.parametrize("order", [12, 30])
def test_the_published_phase_past_the_cut_off(order):
    ((_, stack),) = row_of("hard", pi).stacks(order)
    (mode,) = numerics.guided_modes(stack, decay=0.5)
    assert (mode.kind, mode.phase) == ("evanescent", pytest.approx(pi + 0.400j, abs=5e-4))
    nearby = numerics.guided_modes(row_of("hard", pi - 1e-8).stacks(12)[0][1], decay=0.5)
    assert mode.phase == pytest.approx(nearby[0].phase, abs=1e-8)


@pytest.mark.parametrize(
    ("k", "first", "tenth"),
    [
        (2.7826, -0.0398539893 - 0.3109849585j, -0.2792554782 - 0.1317050382j),
        (2.78265, -0.0396705543 - 0.3110584488j, -0.2790654451 - 0.1318019550j),
    ],
)
def test_either_side_of_the_cut_off_needs_no_long_window(k, first, tenth):
    solution = sb.solve(lit([HARD], k), n=10, tol=1e-9, budget=3000)
    assert solution.coefficients[0][[0, 10]] == pytest.approx([first, tenth], abs=1e-9)


@pytest.mark.slow
def test_the_cut_off_itself_is_named_as_the_cause_of_lost_digits():
    # At this k the determinant of the infinite row's system vanishes at the phase π.
    with pytest.warns(sb.ScatterbenchWarning, match="guided wave near its cut-off"):
        solution = sb.solve(lit([HARD], 2.782626908804), n=5)
    assert 1e-10 < solution.error_estimate[0].max() < 1e-6


@pytest.mark.parametrize(
    ("arrays", "k", "powers", "field", "error"),
    [
        ([rods()], 1.5, [0.0956924213], 0.5806958350, 1e-8),
        (BEND, 1.5, [0.0075554162, 0.6198195439], 0.5343443828, 1e-8),
        ([HARD], 2.7, [0.18267245], 0.54647411, 1e-7),
    ],
)
def test_a_guided_wave_comes_in(arrays, k, powers, field, error):
    solution = sb.solve(sb.Scenario(arrays, sb.GuidedWave(k)), n=0, tol=error / 10)
    table = solution.power()
    assert table.power[table.channel == "guided"].tolist() == pytest.approx(powers, abs=error)
    assert abs(solution.field(P)) == pytest.approx(field, abs=error)
    assert abs(table.fraction.sum() - 1) <= table.error.sum() < 30 * error


def test_a_guided_wave_passes_along_an_infinite_row_and_a_defect_reflects_it():
    row = [rods(), rods((-1, 0), pi)]
    matrix = sb.scattering_matrix(lit(row, 1.5), tol=1e-7)
    assert np.abs(matrix.to_numpy()) == pytest.approx(1 - np.eye(2), abs=1e-7)
    defect = sb.Scenario([*row, sb.Cluster([(0, 0.7)], 0.15, "hard")], sb.GuidedWave(1.5, 1))
    table = sb.solve(defect, n=0, tol=1e-6).power()
    assert table.power[1] > 1e-4
    assert table.fraction.sum() == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3))])
def test_on_random_junctions_power_balances_and_the_matrix_is_symmetric(seed):
    rng = np.random.default_rng(seed)
    turn = rng.uniform(1.5, 4.5)
    other = sb.Fluid(rng.uniform(0.7, 1.5), rng.uniform(0.33, 0.4))
    arrays = [rods(), rods((1.3 * cos(turn), 1.3 * sin(turn)), turn, other, 0.22, 0.9)]
    arrays += [rods((rng.uniform(0.5, 1), -1.1), 0, other)] * (seed % 2) * (turn < pi)
    scenario = lit([*arrays, sb.Cluster([(2, 0.8)], 0.1, "soft")], rng.uniform(1.2, 1.5))
    matrix = sb.scattering_matrix(scenario, tol=1e-6)
    assert len(matrix) >= 2
    assert np.abs(matrix - matrix.T).to_numpy().max() <= 2 * matrix.attrs["error"] < 1e-4
    guided = dataclasses.replace(scenario, incident=sb.GuidedWave(scenario.k, *matrix.columns[-1]))
    table = sb.solve(guided, n=0, tol=1e-6).power()
    assert abs(table.fraction.sum() - 1) <= table.error.sum() < 1e-3


def test_a_source_by_a_lossy_row_and_a_leaky_one_accounts_for_its_power():
    lossy = rods((0, 1), 2, sb.Fluid(1, 0.33 - 0.003j))
    for arrays, k in (([rods(), lossy], 1.5), ([ODD], 2.35)):
        table = sb.solve(sb.Scenario(arrays, sb.LineSource(k, (1, 1))), n=0, tol=1e-6).power()
        assert abs(table.fraction.sum() - 1) < 1e-6
        assert (table.power.iloc[-1] > 0.1) == (lossy in arrays)


@pytest.mark.parametrize("loss", [1e-12, 1e-10, 1e-8, 1e-7])
def test_the_faintest_loss_takes_the_guided_power(loss):
    def budget(permittivity):
        row = rods(material=sb.Fluid(1, permittivity**-0.5))
        return sb.solve(sb.Scenario([row], sb.LineSource(1.5, (-1, 0))), n=0, tol=1e-6).power()

    lossy, lossless = budget(9 + loss * 1j), budget(9)
    kept = lossy[lossy.channel != "radiated"]
    assert abs(kept.power.sum() - lossless.power[0]) < 1e-6 + kept.error.sum() < 1e-3


def test_power_that_goes_missing_is_owned():
    solution = sb.solve(sb.Scenario([rods()], sb.LineSource(1.5, (-1, 0))), n=0, tol=1e-5)
    guided = solution.power().power[0]
    with pytest.warns(sb.ScatterbenchWarning, match="do not add up"):
        table = dataclasses.replace(solution, launched=list).power()
    assert table.error.min() == pytest.approx(guided, rel=1e-3)


def test_points_that_give_out_energy_are_named():
    walls = [sb.Array((0, y), 0, 0.1, 0.02) for y in (0, 1)]
    guide = sb.Scenario(walls, sb.LineSource(3.5, (1, 0.5)))
    with pytest.warns(sb.ScatterbenchWarning, match='self_term = "t-matrix"'):
        assert sb.solve(guide, n=0, tol=1e-3).power().fraction.iloc[-1] < -1


@pytest.mark.parametrize("solver", ["converged", "t-matrix:order=8"])
def test_the_cross_sections_of_a_finite_structure_obey_the_optical_theorem(solver):
    cluster = sb.Cluster([(0, 0), (9, 0.5)], 0.3, sb.Fluid(2, 0.6 - 0.05j))
    solution = sb.solve(lit([cluster], 2, 1), solver)
    table = solution.power()
    assert table.channel.tolist() == ["radiated", "absorbed"]
    assert table.power.sum() == pytest.approx(-2 * solution.far_field(1 + pi).real, rel=1e-9)
    assert table.power.min() > 0.01
    assert table.fraction.isna().all()


def test_a_plane_wave_on_a_semi_infinite_row_radiates_without_limit():
    table = sb.solve(lit([rods()], 1.5), n=0, tol=1e-5).power()
    assert np.isfinite(table.power).tolist() == [True, False, True]


def test_power_is_the_same_however_the_physics_is_written():
    scenario = sb.Scenario([rods()], sb.GuidedWave(1.5))
    rewritten = [
        moved(scenario, 2.5 * np.exp(0.8j), 3 - 1j)[0],
        sb.Scenario(interleaved(rods())[::-1], sb.GuidedWave(1.5 + 1e-12)),
    ]
    for other in rewritten:
        fractions = sb.solve(other, n=0, tol=1e-7).power().fraction
        assert fractions.tolist() == pytest.approx([0.0956924213, 0.9043075787, 0], abs=1e-6)


def test_the_estimate_of_a_guided_wave_is_honest():
    scenario = sb.Scenario([HARD], sb.GuidedWave(2.77))
    truth = sb.solve(scenario, n=10, tol=1e-8)
    for options in ({"tol": 1e-2}, {"tol": 1e-5}, {"budget": 150}):
        with quietly():
            assert_honest(sb.solve(scenario, n=10, **options), truth)


@pytest.mark.parametrize(
    ("arrays", "wave", "message"),
    [
        ([rods()], sb.GuidedWave(1.5, 0, 1), r"no bound mode 1 .* mode 0 \(phase 1.914249\d, even"),
        ([HARD], sb.GuidedWave(2.79), "it has none. Its 1 other mode.* evanescent"),
        ([rods(material=sb.Fluid(1, 0.33 - 1e-3j))], sb.GuidedWave(1.5), "lossy"),
        ([rods()], sb.GuidedWave(1.5, 1), r"not a semi-infinite array.*semi-infinite: 0"),
    ],
)
def test_a_mode_that_does_not_exist_is_an_error(arrays, wave, message):
    with pytest.raises(sb.InputError, match=message):
        sb.solve(sb.Scenario(arrays, wave))


def test_who_cannot_take_a_guided_wave_says_why():
    with pytest.raises(sb.Unsupported, match="guided waves that come in"):
        sb.solve(sb.Scenario([rods()], sb.GuidedWave(1.5)), "foldy")
    with pytest.raises(sb.Unsupported, match="another spacing"):
        sb.solve(sb.Scenario([rods(), rods((0, 2), spacing=1.1)], sb.GuidedWave(1.5)))


@pytest.mark.slow
def test_a_sweep_measures_odd_modes_and_keeps_each_column_to_one_branch():
    runs = sb.compare(
        lit([ODD], 2),
        "converged:tol=1e-5",
        0,
        reference=None,
        sweep={"k": [2.3, 1.25, 1.3]},
        measure={"guided": True, "modes": True},
        pdb=True,
    ).runs.set_index("k")
    assert runs.guided_0_abs.notna().tolist() == [False, True, True]
    assert runs.mode_0_real.notna().tolist() == [False, True, True]
    assert runs.guided_1_abs.notna().tolist() == [True, False, False]
    assert runs.guided_1_abs[2.3] == pytest.approx(0.513, abs=1e-3)


def test_a_branch_that_is_cut_off_leaves_its_number_to_no_other():
    phases = [[2.6, 1.65], [2.95, 1.8], [2.0], [2.3, 1.86]]
    steps = [[Sighting(0, p + 0j, 1.55 + 0.1 * i) for p in own] for i, own in enumerate(phases)]
    assert branches(steps) == [[0, 1], [0, 1], [1], [1, 2]]


def test_the_bloch_wavenumber_is_smooth_through_a_wood_anomaly():
    below, at, above = (
        sb.bloch_wavenumber(sb.load_scenario("sonic-crystal", frequency=3430 + step))
        for step in (-0.05, 0, 0.05)
    )
    assert at == pytest.approx(4.0414j, abs=5e-5)
    assert at == pytest.approx((below + above) / 2, abs=2e-5)


def test_of_two_undamped_bloch_waves_the_longer_is_given():
    # In a nearly empty lattice they are the orders 0 and -1 of the plane wave, folded.
    arrays = [rods((0, j), material=sb.Fluid(1, 0.999999), radius=0.01) for j in range(2)]
    for k in (4.5, 4.5 + 1e-12, 4.7):
        along = k * cos(0.9) - np.array([0, 2 * pi])
        folded = np.abs((np.sqrt(k**2 - along**2) + pi) % (2 * pi) - pi)
        assert sb.bloch_wavenumber(lit(arrays, k, 0.9)) == pytest.approx(folded.min(), abs=1e-6)


@pytest.mark.slow
def test_the_command_lists_a_stack_once_and_keeps_a_parameter_named_phase():
    assert len(command("modes", "sonic-crystal").stdout.splitlines()) < 30
    assert "evanescent" in command("modes", "hard-row", "--set", "k=3", "--decay", 0.5).stdout
    row = "start = [0, 0]\ndirection = 0\nspacing = 1\nradius = 0.2\n"
    row += f"material = {{ density = 1, speed = {RODS.speed.real} }}"
    write("row.toml", f'[parameters]\nphase = 1\n[incident]\nk = "phase"\n[[array]]\n{row}')
    command("modes", "row.toml", "--sweep", "phase=1.4,1.5", "--out", "m.csv", "--out", "m.png")
    table = pd.read_csv("m.csv")
    assert table.parameter_phase.tolist() == [1.4, 1.5]
    assert table.phase_real[1] == pytest.approx(1.9142493848, abs=1e-9)
    assert table.branch.tolist() == [0, 0]
