"""Step 4. The part of a quantity's error that comes from the T-matrices."""

from functools import cached_property

import numpy as np
from scipy import special

import scatterbench as sb
from scatterbench import numerics

from .causes import why_t_matrices_limit
from .errors import Error
from .estimate import SAFETY, Change
from .remainder import WindowSolution, solve_window
from .structure import AT_CUT_OFF

# An error in T below this share of the multipoles is rounding. The linear solve has already allowed
# for what a sharp resonance makes of rounding; any other magnifies it by less than RESONANCE_GAIN.
ROUNDING_SHARE, RESONANCE_GAIN = 1e-13, 1000.0
# That bound serves while it is below this share of the tolerance.
BOUND_SHARE = 0.1
# If no digit of a T is known, the second solve is a mere sample of what may happen. In trials the
# error was then up to five times the change.
SAFETY_UNKNOWN = 20.0


class TMatrixError:
    """It is measured by solving again with every T-matrix off by its own error. Where that error is
    mere rounding, and far below the tolerance, a bound saves the solve."""

    def __init__(self, solved: WindowSolution) -> None:
        errors = _unmagnified(solved)
        self.solved, self._unmagnified = solved, max(errors)
        self._cause = why_t_matrices_limit(solved.scenario, errors)

    def needs_solve(self, tolerance: float) -> bool:
        size = max(1, *map(self.solved.largest_remainder, range(len(self.solved.groups))))
        is_rounding = self._unmagnified <= ROUNDING_SHARE * size
        return not is_rounding or RESONANCE_GAIN * self._unmagnified > BOUND_SHARE * tolerance

    def of(self, change: Change, tolerance: float) -> Error:
        """The error in the quantity whose `change` between two solutions is given."""
        best, cause = self.solved, self._cause
        if not self.needs_solve(tolerance):
            return Error(RESONANCE_GAIN * self._unmagnified, cause)
        if self._perturbed is None:
            return Error(max(1, RESONANCE_GAIN * self._unmagnified), cause)
        is_known = all(own.scatterer.is_known(best.scenario.k) for own in best.scenario.arrays)
        safety = SAFETY if is_known else SAFETY_UNKNOWN
        return Error(safety * change(best, self._perturbed), cause)

    @cached_property
    def _perturbed(self) -> WindowSolution | None:
        """None if so large an error leaves no solution, as when it cuts off the incoming mode."""
        best = self.solved
        known, residual = best.known.perturbed(), max(best.solved.noise, 2e-14)
        try:
            return solve_window(
                best.structure, known, best.window, best.resolution, residual, best.norms
            )
        except sb.Unsupported:
            return None


def _unmagnified(solved: WindowSolution) -> list[float]:
    """For each array, roughly the field on a boundary that the error in its T stands for, before
    any resonance."""
    scenario, order, errors = solved.scenario, solved.order or 0, []
    others = scenario.perturbed().scatterers(0, solved.order)
    for j, (group, other) in enumerate(zip(solved.groups, others, strict=True)):
        t, gap = group.response, numerics.TMatrix(np.abs(other.t - group.t) + 0j)
        local = np.abs(t.unknowns(t.unknowns(solved.relative(j, max(len(t.values), 100)))))
        on_boundary = special.yv(np.arange(-order, order + 1), abs(scenario.k) * group.radius)
        errors.append((gap(local + 0j).real * np.clip(np.abs(on_boundary), 1, 1e300)).max())
    apart = min(solved.structure.cut_off_distance, 1)
    return [float(error / (apart if apart > AT_CUT_OFF else 1e-8)) for error in errors]
