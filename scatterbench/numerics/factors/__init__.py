"""Wiener-Hopf factors, and the solves that they give.

One row of points has the scalar `kernel` K and its `factorisation`. A stack of any scatterers has a
matrix symbol: its `states` make that rational, `matrix_factors` factorises it, and a `half_stack`
is then solved by two runs of a `recurrence`. The `block_system` couples several of them.
"""
