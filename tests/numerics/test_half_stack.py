"""The matrix Wiener-Hopf factors, against sums and formulas that do not use them."""

from math import pi

import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics.factors import half_stack, matrix_factors, states


def rows(material, radius, starts, direction=0.0):
    turn = np.exp(1j * direction)
    places = [start * turn for start in starts]
    return [sb.Array((z.real, z.imag), direction, 1, radius, None, material) for z in places]


def solved(scenario, order, cells=600, accuracy=1e-12):
    """The multipoles of each array under the first 30 cells of its incident wave."""
    (half,) = numerics.HalfStack.of(scenario.stacks(order), accuracy)
    groups, sources = [], []
    for j, delay in zip(half.members, half.delays, strict=True):
        groups.append(group := scenario.scatterers(cells - delay - 1, order)[j])
        sources.append(group.response(scenario.incident.expansion(group.centres(), order)))
        sources[-1][30:] = 0
    return groups, sources, half.as_arrays(half.solve(half.as_cells(sources))[0])


STACKS = {
    "a guiding row": (rows("hard", 0.25, [0]), 2.0, 5),
    "staggered rows": (rows(sb.Fluid(1, 0.4), 0.2, [0, 0.4 + 1j, -12.3 + 2j], 0.7), 1.2, 3),
    "rows far apart": (rows("soft", 0.04, [0, 4j]), 2.0, 1),
    "several orders": (rows("hard", 0.3, [0, 1.1j], -2), 7.9, 6),
    "ellipses": (
        [sb.Array((1, 2), 0.7, 1, shape=sb.Ellipse(0.3, 0.15), turn=0.5, material="hard")],
        2.0,
        6,
    ),
}


@pytest.mark.parametrize("name", STACKS)
def test_the_answer_satisfies_the_equations_summed_directly(name):
    arrays, k, order = STACKS[name]
    groups, sources, found = solved(sb.Scenario(arrays, sb.PlaneWave(k, 1)), order)
    centres = np.concatenate([numerics.as_complex(group.centres()) for group in groups])
    charges = np.concatenate([numerics.taper(len(x), 60)[:, None] * x for x in found.values()])
    m = np.arange(-order, order + 1)
    for j, q in ((0, 0), (len(groups) - 1, 1), (0, 35)):
        offsets = numerics.as_complex(groups[j].centres())[q] - centres
        z, lags = offsets[offsets != 0], np.arange(-2 * order, 2 * order + 1)[:, None]
        waves = special.hankel1(lags, k * abs(z)) * np.exp(1j * lags * np.angle(z))
        local = np.array([np.sum(waves[m - n + 2 * order].T * charges[offsets != 0]) for n in m])
        assert np.abs(sources[j][q] + groups[j].response(local[None]) - found[j][q]).max() < 1e-10


@pytest.mark.parametrize("k", [1e-3, 0.5, 2.0, 2.78, 2.7827])
def test_on_a_lossless_row_the_mode_that_is_chosen_is_the_limit_of_a_lossy_one(k):
    def multipoles(material):
        scenario = sb.Scenario(rows(material, 0.25, [0]), sb.PlaneWave(k, 1))
        return solved(scenario, 8, 60)[2][0]

    lossless = multipoles("hard")
    assert np.abs(multipoles(sb.Impedance(1e14)) - lossless).max() < 1e-7 * np.abs(lossless).max()


@pytest.mark.parametrize("ks", [1e-3, 0.3, pi, 2 * pi, 40.0])
@pytest.mark.parametrize("angle", [1e-3, 1.0, pi - 1e-3])
def test_for_one_row_of_points_it_is_the_published_closed_form(ks, angle):
    scenario = sb.Scenario(rows("soft", 1e-3, [0]), sb.PlaneWave(ks, angle))
    # Near double resonance the states have to reach far beyond the inverse of the detuning.
    (half,) = numerics.HalfStack.of(scenario.stacks(None), 1e-14)
    (group,) = scenario.scatterers(40, None)
    sources = group.response(scenario.incident.expansion(group.centres(), 0))
    found, _ = half.solve(sources[:, None], phase=-ks * np.cos(angle))
    published = sb.solve(scenario, "wiener-hopf", 40).coefficients[0]
    assert np.abs(found.ravel() - published).max() < 1e-9


def test_every_mode_is_among_the_free_waves():
    scenario = sb.Scenario(rows("hard", 4 / 11, 1j * np.arange(4)), sb.PlaneWave(3.904, 1))
    (half,) = numerics.HalfStack.of(scenario.stacks(6), 1e-11)
    free = np.array([wave.phase.value for wave in half.free_waves])
    modes = numerics.guided_modes(half.stack, decay=0.02)
    assert len(modes) == 3
    assert max(np.abs(free - mode.phase).min() for mode in modes) < 1e-8


def test_a_growing_state_is_split_off_without_changing_the_rest():
    random = np.random.default_rng(1)
    basis, write, read = random.standard_normal((3, 3, 3))
    step = basis @ np.diag([0.5, 1.1, -0.2]) @ np.linalg.inv(basis)
    kept, new_write, new_read = states._decaying(step, write + 0j, read + 0j, 0.01)
    expected = read @ basis @ np.diag([0.25, 0, 0.04]) @ np.linalg.solve(basis, write)
    assert np.abs(new_read @ kept @ kept @ new_write - expected).max() < 1e-12


@pytest.mark.parametrize(
    ("module", "name", "spoil", "cause"),
    [
        (states, "_fast_states", lambda x: (1.001 * x[0], *x[1:]), "exponentials only to"),
        (matrix_factors._BlochWaves, "reflection", lambda x: 1.0001 * x, "product of its factors"),
    ],
)
def test_a_failed_factorisation_is_never_returned(monkeypatch, module, name, spoil, cause):
    sound = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: spoil(sound(*arguments)))
    half_stack._factorised.cache_clear()
    with pytest.raises(sb.SolverError, match=f"could not be factorised.*{cause}"):
        sb.solve("hard-row", "wiener-hopf", 3, order=2)


@pytest.mark.parametrize("count", [20, 400])
def test_free_waves_get_the_amplitudes_that_leave_nothing_under_their_probes(count):
    scenario = sb.Scenario(rows("soft", 0.01, [0]), sb.PlaneWave(2, 1))
    system = numerics.Scattering(2, scenario.scatterers(count - 1, None))
    sources, shapes, more, probes = np.random.default_rng(0).normal(size=(4, 2, count, 1)) + 0j
    solved = system.solve_sources([sources[0]], free=numerics.FreeWaves(shapes, more, probes))
    plain = system.solve_sources([sources[0] + np.tensordot(solved.amplitudes, more, 1)])
    assert np.abs(solved.multipoles[0] - plain.multipoles[0]).max() < 1e-10
    assert np.abs(np.tensordot(probes, solved.multipoles[0])).max() < 1e-10
