"""The single and double layers of G = (i/4) H0(kr), by Kress's rule for the logarithm.

A kernel is A ln(4 sin²((t - τ)/2)) + B with A and B smooth, and the logarithm is integrated exactly
against the trigonometric interpolant of the rest. Slopes are held times the length of a step.
"""

import math

import numpy as np
from scipy import fft, special

from ..types import Complex, Real
from ..waves.hankel import chunks
from .outline import Outline, Oval, Side

# In a metal A grows as exp(r Im k) and would swamp the kernel. So it is faded out round this value
# of r Im k, over this width, which leaves it whole at r = 0 and costs three digits.
FADE_AT, FADE_WIDTH = 9.0, 1.5
# Rows are made in strips of about this many entries, which stay in cache.
STRIP = 1 << 15
# Below this kr, three terms of a series give H1 less its pole more accurately than a subtraction.
SERIES_BELOW = 0.01
# Off the outline, kernels are sampled this much more finely than the nodes. The error at a point
# that is c steps away is then exp(-2π c) to this power, and less than that across a thin part.
OVERSAMPLING = 4


def hankels(k: complex, r: Real) -> tuple[Complex, Complex]:
    """H0(kr) and H1(kr), for Im k >= 0."""
    if k.imag:
        return special.hankel1(0, k * r), special.hankel1(1, k * r)
    x, values = k.real * r, np.empty((2, *r.shape), dtype=complex)
    values[0].real, values[0].imag = special.j0(x), special.y0(x)
    values[1].real, values[1].imag = special.j1(x), special.y1(x)
    return values[0], values[1]


def layers(outline: Outline, k: complex) -> tuple[Complex, Complex]:
    """S and K, each of shape (nodes, nodes)."""
    size, nodes = outline.size, outline.nodes
    corrections, normals, numbers = _corrections(size), nodes.normals, np.arange(size)
    across, poisson = _across_oval(outline)
    single, double = np.empty((2, size, size), dtype=complex)
    laplace = np.zeros(size)
    # The Bessel functions are symmetric, so each strip serves for its mirror image too.
    for rows in chunks(size, size, STRIP):
        rest = slice(rows.start, size)
        gaps = nodes.anchor[rows, None] - nodes.anchor[rest]
        gaps += nodes.offset[rows, None] - nodes.offset[rest]
        r = np.abs(gaps)
        np.fill_diagonal(r, 1 / abs(k))
        onwards = (gaps * normals[rest].conj()).real
        back = -(gaps * normals[rows, None].conj()).real
        weights = corrections[np.abs(numbers[rows, None] - numbers[rest])]
        if poisson is None:
            static_onwards, static_back = onwards / (math.tau * r**2), back / (math.tau * r**2)
        else:
            sums = (numbers[rows, None] + numbers[rest] + 1) % size
            weights, static_onwards = weights + across[sums], poisson[sums]
            np.fill_diagonal(static_onwards, 0)
            static_back = static_onwards
        even, odd = _radial_parts(k, r, weights)
        single[rows, rest], single[rest, rows] = even, even.T
        double[rows, rest] = odd * onwards + static_onwards
        double[rest, rows] = (odd * back + static_back).T
        laplace[rows] += static_onwards.sum(axis=1)
        laplace[rows.stop :] += static_back.sum(axis=0)[len(r) :]
    speeds = np.abs(nodes.velocity) * size / math.tau
    weights = corrections[0] + across[(2 * numbers + 1) % size]
    logarithm = np.euler_gamma + np.log(k * speeds / 2) + weights / 2
    np.fill_diagonal(single, 0.25j - logarithm / math.tau)
    # Laplace's double layer of a constant is -1/2. Imposing that mends the rule beside a corner.
    np.fill_diagonal(double, -0.5 - laplace)
    return single, double


def layers_at(outline: Outline, k: complex, points: Complex) -> tuple[Complex, Complex]:
    """S and K at points off the outline, each of shape (points, nodes).

    The kernels are integrated against the trigonometric interpolant of the nodes' values. That is
    the plain rule for kernels from which all that is finer than the nodes has been removed.
    """
    size, half = outline.size, outline.size // 2
    places = outline.at((np.arange(OVERSAMPLING * size, dtype=float) / OVERSAMPLING + 0.5) % size)
    single, double, _ = kernels(k, points[:, None] - places.points, places.normals)
    spectra = fft.fft([single, double], norm="forward")
    spectra[..., -half] = (spectra[..., -half] + spectra[..., half]) / 2
    single, double = fft.ifft(
        np.dstack([spectra[..., :half], spectra[..., -half:]]), norm="forward"
    )
    return single, double


