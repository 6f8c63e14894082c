"""Rows that go on for ever, and the Bloch waves on them.

A Bloch wave is a `phase` and an amplitude. `half_row` sums its field, by `steepest_descent`. From
those sums a `stack` of rows has a small matrix, which gives its response to a plane wave, and whose
zeros are its `modes`. `trace` follows plane waves from stack to stack, and `bloch_field` adds up
what the resulting Bloch waves radiate. `lattice` repeats one row across the plane.
"""
