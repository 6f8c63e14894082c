"""The scattering by one body.

`outline` places nodes on a closed curve, and `operators` makes the single and double layers on
them. `equations` solves for the field on the curve under each regular wave, which gives the
T-matrix. `levels` compares that with a solve on fewer nodes, with `probes` for the resonances that
both may miss, and `refinement` adds nodes until it stops changing. `result` holds the last two
solves. `potentials` turns their values into the field anywhere, once `arriving` has found the waves
that reach the scatterer.
`symmetries` measures and restores reciprocity and the conservation of energy.

Circles stand apart. `concentric` solves one of any layers by separating the variables, with
`elastic` for its solids, and `interior` continues the field into it.
"""
