"""How a measurement changes with each scatterer, by reciprocity.

Let u be the local coefficients of the field that reaches a scatterer, and v the same in the
*adjoint* problem, which sends in the wave that is measured. A change δT in that scatterer changes
the measurement in proportion to

    <v, δT u>,      where <x, y> = Σ_m (-1)^m x_{-m} y_m.

A move changes u and v instead, by (∂_x u)_m = k (u_{m+1} - u_{m-1})/2 and
(∂_y u)_m = ik (u_{m+1} + u_{m-1})/2. A turn has δT_mn = -i(m - n) T_mn.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..numerics.finite.local import local_coefficients
from ..numerics.types import EPS, KA_ROUNDING, Complex, Real
from ..numerics.waves.multipoles import with_order
from ..numerics.waves.t_matrix import TMatrix
from ..problem.scenario import Group, Scenario
from .scattered import MEASURE_SAFETY, ScatteredWaves

COLUMNS = ("d_x", "d_y", "d_radius", "d_turn")
# The sums run this many orders beyond the multipoles. What those orders add is the estimate of what
# is left out. There are two, since a flat shape may scatter only every other one.
SPARE_ORDERS = 2
# The field at a scatterer sums many multipoles, so its error is up to this many times theirs.
SUMMED_ERRORS = 10.0
# dT/da is a central difference over this share of the radius, which balances rounding against the
# error of the difference. Where that leaves more than the second share, as on a sharp resonance,
# the step is divided by 10, up to so many times.
FIRST_STEP, RESOLVED, MOST_DIVISIONS = 1e-5, 1e-7, 8


@dataclass(frozen=True)
class Arriving:
    """The local coefficients at some scatterers and their errors; shapes (count, 2N + 1)."""

    values: Complex
    errors: Real

    @classmethod
    def of(cls, waves: ScatteredWaves, n: int, order: int) -> "Arriving":
        """At the cylinders 0 .. n. It is not taken as A/T, since T may be 0."""
        scenario = waves.scenario
        if waves.arriving:
            values, errors = waves.arriving(order)
        else:
            counts = [array.size(n) for array in scenario.arrays]
            groups = scenario.scatterers(n, None)
            values = local_coefficients(scenario.k, groups, waves.charges(), counts, order)
            errors = np.zeros(values.shape)
        # What the solver's estimate holds besides is spread as if by the nearest monopole.
        spread = np.abs(special.hankel1(np.arange(-order, order + 1), _nearest(scenario, n)))
        estimates = np.concatenate(waves.estimates or ())[:, None]
        return cls(
            values + scenario.incident.expansion(scenario.positions(n), order),
            errors + SUMMED_ERRORS * estimates * np.maximum(np.nan_to_num(spread), 1),
        )

    def __getitem__(self, where: slice) -> "Arriving":
        return Arriving(self.values[where], self.errors[where])


def derivatives(forward: ScatteredWaves, adjoint: ScatteredWaves, n: int) -> tuple[Complex, Real]:
    """<v, δT u> for the cylinders 0 .. n and each of the `COLUMNS`, and its error.

    Both are NaN for the turn of a circle, and for the radius of any other scatterer.
    """
    scenario, first, parts = forward.scenario, 0, []
    solved = max(own.charges()[0].shape[1] // 2 for own in (forward, adjoint))
    orders = (solved + SPARE_ORDERS, solved) if scenario.model == "cylinders" else (None, None)
    u, v = (Arriving.of(own, n, (orders[0] or 0) + 1) for own in (forward, adjoint))
    for array in scenario.arrays:
        own = slice(first, first := first + array.size(n))
        parts.append(_of_array(scenario, array, orders, u[own], v[own]))
    values, errors = map(np.concatenate, zip(*parts, strict=True))
    return values, errors


def _of_array(
    scenario: Scenario,
    array: Group,
    orders: tuple[int | None, int | None],
    u: Arriving,
    v: Arriving,
) -> tuple[Complex, Real]:
    """The `orders` are that of the sums, and a lower one to compare with."""
    t = TMatrix(scenario.t_matrix(array, orders[0]))
    slope, slope_error = _radius_derivative(scenario, array, orders[0])
    mixing = _mixing(scenario.k)
    values = _pairings(t, slope, u.values, v.values) @ mixing

    def bound(*factors: np.ndarray) -> Real:
        t, slope, u, v = map(np.abs, factors)
        return np.asarray(_pairings(TMatrix(t), slope, u, v, is_bound=True) @ np.abs(mixing))

    errors = bound(t.values, slope, u.errors, np.abs(v.values) + v.errors)
    errors += bound(t.values, slope, u.values, v.errors)
    errors += bound(EPS * t.values, slope_error, u.values, v.values)
    rough = TMatrix(scenario.t_matrix(array.holding(array.scatterer.perturbed()), orders[1]))
    cut = with_order(with_order(slope, rough.order), t.order)
    other = _pairings(rough.cut(t.order), cut, u.values, v.values) @ mixing
    errors += MEASURE_SAFETY * np.abs(other - values)
    meaningless = COLUMNS.index("d_turn" if array.is_circle else "d_radius")
    values[:, meaningless], errors[:, meaningless] = np.nan, np.nan
    return values, errors


def _pairings(
    t: TMatrix, slope: np.ndarray, u: np.ndarray, v: np.ndarray, is_bound: bool = False
) -> np.ndarray:
    """The seven sums of which the derivatives are made, in the shape (count, 7). u and v have one
    order more than T. For a bound, all four are moduli, and no term has a sign."""
    m = np.arange(-t.order, t.order + 1)
    m, signs = (np.abs(m), 1) if is_bound else (m, (-1.0) ** m)
    (u_below, u_own, u_above), (v_below, v_own, v_above) = (
        (own[:, :-2], own[:, 1:-1], own[:, 2:]) for own in (u, v)
    )
    sent = t(u_own)
    pairs = [
        (v_own, t(u_above)),
        (v_above, sent),
        (v_own, t(u_below)),
        (v_below, sent),
        (v_own, slope * u_own),
        (v_own, m * sent),
        (v_own, t(m * u_own)),
    ]
    return np.column_stack([(signs * x[:, ::-1] * y).sum(axis=1) for x, y in pairs])


def _mixing(k: complex) -> Complex:
    """From the `_pairings` to the `COLUMNS`."""
    return np.array(
        [
            k / 2 * np.array([1, 1, -1, -1, 0, 0, 0]),
            1j * k / 2 * np.array([1, 1, 1, 1, 0, 0, 0]),
            [0, 0, 0, 0, 1, 0, 0],
            [0, 0, 0, 0, 0, -1j, 1j],
        ]
    ).T


def _radius_derivative(scenario: Scenario, array: Group, order: int | None) -> tuple[Complex, Real]:
    """dT/da of a circle, with any layers held as they are, and its error; 0 for any other kind."""
    if not array.is_circle:
        none = np.zeros((1, 2 * (order or 0) + 1))
        return none.astype(complex), none
    radii, places = np.unique(array.radii, return_inverse=True)
    room = 1 - max((layer.radius for layer in array.layers), default=0) / radii[0]
    # Where T is 0, its rounding is still that of the terms which cancel, and they are this large.
    m, ka = np.arange(-(order or 0), (order or 0) + 1), abs(scenario.k) * radii[:, None]
    terms = ka * np.minimum(ka, 1) * (special.jv(m, ka) ** 2 + special.jvp(m, ka) ** 2)

    def difference(share: float) -> tuple[Complex, Real]:
        """The slope between two radii, and the size of T/a there."""
        ends = radii * (1 - share), radii * (1 + share)
        low, high = (
            scenario.t_matrix(array.holding(replace(array.scatterer, radius=end)), order)
            for end in ends
        )
        size = (np.maximum(np.abs(low), np.abs(high)) + terms) / radii[:, None]
        return (high - low) / (ends[1] - ends[0])[:, None], size

    def extrapolated(share: float) -> tuple[Complex, Real, np.ndarray]:
        (near, size), (far, _) = difference(share), difference(2 * share)
        # On a resonance the rounding in ka changes T by far more than T's own rounding.
        error = np.abs(near - far) + (10 * EPS * size + KA_ROUNDING * np.abs(near)) / share
        return near + (near - far) / 3, error, error > RESOLVED * (np.abs(near) + size)

    slope, error, is_rough = extrapolated(share := min(FIRST_STEP, room / 4))
    for _ in range(MOST_DIVISIONS):
        if not is_rough.any():
            break
        finer, finer_error, is_still_rough = extrapolated(share := share / 10)
        # A step that is wider than a resonance sees its flanks alone, and a far smaller slope.
        is_better = is_rough & (finer_error * np.abs(slope) < error * np.abs(finer))
        slope[is_better], error[is_better] = finer[is_better], finer_error[is_better]
        is_rough &= is_still_rough
    return slope[places], error[places]


def _nearest(scenario: Scenario, n: int) -> Real:
    """|k| times the distance from each of the cylinders 0 .. n to its nearest, as a column."""
    from scipy.spatial import KDTree

    distances = KDTree(scenario.positions(n + 1)).query(scenario.positions(n), 2)[0][:, 1:]
    return np.asarray(abs(scenario.k) * distances)
