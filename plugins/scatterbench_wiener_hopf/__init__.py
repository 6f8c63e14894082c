"""The discrete Wiener-Hopf technique: truncated as published, and tapered to convergence."""

import scatterbench as sb

from .converged import Converged
from .solver import WienerHopf


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [WienerHopf, Converged]
