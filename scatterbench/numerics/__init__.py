"""Numerical building blocks, for bundled and outside solvers alike."""

from .factors.factorisation import Factorisation
from .factors.kernel import Kernel
from .finite.krylov import solve_gmres
from .finite.preconditioner import Preconditioner
from .finite.scatterers import Scatterers
from .finite.scattering import FreeWaves, Scattering
from .periodic.bloch_field import bloch_field, bloch_pattern
from .periodic.half_row import half_row_field, row_field
from .periodic.modes import Mode, guided_modes
from .periodic.phase import Phase, bloch_orders
from .periodic.stack import BlochWave, Stack
from .periodic.trace import Trace, resonance_notes, trace
from .sums.coupling import Coupling
from .sums.fmm import fmm_obstacle, fmm_sum
from .sums.radiation import radiated_field, radiated_pattern
from .sums.row import Row, crossing
from .sums.taper import taper
from .types import Complex, Real
from .waves.hankel import as_complex, chunks, hankel0, hankel_matrix, outgoing_waves
from .waves.multipoles import with_order
from .waves.t_matrix import TMatrix

__all__ = [
    "BlochWave",
    "Complex",
    "Coupling",
    "Factorisation",
    "FreeWaves",
    "Kernel",
    "Mode",
    "Phase",
    "Preconditioner",
    "Real",
    "Row",
    "Scatterers",
    "Scattering",
    "Stack",
    "TMatrix",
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
