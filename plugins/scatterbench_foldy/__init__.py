"""Foldy's point-scatterer system, solved as it stands."""

import scatterbench as sb

from .solver import Foldy


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Foldy]
