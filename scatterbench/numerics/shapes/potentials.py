"""The field of the layers at any point, however near to the outline.

Outside, the scattered field is ∮ (u ∂G - G ∂u) ds. Inside a fluid, the total field is minus the
same with its own G and slope. Each panel is halved until it is small beside its distance.
"""

import numpy as np
from scipy import fft

from ..types import Complex, Real
from ..waves.hankel import chunks
from .equations import Filling, Response
from .operators import kernels
from .outline import PANEL, Outline

GAUSS, WEIGHTS = np.polynomial.legendre.leggauss(12)
# The rule gives twelve digits at this many times a panel's length from its nodes.
CLEAR = 0.7
# A panel this much shorter than the outline adds nothing that counts, and is not halved.
SHORTEST = 1e-13
# Between nodes, values come from so many neighbours on a grid that is this much finer.
STENCIL, FINER = 8, 8


def layer_field(
    response: Response, waves: Complex, owners: np.ndarray, points: Complex, is_inside: bool
) -> Complex:
    """At `points` in the shape's own frame. Each belongs to the copy of the shape that `owners`
    numbers, and row j of `waves` multiplies the response's columns for copy j."""
    k, ratio, field = complex(response.k), 1 + 0j, np.empty(len(points), dtype=complex)
    if is_inside:
        assert isinstance(response.inside, Filling)
        k, ratio = response.inside.k, response.inside.density
    by_owner = np.argsort(owners, kind="stable")
    for part in chunks(len(points), response.outline.size // 2):
        chosen = by_owner[part]
        present, local = np.unique(owners[chosen], return_inverse=True)
        values = _finer(waves[present] @ response.values.T)
        slopes = _finer(waves[present] @ response.slopes.T * ratio)
        layers, nearest = _integrate(response.outline, k, values, slopes, local, points[chosen])
        field[chosen] = nearest - layers if is_inside else layers
    return field


def _integrate(
    outline: Outline,
    k: complex,
    values: Complex,
    slopes: Complex,
    owners: np.ndarray,
    points: Complex,
) -> tuple[Complex, Complex]:
    """The layers less Laplace's double layer of the nearest value, and that value.

    Laplace's is 0 outside and -1 inside. It has the same jump, so the difference is continuous.
    """
    count, panels = len(points), outline.size // PANEL
    layers, laplace = np.zeros(count, complex), np.zeros(count)
    nearest, least = np.zeros(count, complex), np.full(count, np.inf)
    shortest = SHORTEST * np.abs(outline.nodes.velocity).sum()
    targets, numbers = np.divmod(np.arange(count * panels), panels)
    width = float(PANEL)
    while len(targets):
        distinct, panel = np.unique(numbers, return_inverse=True)
        t, weights = width * (distinct[:, None] + (1 + GAUSS) / 2), width / 2 * WEIGHTS
        places = outline.at(t)
        gaps = points[targets, None] - places.anchor[panel] - places.offset[panel]
        distances = np.abs(gaps).min(axis=1)
        # By the greatest speed, since towards a corner the nodes crowd at one end.
        lengths = width * np.abs(places.velocity).max(axis=1)[panel]
        is_done = (distances > CLEAR * lengths) | (lengths < shortest)

        done, panel, distances = targets[is_done], panel[is_done], distances[is_done]
        pairs, pair = np.unique(owners[done] * len(t) + panel, return_inverse=True)
        u, du = _between((values, slopes), pairs // len(t), t[pairs % len(t)])
        single, double, static = kernels(k, gaps[is_done], places.normals[panel])
        np.add.at(layers, done, (double * u[pair] - single * du[pair]) @ weights)
        np.add.at(laplace, done, static @ weights)
        np.minimum.at(least, done, distances)
        is_nearest = distances == least[done]
        nearest[done[is_nearest]] = u[pair[is_nearest], len(GAUSS) // 2]

        targets = np.repeat(targets[~is_done], 2)
        numbers = (2 * numbers[~is_done, None] + [0, 1]).ravel()
        width /= 2
    return np.asarray(layers - nearest * laplace), nearest


def _finer(values: Complex) -> Complex:
    """The trigonometric interpolant of each row, on FINER times the nodes."""
    half, spectrum = values.shape[1] // 2, fft.fft(values, norm="forward")
    spectrum[:, half] /= 2
    padded = np.zeros((len(values), FINER * values.shape[1]), dtype=complex)
    padded[:, : half + 1], padded[:, -half:] = spectrum[:, : half + 1], spectrum[:, half:]
    return np.asarray(fft.ifft(padded, norm="forward"))


def _between(tables: tuple[Complex, ...], rows: np.ndarray, t: Real) -> list[Complex]:
    """Lagrange's interpolation in these rows of each table, at t of shape (rows, points)."""
    place = FINER * (t - 0.5)
    first = np.floor(place).astype(int) - STENCIL // 2 + 1
    results = [np.zeros(t.shape, dtype=complex) for _ in tables]
    for j in range(STENCIL):
        weight = np.ones(t.shape)
        for i in set(range(STENCIL)) - {j}:
            weight *= (place - first - i) / (j - i)
        for result, table in zip(results, tables, strict=True):
            result += weight * table[rows[:, None], (first + j) % table.shape[1]]
    return results