def unresolved_share(outline: Outline, double: Complex) -> float:
    """The share of the outline, by length, on which the rule misses a part that lies close by.

    The diagonal of the `double` layer makes up for all that the rule misses. Where it misses
    nothing, that is -1/4π times the angle through which the outline turns in one step.
    """
    sides = [piece for piece in outline.pieces if isinstance(piece, Side)]
    if not sides:
        return 0.0
    steps = np.abs(outline.nodes.velocity)
    turns = steps * np.repeat([side.sweep / side.length for side in sides], outline.counts)
    missed = np.minimum(2 * np.abs(double.diagonal() + turns / (4 * math.pi)), 1)
    return float(missed @ steps / steps.sum())


def _radial_parts(k: complex, r: Real, corrections: Real) -> tuple[Complex, Complex]:
    """The weights of G; and of ∂G/∂n, less Laplace's, over (x - y)·n."""
    h0, h1 = hankels(k, r)
    if k.imag:
        decay = np.minimum(k.imag * r, FADE_AT + 8 * FADE_WIDTH)
        corrections = corrections * special.erfc((decay - FADE_AT) / FADE_WIDTH) / 2
        j0, j1 = (special.jv(m, k * decay / k.imag) for m in (0, 1))
    else:
        j0, j1 = h0.real, h1.real
    less_pole = 0.25j * h1 - 1 / (math.tau * k) / r
    is_near = r < SERIES_BELOW / abs(k)
    half = k * r[is_near] / 2
    logarithm = 0.25j - (np.log(half) + np.euler_gamma) / math.tau
    regular = half * (1 - 5 / 4 * half**2 + 5 / 18 * half**4) / (4 * math.pi)
    less_pole[is_near] = logarithm * half * (1 - half**2 / 2 + half**4 / 12) + regular
    weights = corrections / (4 * math.pi)
    return 0.25j * h0 - weights * j0, (less_pole - weights * j1) * (k / r)


def _across_oval(outline: Outline) -> tuple[Real, Real | None]:
    """By the sum of two nodes' parameters: more corrections for the logarithm, and the exact
    weights of Laplace's double layer. For any outline but an ellipse they are 0 and None.

    On an ellipse r² is 4 sin²((t - τ)/2) times a multiple of |1 - q exp(i(t + τ))|², where
    q = (a - b)/(a + b). The second factor nearly vanishes across a thin one. But its logarithm and
    its inverse have known Fourier series, so no more nodes are needed for that.
    """
    size, oval = outline.size, outline.pieces[0]
    if not isinstance(oval, Oval):
        return np.zeros(size), None
    n, angles = np.arange(size // 2 + 1), math.pi * np.arange(size) / size
    powers = ((oval.a - oval.b) / (oval.a + oval.b)) ** n
    distances = 2 * np.hypot(oval.a * np.sin(angles), oval.b * np.cos(angles)) / (oval.a + oval.b)
    exact = fft.irfft(np.append(0, -powers[1:] / n[1:]), size, norm="forward")
    return exact - 2 * np.log(distances), -fft.irfft(powers, size) / 2


def _corrections(size: int) -> Real:
    """By lag: the exact weights of the logarithm, less those of the trapezoidal rule."""
    spectrum = np.append(0, -1 / np.arange(1, size // 2 + 1))
    weights = fft.irfft(spectrum, size, norm="forward")
    weights[1:] -= 2 * np.log(2 * np.sin(math.pi * np.arange(1, size) / size))
    return np.asarray(weights)


def kernels(k: complex, gaps: Complex, normals: Complex) -> tuple[Complex, Complex, Real]:
    """G, ∂G/∂n and Laplace's ∂G/∂n, where `gaps` lead from the outline to points off it."""
    r = np.abs(gaps)
    r[r == 0] = 1 / abs(k)
    h0, h1 = hankels(k, r)
    cosines = (gaps * normals.conj()).real / r
    return 0.25j * h0, 0.25j * k * h1 * cosines, cosines / (math.tau * r)
