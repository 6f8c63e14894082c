"""Fast sums of cylindrical waves.

`coupling` gives the field of one `row` on another. It has `partition` cut their matrix into blocks,
and applies a block through the nodes of a `contour`, by `exponential_sums`. `radiation` gives the
field at any points, with `fmm` where that is the quicker. A `taper` makes an endless sum converge.
"""
