"""The true answer: Bloch waves in closed form, and the rest tapered until it stops changing."""

import scatterbench as sb

from .solver import Converged


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Converged]
