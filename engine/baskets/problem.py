"""A request as an equation: u' = L u in the assets' moving frames, with u in today's money."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.baskets.domain import Domain, choose_domain
from engine.baskets.margins import Asset
from engine.baskets.payoffs import Arithmetic, Extreme, Geometric, Payoff
from engine.models.clayton import ClaytonCopula
from engine.options.rates import TermStructure
from engine.schema.base import years
from engine.schema.basket import BasketOption, BasketRequest
from engine.schema.basket_model import Clayton

_DOMAIN_SHARE = 0.2  # of the tolerance
_LEAST_CROSSING = 0.1  # of the larger deviation
_EXERCISE_SAMPLES = 9  # times at which an American's stake is weighed


class Problem:
    """From a canonical request."""

    def __init__(self, request: BasketRequest) -> None:
        market, model, option = request.market, request.model, request.instrument
        self.expiry = years(option.expiry)
        self.american = option.exercise == "american"
        self.tolerance, self.solver = request.tolerance, request.solver
        self.spots = np.array(market.spots)
        self.assets = [Asset.of(margin, self.expiry) for margin in model.assets]
        self.correlation = np.array(model.correlation)
        self._rate = TermStructure(market.rate)
        self._yields = list(map(TermStructure, market.dividend_yields or ()))
        self.copula = None
        if isinstance(tie := model.jump_dependence, Clayton) and sum(asset.has_jumps for asset in self.assets) > 1:
            self.copula = ClaytonCopula(tie.theta, tie.eta)

        # The price is that of `payoff`, plus a forward contract with these deltas and this cash.
        self.payoff = _payoff(option, len(self.spots))
        self.forward_deltas, self.forward_cash = np.zeros(len(self.spots)), 0.0
        signed = self.payoff.side * np.array(self.payoff.weights)
        if isinstance(self.payoff, Arithmetic) and not self.american and signed.min() >= 0:
            self.forward_deltas = signed * np.exp([-curve.integral(self.expiry) for curve in self._yields])
            self.forward_cash = -self.payoff.side * option.strike * self.discount(self.expiry)
            self.payoff = replace(self.payoff, side=-self.payoff.side)  # which is bounded, and so needs a smaller box

    def discount(self, time: float) -> float:
        return math.exp(-self._rate.integral(time))

    def log_spots(self, time: float, places: Sequence[Floats] | Floats) -> list[Floats]:
        """At each asset's values of y."""
        growth = self._rate.integral(time)
        return [
            math.log(spot) + growth - curve.integral(time) + asset.drift * time + ys
            for spot, curve, asset, ys in zip(self.spots, self._yields, self.assets, places, strict=True)
        ]

    @cached_property
    def size(self) -> float:
        """The larger of the payoff's gain and loss today."""
        return max(map(float, self.payoff.parts([np.array(log) for log in np.log(self.spots)])))

    @cached_property
    def covariance(self) -> Floats:
        """Of the diffusions, per year."""
        volatilities = [asset.dynamics.diffusion for asset in self.assets]
        covariance: Floats = self.correlation * np.outer(volatilities, volatilities)
        return covariance

    @cached_property
    def smoothing_share(self) -> float:
        """The part of the diffusion across the payoff's kinks that the correlations do not cancel."""
        normals = self.payoff.normals(np.log(self.spots))
        exposures = normals * np.sqrt(np.diag(self.covariance))
        across, apart = np.sum(exposures @ self.correlation * exposures, axis=1), np.sum(exposures**2, axis=1)
        return float(np.clip(np.min(across / apart, where=apart > 0, initial=1.0), 0.0, 1.0))

    @cached_property
    def domain(self) -> Domain:
        domain = choose_domain(self.assets, self.payoff, self._stake, _DOMAIN_SHARE * self.tolerance)
        if not self.follows_ridge:
            return domain
        lengths = np.diff(domain.ends)
        margins = (lengths.max() - lengths) / 2 + max(abs(self.lead(time)) for time in self._exercise_times)
        return domain._replace(ends=domain.ends + margins * [-1, 1])

    @cached_property
    def lengths(self) -> Floats:
        """Of the domain's sides."""
        return np.diff(self.domain.ends).ravel()

    @property
    def has_ridge(self) -> bool:
        """Whether the holder may exercise on a kink that the payoff falls away from."""
        return self.american and isinstance(self.payoff, Extreme) and self.payoff.rank != self.payoff.side

    @cached_property
    def follows_ridge(self) -> bool:
        """Whether the grid is laid along the ridge. The convection of that needs a diffusion across it."""
        if not self.has_ridge or self.solver.method in ("two_scale", "wavelet"):
            return False
        across = self.expiry * float(np.trace(self.covariance) - 2 * self.covariance[0, 1])
        return across > (_LEAST_CROSSING * max(asset.deviation for asset in self.assets)) ** 2

    def lead(self, time: float) -> float:
        """How far the first asset's frame has moved beyond the mean of two assets' frames."""
        first, second = np.array(self.log_spots(time, np.zeros(2))) - np.log(self.spots)
        return float(first - second) / 2

    @property
    def _exercise_times(self) -> list[float]:
        return np.linspace(0, self.expiry, _EXERCISE_SAMPLES).tolist() if self.american else [self.expiry]

    def _stake(self, ends: Floats) -> float:
        """The gain is monotone in each spot, so it is largest at a corner."""
        times = self._exercise_times
        gains = (self.payoff.parts(np.ix_(*self.log_spots(time, ends)))[0].max() for time in times)
        return max(1e-300, *(self.discount(time) * float(gain) for time, gain in zip(times, gains, strict=True)))


def _payoff(option: BasketOption, assets: int) -> Payoff:
    terms = option.weights_for(assets), option.strike, 1 if option.right == "call" else -1
    if option.payoff in ("min", "max"):
        return Extreme(*terms, rank=1 if option.payoff == "max" else -1)
    return Arithmetic(*terms) if option.payoff == "arithmetic" else Geometric(*terms)
