"""Cylindrical waves, one cylinder at a time.

`hankel` evaluates them. `multipoles` moves them from one centre to another, by Graf's addition
theorem. `t_matrix` turns the waves that arrive at a scatterer into those that leave it.
"""
