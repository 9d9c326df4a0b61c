"""Vega from the dual solution z.

A change in the equation's right side, dL, changes the price by the integral of z dL w. For the volatility that is
vol x dvol x (w_xx + (2 tilt - 1) w_x).
"""

import numpy as np

from engine.arrays import Floats
from engine.fem.lobatto import gauss_rule
from engine.fem.slabs import sweeps
from engine.fem.slabs.slab import GAUSS, Slab, mode_values
from engine.options.dwr.refinement import DwrRefinement


def vega_map(refinement: DwrRefinement, slabs: list[Slab], fields: list[Floats]) -> Floats:
    """Vega by node of the surface, from one dual solve."""
    model, frame = refinement.problem.model, refinement.problem.frame
    places, weights = gauss_rule(GAUSS)
    in_time = mode_values(refinement.modes + 1, places)
    vegas = np.zeros_like(model.vols)

    def add(index: int, dual: Floats) -> None:
        slab, line = slabs[index], slabs[index].lines[2]
        w = in_time @ sweeps.raised(fields[index])[:, :, 0].T
        z = (slab.end - slab.start) * weights[:, None] * (in_time @ dual[:, :, 0].T)
        slopes = np.diff(w[:, ::2]) / line.widths
        # By Simpson's rule in each cell. w_xx is the jump of the slope at each vertex.
        rises, masses = slopes * line.widths, np.zeros_like(w)
        masses[:, 1::2] = 4 / 6 * rises
        masses[:, :-1:2] += rises / 6
        masses[:, 2::2] += rises / 6
        masses *= 2 * frame.tilt - 1
        masses[:, 2:-1:2] += np.diff(slopes)
        dates, spots = frame.claim.expiry - slab.times, np.exp(line.nodes)
        model.add_to_nodes(dates, spots, model.sample(dates, spots)[0] * masses * z, vegas)

    duals = sweeps.backward(slabs, refinement.equation, refinement.modes + 1, [refinement.price_loads(slabs)])
    for index, _, dual in refinement.swept(slabs[::-1], duals, budgeted=False):
        add(index, dual)
    return vegas
