"""The true answer: Bloch waves in closed form, and the rest by Wiener-Hopf factors.

One solve goes as follows. The steps are those of "The true answer" in docs/theory.md.

>>> import scatterbench as sb
>>> from scatterbench_converged.quantities.coefficients import coefficients
>>> from scatterbench_converged.search import Search
>>> from scatterbench_converged.structure import Structure

Step 1, `bloch`: the waves that go on for ever along each array. On the wedge each has one, which
the incident wave sets up.

>>> structure = Structure(sb.load_scenario("wedge"), tolerance=1e-8, budget=10_000)
>>> [len(waves) for waves in structure.known.bloch(None).trace.waves]
[1, 1]

Step 2, `sources`: what those waves leave unanswered. Step 3, `remainder`: the answer to that. Each
stack is solved outright, as a `numerics.HalfStack`, and what passes between them is tapered over a
`window`, which `structure` sizes from the `remainder_waves`. Step 4, `search`: the same on longer
windows and at a finer `resolution`, until the `estimate` of the error is below the tolerance.

>>> search = Search(structure, least=1.0)
>>> found = coefficients(search, n=5)
>>> bool(found.estimate.max() < 1e-8)
True

Those modules are all that an ordinary solve uses, with `known` as their cache. The other
`quantities`, such as the field, put further questions to the same search. A sum that does not
oscillate cannot be tapered, and is left to `infinite_sums`.
"""

import scatterbench as sb

from .solver import Converged


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Converged]
