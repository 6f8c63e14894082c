"""Least-squares collocation on the cylinders' boundaries."""

import scatterbench as sb

from .solver import Collocation


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Collocation]
