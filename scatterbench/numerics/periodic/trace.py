"""The Bloch waves that a plane wave sets up far out on semi-infinite rows, directly or in turn."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .phase import Orders, Phase, diffraction_orders, reduced
from .stack import BlochWave, Stack

# Directions this close are one.
SAME_ANGLE = 2e-13
# A wave that decays faster than this per cylinder is over within a short window, and is left out.
SLOW_DECAY = 0.02
# A decaying wave that is larger than this where an array starts does not really reach that start.
LARGEST_VALUE = 100.0
# Each round follows the strongest arrivals: at most this many, and within this factor of the first.
BATCH, SPREAD = 100, 1e-3
# Each round sorts all that wait, so a long trace takes this share of those followed, if it is more.
BATCH_SHARE = 0.1
# A wave whose sum turns by less than this for each cylinder is hard to taper if it is left out. It
# counts as stronger in proportion, by at most MOST_WEIGHT.
SLOW_TURN, MOST_WEIGHT = 1.0, 10_000.0


@dataclass(frozen=True)
class Trace:
    """The Bloch waves that `trace` found, and the plane waves that it left out.

    Args:
        waves: The list of each stack's `BlochWave`.
        left_out: The stack, phase and size of each plane wave that was not followed.
        condition: The factor by which rounding has grown.
        unfollowed: The stack, heading and value at its start of every such wave, however weak.
    """

    waves: list[list[BlochWave]]
    left_out: list[tuple[int, Phase, float]]
    condition: float = 1.0
    unfollowed: Sequence[tuple[int, complex, complex]] = ()

    def plus(self, more: Sequence[Sequence[BlochWave]]) -> "Trace":
        """With more waves on each stack. Any that does not decay joins the one of its phase."""
        waves = [
            _merged([*own, *(w for w in added if not w.phase.value.imag)])
            + [w for w in added if w.phase.value.imag]
            for own, added in zip(self.waves, more, strict=True)
        ]
        return replace(self, waves=waves)


@dataclass
class _Arrival:
    """A plane wave on one stack. `gains` are the values that it sends on to other arrivals."""

    stack: int
    heading: complex
    weight: float
    size: float = 0.0
    response: BlochWave | None = None
    gains: list[tuple[int, complex]] = field(default_factory=list)

    @property
    def urgency(self) -> float:
        return self.size * self.weight


def trace(
    stacks: Sequence[Stack],
    source: float | tuple[int, BlochWave],
    weakest: float = 1e-13,
    most: int = 1000,
) -> Trace:
    """Follow a plane wave through its reflections and diffraction orders between stacks.

    Args:
        stacks: A list of `Stack`. Each is semi-infinite, from its starts onwards.
        source: The angle in radians that the wave comes from. It may also be a stack's number with
            a `BlochWave` on it, which the result leaves out.
        weakest: The least size of a plane wave that is followed.
        most: The most plane waves to follow, strongest first.

    Returns:
        The `Trace`, with the Bloch waves that they set up.
    """
    arrivals: list[_Arrival] = []
    headings: list[dict[int, int]] = [{} for _ in stacks]

    def arrive(stack: int, heading: complex, size: float) -> int:
        heading = reduced(heading)
        cell = round(heading.real % math.tau / SAME_ANGLE)
        for known in filter(
            lambda i: i is not None, (headings[stack].get(cell + d) for d in (0, 1, -1))
        ):
            assert known is not None
            if abs(arrivals[known].heading.imag - heading.imag) < SAME_ANGLE:
                break
        else:
            known = headings[stack][cell] = len(arrivals)
            detuning = abs(reduced(stacks[stack].ks * (1 + cmath.cos(heading))))
            weight = max(1, SLOW_TURN / max(detuning, SLOW_TURN / MOST_WEIGHT))
            arrivals.append(_Arrival(stack, heading, weight))
        arrivals[known].size = max(arrivals[known].size, size)
        return known

    if isinstance(source, tuple):
        (first,) = _onward(stacks, source[0], [source[1]])
    else:
        first = list(_incident(stacks, source))
    seeds = [(arrive(j, heading, min(abs(value), 1)), value) for j, heading, value in first]
    if not seeds:
        return Trace([[] for _ in stacks], [])
    followed = 0
    while followed < max(most, len(stacks)):
        waiting = [a for a in arrivals if a.response is None and a.size >= weakest]
        waiting.sort(key=lambda a: -a.urgency)
        count = max(BATCH, int(BATCH_SHARE * followed))
        batch = [a for a in waiting[:count] if a.urgency >= SPREAD * waiting[0].urgency]
        if not batch:
            break
        followed += len(batch)
        for j in sorted({arrival.stack for arrival in batch}):
            own = [arrival for arrival in batch if arrival.stack == j]
            responses = stacks[j].respond([a.heading for a in own], _is_one_sided(stacks, j))
            sent = _onward(stacks, j, responses)
            for arrival, response, onward in zip(own, responses, sent, strict=True):
                arrival.response = response
                for target, heading, gain in onward:
                    size = min(arrival.size * abs(gain), 1)
                    arrival.gains.append((arrive(target, heading, size), gain))
    return _settled(stacks, seeds, arrivals, weakest)


def _incident(stacks: Sequence[Stack], angle: float) -> Iterator[tuple[int, complex, complex]]:
    """Each stack, with the plane wave's angle to it and value at its start."""
    for j, stack in enumerate(stacks):
        value = cmath.exp(-1j * stack.k * (stack.starts[0] * cmath.exp(-1j * angle)).real)
        yield j, math.remainder(angle - stack.direction, math.tau) + math.pi, value


