"""Finite elements, on NGSolve."""

import scatterbench as sb

from .solver import FiniteElements


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [FiniteElements]
