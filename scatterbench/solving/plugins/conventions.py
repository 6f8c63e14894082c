"""Recognises coefficients that are right but for a sign, time or normalisation convention."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...numerics.types import Complex

SCALES = {"1": 1, "i/4": 0.25j, "4/i": -4j}


@dataclass(frozen=True)
class Convention:
    """The conversion that brings the values to ours: conjugate, then negate and scale."""

    conjugate: bool
    negate: bool
    scale: str

    def apply(self, values: Complex) -> Complex:
        factor = SCALES[self.scale] * (-1 if self.negate else 1)
        return factor * (values.conj() if self.conjugate else values)

    def options(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if value not in (False, "1")}

    def __str__(self) -> str:
        steps = (
            (self.conjugate, "conjugated (the time convention here is exp(-iωt))"),
            (self.negate, "negated (the sign convention here is total = incident + Σ A H0)"),
            (self.scale != "1", f"scaled by {self.scale} (here A multiplies H0, not (i/4) H0)"),
        )
        return " and ".join(text for needed, text in steps if needed)


def misfit(values: Complex, truth: Complex) -> float:
    """The median error, which a truncated solver's poor ends do not disturb."""
    return float(np.median(np.abs(values - truth)))


def fits_far_better(misfit_after: float, values: Complex, truth: Complex) -> bool:
    return misfit_after < 0.2 * min(misfit(values, truth), float(np.median(np.abs(truth))))


def find_convention(values: Complex, truth: Complex) -> Convention | None:
    """The conversion under which `values` fit `truth` far better than as they are, if any."""
    stride = max(1, len(values) // 2000)
    values, truth = values[::stride], truth[::stride]
    candidates = [Convention(*choice) for choice in product((False, True), (False, True), SCALES)]
    best = min(candidates, key=lambda convention: misfit(convention.apply(values), truth))
    return best if fits_far_better(misfit(best.apply(values), truth), values, truth) else None