def _is_one_sided(stacks: Sequence[Stack], j: int) -> bool:
    """Whether no other stack runs the opposite way, to send out the other grazing wave."""
    return all(abs(other.step + stacks[j].step) > SAME_ANGLE * abs(other.step) for other in stacks)


class Landing(NamedTuple):
    """Order number `order` leaves on this `side` at the angle `psi`, and meets the stack `target`
    far out, at the angle `heading` to it."""

    target: int
    side: int
    order: int
    psi: complex
    heading: complex


def landings(stacks: Sequence[Stack], j: int, orders: Orders) -> Iterator[Landing]:
    """Find where the diffraction orders of a Bloch wave light other stacks for ever.

    Args:
        stacks: A list of `Stack`.
        j: The number of the stack that carries the wave.
        orders: The wave's orders, as `Phase.orders` gives them.

    Returns:
        An iterator of named tuples. In each, the order number `order` leaves on the `side` at the
        angle `psi`, and meets the stack `target` far out at the angle `heading`.
    """
    return (landing for landing, share in _landings(stacks, j, orders) if share == 1)


def _landings(stacks: Sequence[Stack], j: int, orders: Orders) -> Iterator[tuple[Landing, float]]:
    """Each landing, with the share of the order that arrives. Along its shadow boundary that is a
    half, which sets up a Bloch wave only at double resonance."""
    stack, angles = stacks[j], -1j * np.log(orders.turn)
    angles += math.tau * (angles.real < -math.pi / 2)
    for target, other in enumerate(stacks):
        turn = cmath.phase(other.step / stack.step)
        across = ((other.starts[0] - stack.starts[0]) / stack.step).imag
        is_parallel = abs(turn) < SAME_ANGLE
        if target == j or (is_parallel and not across):
            continue
        side = int(math.copysign(1, across if is_parallel else turn))
        is_resonant = abs(math.sin(turn)) > SAME_ANGLE and Phase.of_wave(other.ks, 0).is_resonant
        for order, psi in enumerate(angles.tolist()):
            heading = side * psi - turn
            decay = (other.ks * cmath.cos(heading)).imag
            # The sector of an order ends where the steepest path meets its pole.
            passed = (cmath.exp(0.25j * math.pi) * cmath.sin((psi - abs(turn)) / 2)).imag
            if (is_parallel or passed > SAME_ANGLE) and -1e-15 * other.ks <= decay < SLOW_DECAY:
                heading = heading if abs(heading.imag) > 1e-15 else heading.real
                yield Landing(target, side, order, psi, heading), 1.0
            elif is_resonant and abs(heading) < SAME_ANGLE:
                yield Landing(target, side, order, psi, 0.0), 0.5


