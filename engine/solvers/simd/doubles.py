"""The bits of a double, for the functions that take one apart."""

import math

import numpy as np

MANTISSA_BITS = 52
BIAS = 1023  # of the exponent
# Less these bits, a number's exponent is the whole number nearest to its binary log.
ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
