"""The incident wave and its gradient on NGSolve. They are needed on and in the scatterers only."""

import math
from typing import Any

import ngsolve as ng
import numpy as np
from scipy import fft

import scatterbench as sb
from scatterbench.numerics import Complex, Real

from .domain import Domain

# Plane waves weaker than this share of the strongest are left out.
NEGLIGIBLE = 1e-14


def incident(scenario: sb.Scenario, domain: Domain) -> tuple[Any, Any]:
    wave = scenario.incident
    if len(wave.singular_points):
        return _line_source(wave.k, wave.singular_points[0], domain)
    if isinstance(wave, sb.PlaneWave):
        return _plane_waves(np.array([wave.angle + math.pi]), wave.field(domain.middle[None]))
    # Any smooth wave is a sum of plane waves, as far out as its expansion about the middle holds.
    reach = wave.k * domain.radius
    order = math.ceil(reach + 10 * reach ** (1 / 3)) + 4
    local = wave.expansion(domain.middle[None], order)[0]
    weights = fft.ifft(fft.ifftshift(local * (-1j) ** np.arange(-order, order + 1)))
    headings = math.tau * np.arange(len(weights)) / len(weights)
    is_kept = np.abs(weights) >= NEGLIGIBLE * np.abs(weights).max()
    return _plane_waves(headings[is_kept], weights[is_kept])


def _plane_waves(headings: Real, weights: Complex) -> tuple[Any, Any]:
    """By their directions of travel, and their values at the middle."""
    value, slope = ng.CF(0j), ng.CF((0j, 0j))
    for heading, weight in zip(headings.tolist(), weights.tolist(), strict=True):
        direction = ng.CF((math.cos(heading), math.sin(heading)))
        term = weight * ng.exp(1j * (direction * ng.CF((ng.x, ng.y))))
        value, slope = value + term, slope + 1j * direction * term
    return value.Compile(), slope.Compile()


def _line_source(k: float, source: Real, domain: Domain) -> tuple[Any, Any]:
    offset = ng.CF((ng.x, ng.y)) - ng.CF(tuple(k * (source - domain.middle)))
    distance = ng.sqrt(offset * offset)
    # H0(x) = (2/πi) ∫ exp(x(i - u))/√(u² - 2iu) du over u > 0, by the trapezoidal rule in ln u.
    nearest = k * float((np.hypot(*(domain.centres - source).T) - domain.radii).min())
    farthest = k * float((np.hypot(*(domain.centres - source).T) + domain.radii).max())
    step, scale = 0.3, min(1, 1 / farthest) / 4
    t = np.arange(-4.2, np.log(35 / (nearest * scale)) + step, step)
    nodes = scale * np.exp(t - np.exp(-t))
    weights = -2j / np.pi * step * nodes * (1 + np.exp(-t)) / np.sqrt(nodes * (nodes - 2j))
    terms = [
        (complex(w) * ng.exp(complex(1j - u) * distance), complex(1j - u))
        for u, w in zip(nodes, weights, strict=True)
    ]
    value = sum((term for term, _ in terms), ng.CF(0))
    slope = sum((rate * term for term, rate in terms), ng.CF(0))
    return value.Compile(), (slope / distance * offset).Compile()
