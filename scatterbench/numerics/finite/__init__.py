"""Multiple scattering by finitely many cylinders.

`scattering` is the way in. It takes groups of `scatterers`, and either factorises their matrix
(`cloud`) or runs `krylov` on a `fast_system`, whose rows have a `preconditioner`.
"""
