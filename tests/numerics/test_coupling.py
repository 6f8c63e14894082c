import cmath
from math import pi

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import spatial, special

import scatterbench as sb
from scatterbench.numerics import Coupling, Row, solve_gmres
from scatterbench.numerics.sums.partition import partition


def row(start, direction, count=900, spacing=0.1):
    return Row(complex(start), cmath.rect(spacing, direction), count)


def relative_error(k, targets, sources):
    rng = np.random.default_rng(0)
    charges = [rng.normal(size=(s.count, 2)) @ [1, 1j] for s in sources]
    fast = np.concatenate(Coupling(k, targets, sources)(charges))
    at, origins = (np.concatenate([r.points() for r in rows]) for rows in (targets, sources))
    chosen = np.unique(
        [
            0,
            len(at) - 1,
            *rng.integers(len(at), size=150),
            *spatial.KDTree(at).query(origins)[1][::9],
        ]
    )
    distances = spatial.distance.cdist(at[chosen], origins)
    direct = np.where(distances > 0, special.hankel1(0, k * distances), 0) @ np.concatenate(charges)
    # An absorbing host damps a distant row to nothing, and the error is relative to the charges.
    return np.abs(fast[chosen] - direct).max() / max(np.abs(direct).max(), bool(np.imag(k)))


SOURCES = {
    "diverging": row(0.1j, 1.0),
    "crossing": row(30.03 - 20.04j, 1.0),
    "T-junction": row(30.05 + 0.003j, pi / 2),
    "collinear": row(-0.1, pi),
    "collinear, unequal": row(-0.1, pi, spacing=0.13),
    "interleaved": row(0.05, 0, spacing=0.2),
    "parallel": row(0.03 + 0.1j, 0),
    "parallel, unequal": row(0.1j, 0, spacing=0.13),
    "antiparallel": row(50 + 0.1j, pi),
    "antiparallel, unequal": row(50 + 0.1j, pi, spacing=0.07),
    "nearly parallel": row(0.1j, 1e-9),
    "shallow": row(0.1j, 0.02),
    "shallow crossing": row(0.05 - 0.04j, 1e-3),
    "one point": row(0.3j, 2, count=1),
    "distant": row(300j, 1.0),
    "itself": row(0, 0),
}


@pytest.mark.parametrize("k", [0.01, 15.7, 120, 15.7 + 1e-7j, 15.7 + 0.05j, 3 + 3j])
@pytest.mark.parametrize("name", SOURCES)
def test_every_kind_of_pair_matches_the_direct_sum(name, k):
    assert relative_error(k, [row(0, 0)], [SOURCES[name]]) < 3e-11


@pytest.mark.parametrize("accuracy", [0, 1e-6])
@pytest.mark.parametrize("angle", [0.3, pi / 3, 2, pi])
def test_rows_of_multipoles_that_meet_match_grafs_theorem(angle, accuracy):
    k, order, radius, m = 25, 5, 0.04, np.arange(-5, 6)
    target, source = row(0, 0, 150), row(cmath.rect(0.1, max(angle, pi / 2)), angle, 60)
    # Each order has its size on the cylinders.
    scale = 1 / np.abs(special.hankel1(m, k * radius))
    charges = scale * (np.random.default_rng(0).normal(size=(source.count, len(m), 2)) @ [1, 1j])
    coupling = Coupling(k, [target], [source], None, order, radius, accuracy)
    gaps = (target.points()[:, None] - source.points()) @ [1, 1j]
    lags = np.arange(-2 * order, 2 * order + 1)[:, None, None]
    waves = special.hankel1(lags, k * np.abs(gaps)) * np.exp(1j * lags * np.angle(gaps))
    direct = np.einsum("nmts,sm->tn", waves[m - m[:, None] + 2 * order], charges)
    error = np.abs(scale * (coupling([charges])[0] - direct)).max()
    assert error < (accuracy + 1e-12) * np.abs(scale * direct).max()


rows = st.builds(
    row,
    st.complex_numbers(max_magnitude=20),
    st.floats(-pi, pi) | st.sampled_from([0, pi, pi / 2]),
    st.integers(1, 700),
    st.floats(0.03, 0.3) | st.just(0.1),
)


@settings(max_examples=60)
@given(st.floats(0.1, 60), st.lists(rows, min_size=2, max_size=3))
def test_random_geometries_match_the_direct_sum(k, some):
    points = np.concatenate([r.points() for r in some])
    assume(not spatial.KDTree(points).query_pairs(1e-3))
    assert relative_error(k, some, some) < 3e-11


@pytest.mark.parametrize("name", SOURCES)
def test_stored_entries_grow_only_in_proportion(name):
    source = SOURCES[name]
    blocks = list(partition(15.7, row(0, 0, 30_000), Row(source.start, source.step, 30_000)))
    assert sum(len(b.targets) * len(b.sources) for b in blocks) == 30_000**2
    assert (
        sum(len(b.targets) * len(b.sources) for b in blocks if b.method == "dense") < 300 * 30_000
    )


def test_gmres_that_does_not_converge_raises():
    with pytest.raises(sb.SolverError, match="did not converge"):
        solve_gmres(lambda x: np.roll(x, 1), np.eye(50, dtype=complex)[0], max_iterations=10)


def test_gmres_stops_at_the_rounding_floor():
    rng = np.random.default_rng(0)
    matrix, right_side = np.eye(300) + rng.normal(size=(300, 300)) / 60, rng.normal(size=300) + 0j
    result = solve_gmres(lambda x: matrix @ x, right_side, tolerance=1e-30)
    assert result.iterations < 100
    assert result.residual == pytest.approx(
        np.linalg.norm(matrix @ result.values - right_side), abs=0
    )
    assert result.residual < 1e-13
