import numpy as np
import pytest
from scipy import special

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics.sums import fmm, radiation

needs_fmm = pytest.mark.skipif(bool(numerics.fmm_obstacle()), reason=str(numerics.fmm_obstacle()))


def cloud(targets, sources, order=0):
    rng = np.random.default_rng(1)
    charges = rng.normal(size=(sources, 2 * order + 1, 2)) @ [1, 1j]
    charges *= 1e-3 ** np.abs(np.arange(-order, order + 1))
    return rng.uniform(-1, 1, (targets, 2)), rng.normal(size=(sources, 2)) * 4, charges


def direct(k, targets, sources, charges):
    offsets = (targets[:, None] - sources) @ [1, 1j]
    n = np.arange(charges.shape[1]) - charges.shape[1] // 2
    waves = special.hankel1(n, k * np.abs(offsets)[..., None]) * np.exp(
        1j * n * np.angle(offsets)[..., None]
    )
    return np.einsum("tqn,qn->t", waves, charges)


@pytest.mark.parametrize(("k", "order"), [(1e-6, 0), (15, 0), (200, 0), (15, 2)])
def test_expansions_match_the_direct_sum(k, order, monkeypatch):
    monkeypatch.setattr(radiation, "fmm_obstacle", lambda: "switched off")
    targets, sources, charges = cloud(5000, 700, order)
    expected = direct(k, targets[::50], sources, charges)
    field = numerics.radiated_field(k, targets, sources, charges)
    assert np.abs(field[::50] - expected).max() < 1e-12 * np.abs(expected).max()


@needs_fmm
def test_a_crowded_map_uses_fmm2d(monkeypatch):
    used = []
    monkeypatch.setattr(radiation, "fmm_sum", lambda *a: used.append(1) or fmm.fmm_sum(*a))
    targets, sources, charges = cloud(8000, 4000)
    field = numerics.radiated_field(15, targets, sources, charges)
    assert used
    assert np.abs(field[::200] - direct(15, targets[::200], sources, charges)).max() < 1e-10


@needs_fmm
def test_fmm_takes_several_charge_sets_and_prints_nothing(capfd):
    sources = np.stack([np.linspace(0, 3000, 400), np.zeros(400)], axis=1)
    targets, charges = sources[::2] + 0.3, np.random.default_rng(0).normal(size=(400, 2))
    expected = np.stack([direct(15, targets, sources, charges[:, [i]]) for i in (0, 1)], axis=1)
    assert np.abs(numerics.fmm_sum(15, targets, sources, charges) - expected).max() < 1e-9
    assert capfd.readouterr().out == ""


@needs_fmm
def test_fmm_guards():
    targets, sources, charges = cloud(5, 5)
    for k in (0, np.nan, 1e6):
        with pytest.raises(sb.Unsupported, match="fmm2d"):
            numerics.fmm_sum(k, targets, sources, charges)
    assert numerics.fmm_sum(1, sources[:1], sources[:1], charges[:1, 0]) == [0]


def test_without_fmm2d_only_its_assembly_is_skipped(monkeypatch):
    monkeypatch.setattr(fmm, "_routine", lambda: "fmm2dpy is not installed")
    with pytest.raises(sb.Unsupported, match="fmm2dpy is not installed"):
        sb.solve("wedge", "wiener-hopf", 10, assembly="fmm")
    targets, sources, charges = cloud(8000, 4000)
    field = numerics.radiated_field(15, targets, sources, charges)
    assert np.abs(field[::200] - direct(15, targets[::200], sources, charges)).max() < 1e-10


@pytest.mark.parametrize("angle", [1e-9, 0.1, np.pi / 4])
def test_many_damped_waves_agree_with_scipy(angle):
    k, r = 2 * np.exp(1j * angle), np.geomspace(1e-3, 300, 9000)
    found = numerics.outgoing_waves(k, r + 0j, 1)[1:]
    assert np.abs(found / special.hankel1([[0], [1]], k * r) - 1).max() < 1e-13
