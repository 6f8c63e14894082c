"""The discrete Wiener-Hopf technique, truncated as published."""

import scatterbench as sb

from .solver import WienerHopf


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [WienerHopf]
