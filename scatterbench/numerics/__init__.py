"""Numerical building blocks, for bundled and outside solvers alike."""

from .bloch_field import bloch_field, bloch_pattern
from .coupling import Coupling
from .factorisation import Factorisation
from .fmm import fmm_obstacle, fmm_sum
from .half_row import half_row_field
from .hankel import as_complex, chunks, hankel0, hankel_matrix, outgoing_waves
from .kernel import Kernel
from .krylov import solve_gmres
from .modes import Mode, guided_modes
from .multipoles import with_order
from .periodic import bloch_orders, row_field
from .phase import Phase
from .preconditioner import Preconditioner
from .radiation import radiated_field, radiated_pattern
from .row import Row, crossing
from .scatterers import Scatterers
from .scattering import Scattering
from .stack import BlochWave, Stack
from .taper import taper
from .trace import Trace, resonance_notes, trace
from .types import Complex, Real

__all__ = [
    "BlochWave",
    "Complex",
    "Coupling",
    "Factorisation",
    "Kernel",
    "Mode",
    "Phase",
    "Preconditioner",
    "Real",
    "Row",
    "Scatterers",
    "Scattering",
    "Stack",
    "Trace",
    "as_complex",
    "bloch_field",
    "bloch_orders",
    "bloch_pattern",
    "chunks",
    "crossing",
    "fmm_obstacle",
    "fmm_sum",
    "guided_modes",
    "half_row_field",
    "hankel0",
    "hankel_matrix",
    "outgoing_waves",
    "radiated_field",
    "radiated_pattern",
    "resonance_notes",
    "row_field",
    "solve_gmres",
    "taper",
    "trace",
    "with_order",
]
