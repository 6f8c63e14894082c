"""What leaves along the arrays, and what the cylinders absorb."""

import math
from dataclasses import replace

import numpy as np

from scatterbench import numerics
from scatterbench.numerics import Complex, Launched, Real

from .coefficients import report
from .far_field import SLACK, tail_demand
from .remainder import Windowed
from .search import SAFETY, Search
from .structure import Demand

# Absorption is summed one by one to this many times the flat part, and for at most so many.
FURTHER, MOST_SUMMED = 8, 40_000


def launched(search: Search) -> list[Launched]:
    """The search is for the modes that carry power. Leaky ones come with whatever error is left."""
    structure, tolerance = search.structure, SLACK / 10 * search.structure.tolerance
    if not structure.has_modes:
        return []
    found: dict[int, tuple[Windowed, list[Launched]]] = {}

    def modes(solved: Windowed) -> list[Launched]:
        if id(solved) not in found:
            found[id(solved)] = solved, _launched(solved)
        return found[id(solved)][1]

    def gaps(coarse: Windowed, fine: Windowed) -> Real:
        """For each mode of the best solution."""
        changes = []
        for wave in modes(search.best):
            a, b = (_twin(wave, modes(search.best), modes(solved)) for solved in (coarse, fine))
            changes.append(abs(a - b))
        return np.array([*changes, 0.0])

    def change(coarse: Windowed, fine: Windowed) -> Real:
        return gaps(coarse, fine) * [*(w.mode.carries_power for w in modes(search.best)), 0]

    demand = Demand(3 * structure.core, 0, structure.boundary_error, is_fitted=True)
    if any(family.kind == "guided" for family in structure.families):
        demand = tail_demand(structure, tolerance)
    answer = search.run(demand, change, tolerance)
    report("the guided waves", answer.estimate, tolerance, answer.cause)
    errors = np.maximum(answer.estimate, SAFETY * search.changes(gaps)) + answer.best.noise
    waves = [
        replace(wave, error=max(error, 0 if wave.mode.carries_power else SAFETY * wave.error))
        for wave, error in zip(modes(answer.best), errors.tolist(), strict=False)
    ]
    return [replace(wave, mode=mode) for wave in waves if (mode := wave.mode.as_listed())]


def _launched(solved: Windowed) -> list[Launched]:
    waves = []
    for number, (members, stack) in enumerate(
        zip(solved.bloch.members, solved.bloch.stacks, strict=True)
    ):
        first = solved.first_clear(number)
        taken = solved.amplitudes[number]
        rest = numerics.launched(
            members, stack, solved.flat_part(number), first, *solved.waves_on(number)
        )
        waves += [replace(w, amplitude=w.amplitude + taken.get(i, 0)) for i, w in enumerate(rest)]
    return waves


def _twin(wave: Launched, own: list[Launched], others: list[Launched]) -> complex:
    """Its amplitude in another solution, where the orders may differ and with them the modes."""

    def alike(waves: list[Launched]) -> list[Launched]:
        return [w for w in waves if (w.members, w.mode.parity) == (wave.members, wave.mode.parity)]

    place = [other is wave for other in alike(own)].index(True)
    return alike(others)[place].amplitude if place < len(alike(others)) else 0j


def absorbed(search: Search) -> tuple[Real, Real]:
    """The power that each array absorbs, and its error."""
    structure, tolerance = search.structure, SLACK * search.structure.tolerance
    is_lossy = np.array([not group.response.is_lossless for group in search.best.groups])
    if not is_lossy.any():
        return np.zeros(len(is_lossy)), np.zeros(len(is_lossy))

    def change(coarse: Windowed, fine: Windowed) -> Real:
        a, b = (np.nan_to_num(_absorbed(solved, is_lossy), posinf=0) for solved in (coarse, fine))
        return np.asarray(np.abs(a - b))

    answer = search.run(tail_demand(structure, tolerance), change, tolerance)
    report("the absorbed power", answer.estimate, tolerance, answer.cause)
    return _absorbed(answer.best, is_lossy), answer.estimate + answer.best.noise


def _absorbed(solved: Windowed, is_lossy: np.ndarray) -> Real:
    powers = np.zeros(len(is_lossy))
    for j in np.flatnonzero(is_lossy).tolist():
        t = solved.groups[j].response
        if j not in solved.bloch.rows:
            powers[j] = t.absorbed(solved.remainder[j]).sum()
            continue
        number, row = solved.bloch.rows[j]
        waves, tail = solved.bloch.trace.waves[number], solved.tails[number]
        if any(not wave.phase.value.imag and wave.amplitudes[row].any() for wave in waves):
            powers[j] = math.inf
            continue
        count = len(solved.flat_part(number))
        slowest = min((mode.phase.imag for mode in tail.modes), default=1)
        q = np.arange(
            count, max(2 * count, min(max(FURTHER * count, 12 / max(slowest, 1e-9)), MOST_SUMMED))
        )
        further = tail.values(q)[:, row] + solved.bloch.multipoles(j, q)
        powers[j] = t.absorbed(np.concatenate([solved.multipoles(j, count), further])).sum()
        # Beyond that, the tips' waves absorb as q^-3, and a mode as a geometric series.
        tips = tail.series(q[-1:] + 1)[:, row]
        powers[j] += t.absorbed(tips)[0] * (q[-1] + 2) / 2
        if slowest * q[-1] < 12:
            left = tail.values(q[-1:] + 1)[:, row] + solved.bloch.multipoles(j, q[-1:] + 1) - tips
            powers[j] += t.absorbed(left)[0] / -math.expm1(-2 * max(slowest, 1e-300))
    return 4 / solved.scenario.k * powers


def tails(search: Search, count: int) -> list[Complex]:
    """As `Solution.tails`."""
    structure = search.structure
    demand = Demand(count * max(structure.spacings, default=0), 0, structure.boundary_error)
    best = search.run(demand, lambda coarse, fine: np.zeros(1), structure.tolerance).best
    flat = {j: best.window.counts(array)[1] for j, array in best.scenario.semi_infinite.items()}
    return [best.with_modes(j)[: flat.get(j)] for j in range(len(best.groups))]
