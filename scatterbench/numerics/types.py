"""Array type aliases, and the size of rounding."""

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

EPS = float(np.finfo(float).eps)
# The relative rounding error in ka, and in the Bessel functions of it, is no more than this.
KA_ROUNDING = 2e-15
