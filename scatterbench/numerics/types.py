"""Array type aliases, and the size of rounding."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
#: A float; or a complex number, if the host absorbs. Code for a lossless host takes it as a float.
Wavenumber = float | Any

EPS = float(np.finfo(float).eps)
# The relative rounding error in ka, and in the Bessel functions of it, is no more than this.
KA_ROUNDING = 2e-15
