"""Half rows and the coupling of multipoles, against direct sums."""

import cmath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from scatterbench import numerics
from scatterbench.numerics import Coupling, Row
from scatterbench.numerics.waves.multipoles import translate

SPECIAL = np.array([0, 1, 7, 30, -1, -30, 30.5 + 0.3j, 12 - 1.9j, 12 + 2.1j, 400j, -300 + 200j])


def assert_matches(ks, phase, order, z, weights):
    q = np.arange(len(weights))
    direct = numerics.outgoing_waves(ks, z[:, None] - q, order) @ (weights * np.exp(1j * phase * q))
    ours = numerics.half_row_field(ks, phase, z.real, z.imag, order).reshape(len(z), -1)
    nearest = np.abs(z - np.maximum(z.real.round(), 0))
    size = special.hankel1(
        np.arange(-order, order + 1), ks * np.where(nearest, nearest, 1)[:, None]
    )
    assert (np.abs(ours - direct.T) < 2e-11 * (1 + np.abs(size) + np.abs(ours))).all()


@settings(max_examples=40)
@given(
    st.floats(0.02, 30),
    st.floats(-np.pi, np.pi),
    st.sampled_from([0, 0, 3, 12]),
    st.integers(0, 99),
)
def test_a_decaying_wave_anywhere(ks, phase, order, seed):
    scattered = np.random.default_rng(seed).normal(size=(8, 2)) @ [15, 15j]
    assert_matches(ks, phase + 0.02j, order, np.r_[SPECIAL, scattered], np.ones(2000))


@pytest.mark.parametrize("ks", [0.3 + 0.03j, 2 + 0.05j, np.pi + 0.1j, 9 + 0.5j, 1 + 1j])
@pytest.mark.parametrize(("heading", "order"), [(0.0, 0), (0.7, 3), (2.0, 0)])
def test_a_half_row_in_an_absorbing_host(ks, heading, order):
    """At the last heading the charges grow along the row."""
    assert_matches(ks, ks * np.cos(heading), order, SPECIAL[:9], np.ones(int(70 / ks.imag) + 30))


@pytest.mark.parametrize(
    "phase", [0.3, 1.57, 1.57 - 1e-9, 1.5701, 2.7, -1.57 + 2e-3j, -1.5699 + 1e-4j]
)
def test_real_and_grazing_phases_and_shadow_boundaries(phase):
    boundary = 40 * np.exp(1j * np.arccos(np.clip(phase.real / 1.57, -1, 1)))
    weights = np.ones(int(36 / phase.imag)) if phase.imag else numerics.taper(4000, 1500, 34)
    assert_matches(1.57, phase, 1, np.r_[SPECIAL[:7:2], -1, boundary], weights)


@pytest.mark.parametrize(
    ("k", "radius", "order", "source"),
    [
        (20, 0.025, 8, Row(0.1 * cmath.exp(1.57j), 0.1 * cmath.exp(1.57j), 110)),
        (220, 0.045, 20, Row(0.07 + 0.08j, 0.1 * cmath.exp(0.6j), 70)),
        (1, 0.04, 9, Row(0.1j, 0.11, 90)),
        (15, 0.02, 6, Row(0, 0.1, 100)),
        (15, 0.02, 6, Row(-0.1, -0.1, 100)),
        (15, 0.01, 4, Row(5.05 - 5.05j, 0.1j, 100)),
    ],
)
def test_the_coupling_of_multipoles(k, radius, order, source):
    target, m = Row(0, 0.1, 100), np.arange(-order, order + 1)
    scale = np.sqrt(np.abs(special.jvp(m, k * radius) / special.h1vp(m, k * radius)))
    charges = scale * np.random.default_rng(0).normal(size=(source.count, len(m))).astype(complex)
    (fast,) = Coupling(k, [target], [source], order=order, radius=radius)([charges])
    offsets = numerics.as_complex(target.points())[:, None] - numerics.as_complex(source.points())
    direct = translate(numerics.outgoing_waves(k, offsets, 2 * order), charges)
    assert np.abs(scale * (fast - direct)).max() < 2e-12
