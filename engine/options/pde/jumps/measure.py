"""A model's jumps as tables, in the form that the equation for w needs.

The value is exp(tilt x) w, so w feels jumps of size y at the rate mu(y) = exp(tilt y) nu(y). With zero rates,

    w_t = diffusion w_xx + drift w_x + the integral of (w(x + y) - w(x) - y w_x) mu(y).

Jumps too short for the mesh to feel are counted as diffusion. Jumps longer than `longest` leave the domain wherever
they start, so they are counted as of that length. The drift is what makes the spot a martingale.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.panels import Panels
from engine.models.levy import LevyDynamics

SIDES = np.array([-1.0, 1.0])[:, None, None]
_FINEST = 1e-18  # below this length the density is a pure power law
_SERIES = [1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 0, 0]  # of exp(y) - 1 - y


class Measure(NamedTuple):
    """Each array's first axis runs over the model, then its derivatives in some parameters."""

    panels: Panels  # of lengths, from zero to `longest`
    diffusion: Floats
    drift: Floats
    densities: Floats  # (measures, nu or mu, down or up, panels, points)
    overshoots: Floats  # (measures, nu or mu, down or up): the rates of jumps longer than `longest`


def measure_of(model: LevyDynamics, tilt: int, lengths: Floats, parameters: tuple[str, ...]) -> Measure:
    """`lengths` become edges of panels. The first is the shortest jump to keep, and the last is `longest`."""
    shortest, longest, landmarks = lengths[0], lengths[-1], model.landmarks
    octaves = np.arange(np.log2(_FINEST), np.log2(max(landmarks[-1], longest)) + 1)
    edges = np.unique(np.concatenate([2**octaves, lengths, landmarks[landmarks > 8 * _FINEST]]))
    panels, kept = Panels(edges), slice(*edges.searchsorted([shortest, longest]))
    parts = [_tabulate(model, tilt, panels, kept)]
    steps = dict(zip(model.parameter_names, model.parameter_steps(), strict=True))
    for name in parameters:
        at, step = getattr(model, name), steps[name]
        up, down = (_tabulate(replace(model, **{name: at + bump}), tilt, panels, kept) for bump in (step, -step))
        parts.append([(above - below) / (2 * step) for above, below in zip(up, down, strict=True)])
    return Measure(Panels(np.append(0.0, edges[kept.start : kept.stop + 1])), *map(np.array, zip(*parts, strict=True)))


def _tabulate(model: LevyDynamics, tilt: int, panels: Panels, kept: slice) -> list[Floats]:
    sizes, beyond = SIDES * panels.points, slice(kept.stop, None)
    plain, tilted = model.density(sizes), model.density(sizes, 1)
    own, other, sign = (tilted, plain, -1) if tilt else (plain, tilted, 1)
    variances = panels.integrals(sizes**2 * own).sum(axis=0)
    ratio = variances[0] / variances[1] if variances[1] else 0.0
    diffusion = (model.diffusion**2 + variances[: kept.start].sum() + variances[0] * ratio / (1 - ratio)) / 2
    # The equation must hold for w = exp(sign x), which is the spot, or cash if w is in units of the spot.
    capped = sign * SIDES * np.minimum(panels.points, panels.edges[kept.stop])
    growth = np.where(np.abs(capped) < 0.01, np.polyval(_SERIES, capped) * own, other - (1 + capped) * own)
    growth[:, beyond] = (other - (1 + capped) * own)[:, beyond]
    drift = -sign * (diffusion + panels.integrals(growth)[:, kept.start :].sum())
    both = np.array([plain, own])
    densities = np.concatenate([np.zeros_like(both[:, :, :1]), both[:, :, kept]], axis=2)
    return [diffusion, drift, densities, panels.integrals(both)[:, :, beyond].sum(axis=2)]
