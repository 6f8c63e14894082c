"""Numerical building blocks, for bundled and outside solvers alike."""

from .deadline import OutOfTime, allowance, seconds_left, time_limit
from .factors.block_system import BlockSystem
from .factors.factorisation import Factorisation
from .factors.half_stack import HalfStack
from .factors.kernel import Kernel
from .finite.krylov import solve_gmres
from .finite.local import local_coefficients
from .finite.preconditioner import Preconditioner
from .finite.scatterers import Scatterers
from .finite.scattering import FreeWaves, Scattering
from .periodic.bloch_field import bloch_field, bloch_pattern
from .periodic.half_row import half_row_field, row_field
from .periodic.modes import Mode, guided_modes
from .periodic.phase import Phase, bloch_orders
from .periodic.stack import BlochWave, Stack
from .periodic.tail import Launched, Tail, launched
from .periodic.trace import Trace, landings, resonance_notes, trace
from .sums.coupling import Coupling
from .sums.exponential_sums import FourierSum
from .sums.fmm import fmm_obstacle, fmm_sum
from .sums.radiation import radiated_field, radiated_pattern
from .sums.row import Row, crossing
from .sums.taper import taper
from .threads import one_blas_thread
from .types import Complex, Real
from .waves.hankel import as_complex, chunks, hankel0, hankel_matrix, outgoing_waves
from .waves.multipoles import with_order
from .waves.t_matrix import TMatrix

__all__ = [
    "BlochWave",
    "BlockSystem",
    "Complex",
    "Coupling",
    "Factorisation",
    "FourierSum",
    "FreeWaves",
    "HalfStack",
    "Kernel",
    "Launched",
    "Mode",
    "OutOfTime",
    "Phase",
    "Preconditioner",
    "Real",
    "Row",
    "Scatterers",
    "Scattering",
    "Stack",
    "TMatrix",
    "Tail",
    "Trace",
    "allowance",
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
    "landings",
    "launched",
    "local_coefficients",
    "one_blas_thread",
    "outgoing_waves",
    "radiated_field",
    "radiated_pattern",
    "resonance_notes",
    "row_field",
    "seconds_left",
    "solve_gmres",
    "taper",
    "time_limit",
    "trace",
    "with_order",
]
