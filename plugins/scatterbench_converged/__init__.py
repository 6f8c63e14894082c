"""The true answer: Bloch waves in closed form, and the rest by Wiener-Hopf factors.

Read the first two sections of docs/true-answer.md before this code. The four steps are run by hand
below. In a real solve the last step calls the others, when it first needs them:

    Converged.solve -> coefficients -> Search.run -> solve_window -> Known.sources -> Known.bloch

>>> import scatterbench as sb
>>> from scatterbench_converged.errors import total
>>> from scatterbench_converged.quantities.coefficients import coefficients
>>> from scatterbench_converged.remainder import solve_window
>>> from scatterbench_converged.resolution import Resolution
>>> from scatterbench_converged.search import Search
>>> from scatterbench_converged.structure import Structure
>>> from scatterbench_converged.window import Window

Step 1, `bloch`: the waves that go on for ever along each array. On the wedge each has one, which
the incident wave sets up. The argument is the order of the multipoles, which is None for points.

>>> structure = Structure(sb.load_scenario("wedge"), tolerance=1e-8, budget=10_000)
>>> [len(waves) for waves in structure.known.bloch(None).trace.waves]
[1, 1]

Step 2, `sources`: put into the equations, those waves leave a residual, which decays along each
array. The `core` is the length that holds all the tips and crossings.

>>> sources = structure.known.sources(None).first([101, 101], structure.core)
>>> bool(abs(sources[0][100, 0]) < abs(sources[0][0, 0]) / 5)
True

Step 3, `remainder`: the solution that those sources drive. Each stack is solved outright, as a
`numerics.HalfStack`, and what passes between stacks is tapered over a `window`. The spacing is 0.1,
so this one is flat for 30 cylinders, and then fades over 60.

>>> window, resolution = Window(3.0, 6.0, sharpness=20), Resolution(order=None, accuracy=1e-9)
>>> solved = solve_window(structure, structure.known, window, resolution, tolerance=1e-10)

Step 4, `search`: step 3 on longer windows and at a finer `resolution`, until the `estimate` of the
error is below the tolerance. The length `least` stays flat, however small the budget.

>>> found = coefficients(Search(structure, least=1.0), n=5)
>>> bool(total(found.errors).max() < 1e-8)
True
>>> bool(abs(found.multipoles[0] - solved.multipoles(0, 6)).max() < 1e-8)
True

The other modules serve those steps:

    solver            the options, the time limit, and the `Solution` that is returned
    known             a cache of all that is the same for every window
    structure         what is known before a solve: the modes, and the first resolution
    remainder_waves   the waves that the remainder holds far out, which the window must serve
    footprints        where a beam lands, which the window must hold
    sizing, budget    the length of the first window, its growth, and its limit
    sent_orders       the orders that a shape sends out most, which a step must take in
    errors, causes    the sum of the errors of all stages, and why an answer falls short
    t_matrix_error    the error that comes from the T-matrices
    amplitude         the scaling that keeps a guided wave's tolerance free of the unit of length
    absorbing         all that an absorbing host changes
    finite_points     the one case that needs no search
    quantities        the coefficients, the field and so on, each of which runs the same search
    infinite_sums     sums that do not oscillate: only for the far field, powers, and ks near mπ
"""

import scatterbench as sb

from .solver import Converged


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Converged]
