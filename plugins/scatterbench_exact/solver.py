"""On infinite rows the multipoles are B exp(iq phase), which leaves one B for each row."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import scatterbench as sb
from scatterbench import numerics
from scatterbench.numerics import BlochWave, Complex, Real, Stack

# The order leaves this error on the boundaries, and is checked against one that leaves the next.
BOUNDARY_ERROR, CHECKED_AGAINST = 1e-11, 1e-8
PURPOSE = "the closed form needs"


@dataclass(frozen=True)
class Exact(sb.Solver):
    """The closed form for parallel infinite rows of one spacing under a plane wave."""

    name = "exact"
    model = "scenario"
    treats = ("materials", "clusters", "cylinders", "beams", "guided", "shapes", "lossy")
    reference_rank = 20
    colour = "#000000"
    marker = "*"

    def check(self, scenario: sb.Scenario, n: int) -> None:
        scenario.infinite_rows(PURPOSE)
        _plane_wave(scenario)

    def solve(self, scenario: sb.Scenario, n: int) -> sb.Solution:
        layout, is_real = scenario.infinite_rows(PURPOSE), scenario.model == "cylinders"
        order = scenario.multipole_order(BOUNDARY_ERROR, 20) if is_real else None
        stack, doubted = (_stack(s, order) for s in (scenario, scenario.perturbed()))
        wave = _response(scenario, stack)
        error, size = _error(scenario, stack, doubted, wave), np.abs(wave.amplitudes).max()
        amplitudes = stack.in_plane(wave.amplitudes)
        wobble = 4 * sys.float_info.epsilon * abs(stack.ks)
        multipoles, estimates, furthest = [], [], 0.0
        for array, member in zip(scenario.arrays, layout.members, strict=True):
            m = member.first + member.sense * np.arange(array.size(n))
            turns = np.exp(1j * wave.phase.value * m)
            multipoles.append(np.outer(turns, amplitudes[member.row]))
            spacings = (
                20 / min(abs(stack.ks), 1) + np.abs(m) + abs(stack.starts[member.row] / stack.step)
            )
            furthest = max(furthest, spacings.max())
            # In an absorbing host the wave grows or fades along the rows, and its error with it.
            estimates.append((error + wobble * spacings * size) * np.abs(turns))
        other = replace(stack, step=-stack.step, starts=stack.starts - stack.step)
        halves = [(stack, [wave]), (other, [_response(scenario, other)])]
        numbers = [
            [
                j
                for j, member in enumerate(layout.members)
                if member.sense == sense and scenario.arrays[j].is_semi_infinite
            ]
            for sense in (1, -1)
        ]
        # The error in the field, beside the first cylinder.
        field_error = 10 * (error + wobble * furthest * size)
        return sb.Solution(
            scenario,
            [part[:, stack.order] for part in multipoles],
            estimates,
            multipoles=multipoles if is_real else None,
            diagnostics={} if scenario.k.imag else _energy(scenario, stack, wave),
            notes=numerics.resonance_notes(numbers, [stack, other], [waves for _, waves in halves]),
            scattered=partial(_scattered, stack, wave, field_error),
            measured=partial(_measured, scenario, order, field_error),
            # With no tip there is nothing to diffract, and nothing to launch a guided wave.
            pattern=lambda angles: (np.zeros(len(angles), complex), np.zeros(len(angles))),
            bloch=halves,
            tails=lambda count: (
                [np.zeros((min(count, 10**6), 2 * stack.order + 1), complex)] * len(multipoles)
            ),
        )


def _stack(scenario: sb.Scenario, order: int | None) -> Stack:
    rows = scenario.infinite_rows(PURPOSE)
    each = [numerics.TMatrix(scenario.t_matrix(scenario.rows[j], order)) for j in rows.numbers]
    return Stack(
        scenario.k, rows.step, np.array(rows.origins), numerics.TMatrix.joined(each).values
    )


def _plane_wave(scenario: sb.Scenario) -> sb.PlaneWave:
    if not isinstance(scenario.incident, sb.PlaneWave):
        raise sb.Unsupported(f"the closed form needs a plane wave, not a {scenario.incident.noun}")
    return scenario.incident


def _heading(scenario: sb.Scenario, stack: Stack) -> float:
    """The angle from the rows to the wave's direction of travel."""
    return math.remainder(_plane_wave(scenario).angle - stack.direction, math.tau) + math.pi


