"""The hybrid that Nethercote, Kisil and Assier propose in their conclusions."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

import scatterbench as sb
from scatterbench.numerics import Complex


@dataclass(frozen=True)
class Hybrid(sb.Solver):
    """Collocation below the switch index, and Wiener-Hopf from there on."""

    name = "hybrid"
    model = "other"
    treats = ("materials", "clusters", "cylinders", "beams", "lossy")
    uses = ("collocation", "wiener-hopf")
    compare_by_default = False
    colour = "#E69F00"
    marker = "D"

    switch: int | None = None

    def __post_init__(self) -> None:
        if self.switch is not None and self.switch < 0:
            raise sb.InputError(f"switch = {self.switch}: must be 0 or more")

    def check(self, scenario: sb.Scenario, n: int) -> None:
        scenario.refuse_resonance()
        size = scenario.size(n)
        work = f"collocation on {size:,} cylinders"
        sb.require_memory(17 * size**2, work, "use a smaller n, or wiener-hopf")

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        # Wiener-Hopf goes first, since it is the one that may refuse.
        far, near = (sb.solve(scenario, parent, n).coefficients for parent in self.uses[::-1])
        coefficients, switches = [], {}
        for index, (array, a, b) in enumerate(zip(scenario.arrays, near, far, strict=True)):
            # A finite array has no cut end, so collocation is kept throughout.
            switch = array.count or (
                _closest_approach(a, b) if self.switch is None else self.switch
            )
            coefficients.append(np.concatenate([a[:switch], b[switch:]]))
            switches[f"switch_{index}"] = switch
        return sb.Solution(scenario, coefficients, diagnostics=switches)


def _closest_approach(near: Complex, far: Complex) -> int:
    """Where the parents differ least.

    One error falls along the array and the other rises, so their difference is least near where
    they cross. Taking its envelope passes over chance cancellations.
    """
    envelope = ndimage.maximum_filter1d(np.abs(near - far), 1 + 2 * (len(near) // 40))
    return int(np.argmax(envelope <= envelope.min() * (1 + 1e-6)))
