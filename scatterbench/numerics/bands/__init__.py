"""The bands of a lattice that fills the plane, with one scatterer in each cell.

`zone` gives the Bloch vectors to visit. At each, `lattice_sums` gives the field of all the other
cells, and `smooth_response` the cell's own response, both as functions of k. `counting` makes of
the two the number of bands below any k, and so finds each of them.
"""
