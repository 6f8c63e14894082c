"""The true answer: Bloch waves in closed form, and the rest tapered until it stops changing.

One solve goes as follows. The steps are those of "The true answer" in docs/theory.md.

>>> import scatterbench as sb
>>> from scatterbench_converged.coefficients import coefficients
>>> from scatterbench_converged.search import Search
>>> from scatterbench_converged.structure import Structure

Step 1, `bloch` and `guided`: the waves that go on for ever along each array. On the wedge one array
has two Bloch waves, since the other reflects the incident wave on to it.

>>> structure = Structure(sb.load_scenario("wedge"), tolerance=1e-8, budget=10_000)
>>> [len(waves) for waves in structure.known.bloch(None).trace.waves]
[1, 1]

Step 2, `sources`: what those waves leave unanswered. Step 3, `remainder`: the answer to that, on a
tapered `window`, which `structure` sizes from the `families` of waves that are left in it. Step 4,
`search`: the same on longer windows and at higher orders, until what is asked for stops changing.

>>> search = Search(structure, least=1.0)
>>> found = coefficients(search, n=5)
>>> bool(found.estimate.max() < 1e-8)
True

`field`, `far_field` and `outflow` put further questions to the same search. Near ks = mπ no window
is long enough, and step 3 also takes out the `tails`, as measured at `patches` along the arrays.
"""

import scatterbench as sb

from .solver import Converged


@sb.hookimpl
def scatterbench_solvers() -> list[type[sb.Solver]]:
    return [Converged]
