from math import pi

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import spatial

import scatterbench as sb
from scatterbench.problem.overlap import _first_residue_below, find_overlap

WAVE = sb.PlaneWave(15, 1)


def array(start=(0, 0), direction=0, spacing=0.1, radius=0.001, count=None):
    return sb.Array(start, direction, spacing, radius, count)


@pytest.mark.parametrize(
    "other",
    [
        array(),
        array((1e4, -1e4), pi / 2),
        array((1e4, 0), pi),
        array((0.05, 0), spacing=0.1 + 1e-10),
        array((0.05, 0), spacing=0.1 * 2**0.5),
        array((0, 1), -1e-9),
        array((0, 0.002)),
        array((5e4, 0.0015), count=1),
    ],
)
def test_overlaps_are_found_however_far_out(other):
    with pytest.raises(
        sb.InputError, match=r"cylinder \d+ of array 0 overlaps cylinder \d+ of array 1"
    ):
        sb.Scenario([array(), other], WAVE)


@pytest.mark.parametrize(
    "other",
    [
        array((-0.1, 0), pi),
        array((0.05, 0)),
        array((0.05, 0), spacing=0.3),
        array((100.05, 0), pi),
        array((0.05, 1), -1e-6),
        array((1e4 + 0.05, -1e4), pi / 2),
        array((0, 0.0021)),
        array((1, -1), pi / 2, count=10),
    ],
)
def test_near_misses_are_legal(other):
    assert find_overlap(array(), other) is None
    assert find_overlap(other, array()) is None


arrays = st.builds(
    array,
    st.tuples(st.floats(-1, 1), st.floats(-0.2, 0.2)),
    st.floats(-pi, pi) | st.floats(-0.05, 0.05) | st.sampled_from([0, pi]),
    st.floats(0.07, 0.2),
    st.floats(0.001, 0.03),
    st.integers(1, 200),
)


@settings(max_examples=500)
@given(arrays, arrays)
def test_overlap_agrees_with_brute_force(first, second):
    gaps = (
        spatial.distance.cdist(first.positions(0), second.positions(0))
        - first.radius
        - second.radius
    )
    pair = find_overlap(first, second)
    assert gaps.min() > -1e-12 if pair is None else gaps[pair] < 1e-12


@given(st.integers(1, 300), st.integers(0, 999), st.integers(0, 999), st.integers(0, 20))
def test_first_residue_agrees_with_brute_force(modulus, step, start, bound):
    hits = [m for m in range(modulus) if (start + m * step) % modulus <= bound]
    assert _first_residue_below(step % modulus, start % modulus, modulus, bound) == min(
        hits, default=None
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: array(spacing=0), "spacing = 0: must be positive"),
        (lambda: array(radius=0.05), "less than half"),
        (lambda: array(direction=float("nan")), "direction = nan"),
        (lambda: array(count=0), "count = 0"),
        (lambda: array(start=(1, 2, 3)), "start"),
        (lambda: sb.PlaneWave(float("inf"), 0), "k = inf"),
        (lambda: sb.Scenario([], WAVE), "0 arrays"),
        (lambda: sb.Scenario([array((0, j)) for j in range(201)], WAVE), "201 arrays"),
        (lambda: sb.Scenario([array()], sb.PlaneWave(1e9, 0)), "ks"),
        (lambda: sb.Scenario([array((1e300, 0))], WAVE), "from the origin"),
        (lambda: sb.Scenario([array()], WAVE, "hankle"), "did you mean 'hankel'"),
        (lambda: sb.Scenario([array()], sb.LineSource(15, (700.0005, 0))), "inside a cylinder"),
    ],
)
def test_bad_values_are_named(build, message):
    with pytest.raises(sb.InputError, match=message):
        build()


def test_thick_cylinders_get_a_warning():
    with pytest.warns(sb.ScatterbenchWarning, match="ka = 0.3"):
        sb.Scenario([array(radius=0.02)], WAVE)