def _response(scenario: sb.Scenario, stack: Stack, turn: float = 0.0) -> BlochWave:
    (wave,) = stack.respond([_heading(scenario, stack) + turn])
    return wave * complex(scenario.incident.field(stack.starts[0]))


def _error(scenario: sb.Scenario, stack: Stack, doubted: Stack, wave: BlochWave) -> float:
    """Near a Wood anomaly or a sharp resonance, the doubt in the angle and in T is magnified."""
    others = [_response(scenario, stack, 8 * sys.float_info.epsilon), _response(scenario, doubted)]
    if stack.order:
        others.append(_response(scenario, _lower(scenario, stack)))
    return max(
        float(np.abs(numerics.with_order(o.amplitudes, stack.order) - wave.amplitudes).max())
        for o in others
    )


def _lower(scenario: sb.Scenario, stack: Stack) -> Stack:
    """At an order that shows the error of this one."""
    checked = scenario.multipole_order(CHECKED_AGAINST, 20)
    return stack.cut(max(min(checked, 3 * stack.order // 4 + 1, stack.order - 1), 1))


def _measured(
    scenario: sb.Scenario,
    order: int | None,
    error: float,
    points: Real,
    measure: Callable[[sb.Scenario, Callable[[Real], Complex], Real], Complex],
) -> tuple[Complex, Real]:
    """As `Solution.measured`."""

    def on(stack: Stack) -> Complex:
        wave = _response(scenario, stack)
        return measure(scenario, lambda at: _scattered(stack, wave, 0, at)[0], points)

    stack = _stack(scenario, order)
    values = on(stack)
    change = np.abs(values - on(_lower(scenario, stack))).reshape(len(points), -1).max(axis=1)
    return values, _field_error(stack, _response(scenario, stack), error, points) + change


def _scattered(stack: Stack, wave: BlochWave, error: float, points: Real) -> tuple[Complex, Real]:
    field = numerics.bloch_field(stack, [wave], [points], whole=True)[:, 0]
    return field, _field_error(stack, wave, error, points)


def _field_error(stack: Stack, wave: BlochWave, error: float, points: Real) -> Real:
    """From the `error` beside the first cylinder, with the rounding in each point's phase."""
    cells = ((numerics.as_complex(points) - stack.starts[0]) / stack.step).real
    rounding = 4 * sys.float_info.epsilon * abs(stack.k) * np.hypot(*points.T)
    if not stack.k.imag:
        return error + rounding
    growth = np.exp(-wave.phase.value.imag * cells)
    return np.asarray((error + rounding * np.abs(wave.amplitudes).max()) * growth)


def _energy(scenario: sb.Scenario, stack: Stack, wave: BlochWave) -> dict[str, float]:
    """The fractions of the incident flux that go back, go onwards, and stay in the cylinders."""
    heading, orders = _heading(scenario, stack), wave.phase.orders(0)
    specular = np.abs(orders.along - stack.ks * math.cos(heading)).argmin()
    onwards, flux = int(math.copysign(1, math.sin(heading))), orders.across.real
    fractions = {}
    for name, side in (("reflected", -onwards), ("transmitted", onwards)):
        waves = stack.radiated(wave, orders, side)
        if name == "transmitted":
            waves[specular] += scenario.incident.field(stack.starts[0])
        fractions[name] = float(np.abs(waves) ** 2 @ flux / flux[specular])
    if scenario.model == "cylinders" or not all(array.is_soft_circle for array in scenario.arrays):
        taken = stack.response.absorbed(wave.amplitudes)
        fractions["absorbed"] = float(4 * taken.sum() / flux[specular])
    return fractions
