"""Collocation near the tips, Wiener-Hopf further out."""

import scatterbench as sb

from .solver import Hybrid


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Hybrid]
