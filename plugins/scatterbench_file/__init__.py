"""Coefficients computed elsewhere, read from a file."""

import scatterbench as sb

from .solver import File


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [File]
