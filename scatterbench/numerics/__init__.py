"""Numerical building blocks, for bundled and outside solvers alike."""

from .coupling import Coupling
from .factorisation import Factorisation
from .fmm import fmm_obstacle, fmm_sum
from .hankel import as_complex, chunks, hankel0, hankel_matrix, outgoing_waves
from .kernel import Kernel
from .krylov import solve_gmres
from .periodic import bloch_orders, row_field
from .preconditioner import Preconditioner
from .radiation import radiated_field
from .row import Row, crossing
from .taper import taper
from .types import Complex, Real

__all__ = [
    "Complex",
    "Coupling",
    "Factorisation",
    "Kernel",
    "Preconditioner",
    "Real",
    "Row",
    "as_complex",
    "bloch_orders",
    "chunks",
    "crossing",
    "fmm_obstacle",
    "fmm_sum",
    "hankel0",
    "hankel_matrix",
    "outgoing_waves",
    "radiated_field",
    "row_field",
    "solve_gmres",
    "taper",
]
