"""The T-matrix method for sound-soft cylinders."""

import scatterbench as sb

from .solver import TMatrix


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [TMatrix]
