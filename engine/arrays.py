"""Names for the array types used throughout the engine."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Indices = NDArray[np.int32]  # of a sparse matrix
Flags = NDArray[np.bool_]
