import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import scatterbench as sb
from scatterbench.numerics import Factorisation, Kernel, row_field, taper
from support import reference

KS = [
    0.05,
    1.57,
    np.pi,
    np.pi - 1e-9,
    np.pi + 1e-13,
    2 * np.pi,
    2 * np.pi + 1e-5,
    9.25,
    31 * np.pi,
    100,
]


def window(count):
    return special.erfc(5.5 * (2 * np.arange(count) / count - 1)) / 2


def test_kernel_matches_reference():
    for row in reference("kernel").itertuples():
        kernel = Kernel(row.k * row.spacing, special.hankel1(0, row.k * row.radius))
        assert abs(kernel(row.t) - row.value) < 1e-11


def test_series_matches_reference():
    for row in reference("lambda").itertuples():
        factors = Factorisation(row.k * row.spacing, special.hankel1(0, row.k * row.radius))
        assert abs(factors.inverse_series(1001)[row.n] - row.value) < 1e-11


@pytest.mark.parametrize("ks", KS)
def test_factors_multiply_to_the_direct_sum(ks):
    self_term, m = special.hankel1(0, 0.01 * ks), np.arange(4000)
    factors = Factorisation(ks, self_term)
    series = factors.inverse_series(len(m)) * window(len(m))
    for t in (0.9, 2.2):
        terms = special.hankel1(0, ks * m[1:]) * np.cos(m[1:] * t) * window(len(m))[1:]
        direct = self_term + 2 * terms.sum()
        assert abs(factors.plus(t - ks) * factors.plus(-t - ks) - direct) < 1e-11
        assert (
            abs((series @ np.exp(1j * m * t)) * (series @ np.exp(-1j * m * t)) - 1 / direct) < 1e-11
        )


@pytest.mark.parametrize("ks", [0.05, 1.57, 4.7, 100])
@pytest.mark.parametrize("detuning", [0, 1e-16, -1e-12, 1e-6])
def test_plus_is_finite_at_and_beside_inward_resonance(ks, detuning):
    factors, m = Factorisation(ks, special.hankel1(0, 0.01 * ks)), np.arange(4000)
    summed = (factors.inverse_series(len(m)) * window(len(m))) @ np.exp(1j * m * (ks + detuning))
    assert abs(1 / factors.plus(detuning) - summed) < 1e-11


@pytest.mark.parametrize("self_term", [1 + 2j, -5 + 3j])
def test_a_kernel_that_meets_or_circles_zero_is_refused(self_term):
    with pytest.raises(sb.Unsupported, match="winds round zero"):
        Factorisation(1.0, self_term)


@pytest.mark.parametrize(
    ("kd", "phase", "across", "along", "green"),
    [
        (2, 2**0.5, 0, 0.01, -0.4595298795 - 0.3509130869j),
        (10, 5 * 2**0.5, 0, 0.01, -0.3538172307 - 0.1769332383j),
        (2, 3, 0, 0.01, -0.7617463954 - 0.0006387129177j),
        (2, 2**0.5, 0.1, 0.5, 0.3306805081 - 0.1778394385j),
    ],
)
def test_row_field_matches_linton_1998(kd, phase, across, along, green):
    assert (
        abs(-0.25j * row_field(kd, phase, np.array([along]), np.array([across]))[0] - green) < 1e-10
    )


@settings(max_examples=40)
@given(st.floats(0.3, 60), st.floats(0.3, 2.8), st.floats(-3, 3), st.floats(0.001, 2))
def test_row_field_matches_a_tapered_sum(ks, detuning, along, across):
    phase = detuning - ks
    if abs(np.angle(np.exp(1j * (ks - phase)))) < 0.1:
        phase += 0.15
    m = np.arange(-4999, 5000)
    terms = special.hankel1(0, ks * np.hypot(along - m, across)) * np.exp(1j * m * phase)
    direct = terms @ window(5000)[np.abs(m)]
    assert abs(row_field(ks, phase, np.array([along]), np.array([across]))[0] - direct) < 1e-10


def test_taper_sums_a_divergent_oscillation():
    weights, z = taper(700, flat=50), np.exp(0.1j)
    assert (weights[:50] == 1).all()
    assert abs(weights @ z ** np.arange(700) - 1 / (1 - z)) < 1e-11