def _onward(
    stacks: Sequence[Stack], j: int, waves: Sequence[BlochWave]
) -> list[list[tuple[int, complex, complex]]]:
    """For each wave: the stack that each order lights far out, its angle to that stack, and its
    value there."""
    table, wanted = diffraction_orders([wave.phase for wave in waves], SLOW_DECAY)
    stack, orders, owners = stacks[j], table[wanted], np.nonzero(wanted)[0].tolist()
    values: dict[int, list[complex]] = {}
    sent: list[list[tuple[int, complex, complex]]] = [[] for _ in waves]
    for (target, side, order, psi, heading), share in _landings(stacks, j, orders):
        if side not in values:
            values[side] = stack.radiated([waves[i] for i in owners], orders, side).tolist()
        gap = (stacks[target].starts[0] - stack.starts[0]) / stack.step
        exponent = 1j * stack.ks * (gap.real * cmath.cos(psi) + side * gap.imag * cmath.sin(psi))
        if exponent.real < math.log(LARGEST_VALUE):
            value = share * values[side][order] * cmath.exp(exponent)
            sent[owners[order]].append((target, heading, value))
    return sent


def _settled(
    stacks: Sequence[Stack],
    seeds: list[tuple[int, complex]],
    arrivals: list[_Arrival],
    weakest: float,
) -> Trace:
    """Sum over all paths, which between parallel stacks go round without end."""
    size = len(arrivals)
    incident = np.zeros(size, dtype=complex)
    for arrival_number, value in seeds:
        incident[arrival_number] += value
    entries = [(i, i, 1.0 + 0j) for i in range(size)]
    entries += [(to, i, -gain) for i, a in enumerate(arrivals) for to, gain in a.gains]
    rows, columns, gains = map(np.array, zip(*entries, strict=True))
    matrix, condition = sparse.csc_array((gains, (rows, columns))), 1.0
    if size <= BATCH:
        # If several arrays are resonant, the waves that they send each other may be undetermined.
        values, _, rank, singular = np.linalg.lstsq(matrix.toarray(), incident, rcond=1e-13)
        condition = float(singular[0] / singular[rank - 1])
    else:
        values = linalg.spsolve(matrix, incident)
    waves: list[list[BlochWave]] = [[] for _ in stacks]
    left_out, unfollowed = [], []
    for arrival, value in zip(arrivals, values.tolist(), strict=True):
        if arrival.response is not None:
            waves[arrival.stack].append(arrival.response * value)
            continue
        unfollowed.append((arrival.stack, arrival.heading, value))
        if abs(value) >= weakest:
            phase = Phase.of_wave(stacks[arrival.stack].ks, arrival.heading)
            left_out.append((arrival.stack, phase, abs(value)))
    return Trace(list(map(_merged, waves)), left_out, condition, unfollowed)


def _merged(waves: Sequence[BlochWave]) -> list[BlochWave]:
    """Mirror images and diffraction orders of one plane wave give one Bloch wave."""
    merged: list[BlochWave] = []
    behind = np.empty(len(waves), dtype=complex)
    for new in waves:
        slack = SAME_ANGLE * new.phase.ks
        for i in np.flatnonzero(np.abs(behind[: len(merged)] - new.phase.behind) <= slack).tolist():
            old = merged[i].phase
            pairs = ((old.behind, new.phase.behind), (old.ahead, new.phase.ahead))
            if all(abs(a - b) <= min(slack, 1e-11 * abs(a)) for a, b in pairs):
                merged[i] += new
                break
        else:
            behind[len(merged)] = new.phase.behind
            merged.append(new)
    return merged


def resonance_notes(
    members: Sequence[Sequence[int]], stacks: Sequence[Stack], waves: Sequence[Sequence[BlochWave]]
) -> list[str]:
    """Describe each grazing wave that is left in the limit at outward resonance.

    Args:
        members: The numbers of each stack's arrays.
        stacks: A list of `Stack`.
        waves: The list of each stack's `BlochWave`.

    Returns:
        A sentence for each such wave, for the `notes` of a solution.
    """
    notes = []
    for numbers, stack, own in zip(members, stacks, waves, strict=True):
        for wave in own:
            if wave.phase.is_resonant and abs(wave.against) > 1e-12:
                heading = math.remainder(stack.direction + math.pi, math.tau)
                shift = (stack.starts[0] * cmath.exp(-1j * heading)).real
                value = wave.against * cmath.exp(-1j * stack.k * shift)
                kind = "double" if abs(wave.phase.ahead) < 1e-12 * abs(stack.ks) else "outward"
                notes.append(
                    f"array {numbers[0]} is in {kind} resonance, and this is the limit: it sends "
                    f"out a grazing plane wave that travels at {heading:.6g} rad and is "
                    f"{value.real:.6g}{value.imag:+.6g}i at the origin"
                )
    return notes
