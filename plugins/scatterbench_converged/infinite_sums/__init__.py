"""Sums along a stack whose terms do not oscillate, so that no taper makes them converge.

The coefficients of an ordinary solve need none of this. It serves the far field, the absorbed power
and weakly bound modes; and the solve itself when ks is near mπ.

`continuation` carries a stack's sources beyond the window, by the least squares of `grazing_fit`.
The half stack's answer to them is `endless`: some cells, and then free waves whose sums are known.
`phase_matched` couples such answers between stacks. Where the continuation does not hold, `series`
fits the remainder itself.
"""
