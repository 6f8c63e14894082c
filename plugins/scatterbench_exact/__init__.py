"""The closed form for stacks of infinite rows."""

import scatterbench as sb

from .solver import Exact


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Exact]
