"""The volatilities of many Europeans, with their derivatives in a model's parameters, by Lewis's integral.

The integral and its contours are those of `analytic.fourier`. Here the factors exp(i z k) of an expiry's
strikes are kept as a matrix, so that new parameters cost one exponent and one matrix product. The rule is checked at
every use against the one with every other node, and is laid out again when it no longer suits the model.
"""

import math
from typing import Protocol

import numpy as np

from engine.arrays import Complexes, Floats, Integers
from engine.calibration.fitter import Targets
from engine.calibration.quotes import by_expiry
from engine.models import black
from engine.options.analytic.contour import ANGLES, PROBES, choose_contours, contour

_FIRST_STEP = 0.11
_RADIANS_PER_STEP = 4.0
_TAIL_SHARE, _LEAST_TAIL = 1e-4, 1e-15
_LEAST_VALUE = 1e-12  # below this a time value is lost in rounding
_FEW_NODES = 80  # of one contour
_MOST_NODES = 8192
_MOST_FACTORS = 8_000_000  # in all the matrices: 128 MB


class Transformable(Protocol):
    def exponent(self, expiry: float, points: Complexes, rows: int) -> Complexes:
        """log E[exp(i z X)], then its derivatives in expiry and in each parameter."""


class FourierPricer:
    def __init__(self, targets: Targets, parameters: int, accuracy: float) -> None:
        """`accuracy` is in volatility, and is asked of the rule with half the nodes."""
        self._log_strike = targets.log_strike
        self._root_time = np.sqrt(targets.expiry)
        self._strike, self._rows = np.exp(targets.log_strike), 2 + parameters
        slopes = black.slopes(targets.log_strike, targets.vols * self._root_time) * self._root_time
        allowed = np.fmax(accuracy * slopes, _LEAST_VALUE) / self._strike
        most_nodes = min(_MOST_FACTORS // len(slopes), _MOST_NODES)
        self._smiles = [
            (places, _Smile(expiry, -targets.log_strike[places], allowed[places], most_nodes))
            for expiry, places in by_expiry(targets.expiry)
        ]

    @property
    def accurate(self) -> bool:
        """Whether the last prices passed their check."""
        return all(smile.accurate for _, smile in self._smiles)

    def vols(self, model: Transformable) -> tuple[Floats, Floats]:
        """The volatilities, and their derivatives: (targets, parameters)."""
        sums = np.empty((len(self._strike), self._rows))
        for places, smile in self._smiles:
            sums[places] = smile.integrals(model, self._rows)
        values = np.minimum(self._strike, 1.0) - self._strike * sums[:, 0]
        deviations = black.deviations_of(self._log_strike, np.maximum(values, _LEAST_VALUE))
        vegas = black.slopes(self._log_strike, deviations) * self._root_time
        per_value = np.where(values > _LEAST_VALUE, -self._strike / vegas, 0.0)
        return deviations / self._root_time, per_value[:, None] * sums[:, 2:]


class _Smile:
    """The quadrature for the strikes of one expiry."""

    def __init__(self, expiry: float, log_moneyness: Floats, allowed: Floats, most_nodes: int) -> None:
        self._expiry, self._log_moneyness, self._allowed, self._most_nodes = expiry, log_moneyness, allowed, most_nodes
        self._points = np.empty(0, np.complex128)
        self.accurate = False

    def integrals(self, model: Transformable, rows: int) -> Floats:
        """For each strike: the integral, its change with half the nodes, and its derivatives."""
        if self.accurate:
            sums = self._sum(model, rows)
            if self.accurate:
                return sums
        choices, ends, steps = self._choose(model)
        while True:
            is_finest = self._lay_out(choices, ends, steps)
            sums = self._sum(model, rows)
            if self.accurate or is_finest or not np.isfinite(sums[:, 0]).all():
                return sums
            steps *= 0.6

    def _choose(self, model: Transformable) -> tuple[Integers, Floats, Floats]:
        """Each strike's contour, with its end and step. Every contour costs nodes, so the fewest that will do."""
        plans = []
        for angles in (1, 3, len(ANGLES)):
            probes = PROBES[: angles * len(PROBES) // len(ANGLES)]
            exponents = model.exponent(self._expiry, probes, 1)[0]
            choices, ends, speeds = choose_contours(probes, exponents, self._log_moneyness)
            steps = np.minimum(_FIRST_STEP, _RADIANS_PER_STEP / speeds)
            nodes = sum(ends[choices == own].max() / steps[choices == own].min() for own in set(choices.tolist()))
            plans.append((nodes, (choices, ends, steps)))
            if nodes < _FEW_NODES * (angles + 1):
                break
        return min(plans, key=lambda plan: plan[0])[1]

    def _sum(self, model: Transformable, rows: int) -> Floats:
        terms = model.exponent(self._expiry, self._points, rows)
        transform = np.exp(terms[0] + self._phases)
        terms[0], terms[1] = 1.0, self._signs
        terms *= transform
        sums: Floats = self._factors @ terms.view(np.float64).T
        # What is cut off does not shrink with the step, so it must be negligible by itself.
        reaches = all(abs(transform[last]) <= bound for last, bound in self._tails)
        self.accurate = reaches and bool((np.abs(sums[:, 1]) <= self._allowed).all())
        return sums

    def _lay_out(self, choices: Integers, ends: Floats, steps: Floats) -> bool:
        """Join the contours that the strikes chose. True if one of them has all the nodes that it may."""
        pieces, blocks, is_finest = [], [], False
        self._tails: list[tuple[int, float]] = []  # each contour's last node, and how large the transform may be there
        chosen = sorted(set(choices.tolist()))
        for choice in chosen:
            strikes = np.flatnonzero(choices == choice)
            end = ends[strikes].max()
            least_step = end * len(chosen) / self._most_nodes
            step = max(steps[strikes].min(), least_step)
            is_finest |= step == least_step
            points, slopes = contour(ANGLES[choice], np.arange(0, end + step, step))
            weights = slopes * (step / math.pi) / (points * (points + 1j))
            weights[0] /= 2
            # The strike whose factor decays least goes with the exponent, so that neither overflows alone.
            moneyness = self._log_moneyness[strikes]
            slowest = moneyness.min() if ANGLES[choice] > 0 else moneyness.max()
            blocks.append((strikes, weights * np.exp(np.outer(moneyness - slowest, 1j * points))))
            pieces.append((points, 1j * slowest * points, 1.0 - 2 * (np.arange(len(points)) % 2)))
        self._points, self._phases, self._signs = map(np.concatenate, zip(*pieces, strict=True))
        factors = np.zeros((len(choices), len(self._points)), np.complex128)
        start = 0
        for strikes, block in blocks:
            factors[strikes, start : start + block.shape[1]] = block.conj()
            start += block.shape[1]
            bounds = np.maximum(_TAIL_SHARE * self._allowed[strikes], _LEAST_TAIL) / np.abs(block[:, -1])
            self._tails.append((start - 1, float(bounds.min())))
        self._factors = factors.view(np.float64)  # a real product with this is the complex one's real part
        return bool(is_finest)
