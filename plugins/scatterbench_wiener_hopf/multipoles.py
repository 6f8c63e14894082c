"""The block system for real cylinders. Each stack is one block, with a matrix symbol.

The sums are cut off as for points: the cylinders 0 .. n of one block act on 0 .. 2n of another.
"""

import cmath
import warnings
from dataclasses import replace

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import Complex

# The accuracy of the factors, and of the iteration between the blocks.
ACCURACY = 1e-12
# Near grazing the factors must resolve the wave's detuning, so their accuracy is this share of it;
# but rounding allows no better than the second.
DETUNING_SHARE, FINEST = 1e-8, 1e-14


def solve_multipoles(scenario: sb.Scenario, n: int, order: int) -> sb.Solution:
    with sb.stage("assembly"):
        stacks = scenario.stacks(order)
        halves = numerics.HalfStack.of(stacks, _accuracy(scenario, [stack for _, stack in stacks]))
        _warn_if_split(halves)
        groups = scenario.scatterers(n, order)
        for half in halves:
            for j, delay in zip(half.members, half.delays, strict=True):
                row = scenario.rows[j].row(2 * n + max(half.delays) - delay)
                weights = (np.arange(row.count) <= n).astype(float)
                groups[j] = replace(groups[j], places=row, weights=weights)
        system = numerics.BlockSystem(scenario.k, groups, halves)
    sources = [g.response(scenario.incident.expansion(g.centres(), order)) for g in groups]
    # Each stack answers the incident wave by itself first, which for a plane wave is exact.
    alone = [np.zeros_like(part) for part in sources]
    for half in halves:
        answer, _ = half.solve(half.as_cells(sources), _phase(scenario, half.stack))
        for j, values in half.as_arrays(answer).items():
            alone[j][:], sources[j][:] = values, 0
    for part, group, field in zip(sources, groups, system.field(alone), strict=True):
        part += group.response(field)
    solved = system.solve(sources, ACCURACY * max(np.abs(part).max() for part in alone + sources))
    multipoles: list[Complex] = [
        (own + rest)[: array.size(n)]
        for own, rest, array in zip(alone, solved.multipoles, scenario.arrays, strict=True)
    ]
    return sb.Solution(
        scenario,
        [part[:, order] for part in multipoles],
        multipoles=multipoles,
        diagnostics={"iterations": solved.iterations},
    )


def _warn_if_split(halves: list[numerics.HalfStack]) -> None:
    if parted := [half.members[0] for half in halves if half.is_part]:
        warnings.warn(
            f"the rows parallel to array {min(parted)} lie or start too far apart for one "
            "factorisation, so wiener-hopf cuts off the sums between them, and is not exact",
            sb.ScatterbenchWarning,
            stacklevel=2,
        )


def _accuracy(scenario: sb.Scenario, stacks: list[numerics.Stack]) -> float:
    values = [(stack.ks, _phase(scenario, stack)) for stack in stacks]
    phases = [numerics.Phase.of(ks, value) for ks, value in values if value is not None]
    detuning = min((abs(phase.behind) for phase in phases), default=1)
    return max(min(ACCURACY, DETUNING_SHARE * detuning), FINEST)


def _phase(scenario: sb.Scenario, stack: numerics.Stack) -> complex | None:
    """That which a plane wave gains from cell to cell."""
    if not isinstance(wave := scenario.incident, sb.PlaneWave):
        return None
    return -wave.k * (stack.step * cmath.exp(-1j * wave.angle)).real
