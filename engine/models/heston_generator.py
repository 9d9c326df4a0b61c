"""Heston's generator, as `pde` discretises it."""

import numpy as np

from engine.arrays import Floats
from engine.fem.dilation import VV, XV, XX, V, X
from engine.jit import kernel
from engine.models.heston_transform import Parameters


@kernel
def coefficients(parameters: Parameters, variances: Floats, fade: Floats, tilt: int) -> Floats:
    """In the rows of `fem.dilation`, where the value is exp(tilt x) w, rates are zero, and sigma is times `fade`:

        v/2 w_xx + (tilt - 1/2) v w_x + rho sigma v w_xv + sigma^2 v/2 w_vv + drift w_v,
        drift = kappa (theta - v) + tilt rho sigma v.

    The shape is (5, 6, variances): the generator's, then their derivatives in kappa, theta, sigma and rho.
    """
    _, kappa, theta, sigma, rho = parameters
    terms = np.zeros((5, 6, len(variances)))
    for node, variance in enumerate(variances):
        own, faded = terms[:, :, node], variance * fade[node]
        own[0, X], own[0, XX], own[0, XV] = (tilt - 0.5) * variance, variance / 2, rho * sigma * faded
        own[0, V], own[0, VV] = kappa * (theta - variance), sigma**2 / 2 * fade[node] * faded
        own[1, V], own[2, V] = theta - variance, kappa
        own[3, VV], own[3, XV], own[4, XV] = sigma * fade[node] * faded, rho * faded, sigma * faded
        for operator in range(len(own)):
            own[operator, V] += tilt * own[operator, XV]
    return terms
