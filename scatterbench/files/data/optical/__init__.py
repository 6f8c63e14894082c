"""Measured refractive indices, against the wavelength in vacuum.

`reading` chooses between `database`, for the records of refractiveindex.info with their `formulas`,
and `plain`, for any table. Both give a `measured.MeasuredIndex`.
"""
