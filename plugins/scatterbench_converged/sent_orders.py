"""The orders in which a shape sends out most.

A circle answers each order with that order alone, so its multipoles fall steadily. A shape also
turns low orders into high ones, and one that looks the same after a turn of 2π/N favours every Nth.
A step that adds only the weak orders between those would show little of the error.
"""

import numpy as np
from scipy import special

import scatterbench as sb
from scatterbench.numerics import Real

# A shape's multipoles are used from this many radii outwards, where they fall at least as 2^-m.
SHAPE_CLEARANCE = 2.0
# An order that gives a weaker field than this is lost in the rounding.
NEGLIGIBLE = 1e-14


def sent_fields(scenario: sb.Scenario, top: int) -> list[Real]:
    """For each scatterer that is no circle, and for m = 0 .. top: about the largest field that its
    orders ±m give under a plane wave, where multipoles are used."""
    m, fields = np.arange(top + 1), []
    for scatterer in {array.scatterer for array in scenario.arrays if not array.is_circle}:
        rows = np.abs(scatterer.t_matrix(scenario.k, top)[0]).max(axis=1)
        waves = np.abs(special.yv(m, SHAPE_CLEARANCE * abs(scenario.k) * scatterer.radius))
        fields.append(np.maximum(rows[top + m], rows[top - m]) * np.clip(waves, 1, 1e300))
    return fields


def orders_to_strongest(fields: list[Real], order: int) -> int:
    """The step from this order that takes in the strongest of those that each shape has left."""
    left = (own[order + 1 :] for own in fields)
    return max((1 + int(own.argmax()) for own in left if (own > NEGLIGIBLE).any()), default=0)
