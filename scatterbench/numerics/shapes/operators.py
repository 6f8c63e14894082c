"""The single and double layers of G = (i/4) H0(kr), by Kress's rule for the logarithm.

A kernel is A ln(4 sin²((t - τ)/2)) + B with A and B smooth, and the logarithm is integrated exactly
against the trigonometric interpolant of the rest. Slopes are held times the length of a step.
"""

import math

import numpy as np
from scipy import fft, special

from ..types import Complex, Real
from ..waves.hankel import chunks
from .outline import Outline

# In a metal A grows as exp(r Im k) and would swamp the kernel. So it is faded out round this value
# of r Im k, over this width, which leaves it whole at r = 0 and costs three digits.
FADE_AT, FADE_WIDTH = 9.0, 1.5
# Rows are made in strips of about this many entries, which stay in cache.
STRIP = 1 << 15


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
    corrections, normals = _corrections(size), nodes.normals
    single, double = np.empty((2, size, size), dtype=complex)
    laplace = np.zeros(size)
    # The Bessel functions are symmetric, so each strip serves for its mirror image too.
    for rows in chunks(size, size, STRIP):
        rest = slice(rows.start, size)
        gaps = nodes.anchor[rows, None] - nodes.anchor[rest]
        gaps += nodes.offset[rows, None] - nodes.offset[rest]
        r = np.abs(gaps)
        np.fill_diagonal(r, 1 / abs(k))
        lags = np.abs(np.arange(size)[rows, None] - np.arange(size)[rest])
        even, odd = _radial_parts(k, r, corrections[lags])
        onwards = (gaps * normals[rest].conj()).real
        back = -(gaps * normals[rows, None].conj()).real
        single[rows, rest], single[rest, rows] = even, even.T
        double[rows, rest], double[rest, rows] = odd * onwards, (odd * back).T
        laplace[rows] += (onwards / r**2).sum(axis=1)
        laplace[rows.stop :] += (back / r**2).sum(axis=0)[len(r) :]
    speeds = np.abs(nodes.velocity) * size / math.tau
    logarithm = np.euler_gamma + np.log(k * speeds / 2) + corrections[0] / 2
    np.fill_diagonal(single, 0.25j - logarithm / math.tau)
    # Laplace's double layer of a constant is -1/2. Imposing that mends the rule beside a corner.
    np.fill_diagonal(double, -0.5 - laplace / math.tau)
    return single, double


def _radial_parts(k: complex, r: Real, corrections: Real) -> tuple[Complex, Complex]:
    """The weights of G, and of ∂G/∂n over (x - y)·n."""
    h0, h1 = hankels(k, r)
    if k.imag:
        decay = np.minimum(k.imag * r, FADE_AT + 8 * FADE_WIDTH)
        corrections = corrections * special.erfc((decay - FADE_AT) / FADE_WIDTH) / 2
        j0, j1 = (special.jv(m, k * decay / k.imag) for m in (0, 1))
    else:
        j0, j1 = h0.real, h1.real
    weights = corrections / (4 * math.pi)
    return 0.25j * h0 - weights * j0, (0.25j * h1 - weights * j1) * (k / r)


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
