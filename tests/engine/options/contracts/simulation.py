"""A Monte Carlo of each contract from its term sheet, under a local volatility. It shares no code with the engine."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator


class Paths:
    """Log-Euler steps on an even grid, which must hold every date. A dividend drops the spot at the end of its step."""

    def __init__(self, market, model, expiry, steps, count, seed):
        random, self.step, self.rate = np.random.default_rng(seed), expiry / steps, market["rate"]
        in_time = RegularGridInterpolator([model["times"]], np.array(model["vols"]))
        drops = {self.index(dividend["time"]): dividend["amount"] for dividend in market["dividends"]}
        self.spots = np.full((steps + 1, count), float(market["spot"]))
        self.before_drops, self.variances = self.spots.copy(), np.empty((steps, count))
        for step in range(steps):
            row = in_time(min((step + 0.5) * self.step, model["times"][-1]) * np.ones(1))[0]
            variance = self.variances[step] = np.interp(self.spots[step], model["spots"], row) ** 2 * self.step
            growth = (self.rate - market["dividend_yield"]) * self.step - variance / 2
            self.before_drops[step + 1] = self.spots[step] * np.exp(
                growth + np.sqrt(variance) * random.normal(size=count)
            )
            self.spots[step + 1] = np.maximum(self.before_drops[step + 1] - drops.get(step + 1, 0.0), 1e-12)
        self._random = random

    def index(self, time):
        assert abs(time / self.step - round(time / self.step)) < 1e-6
        return round(time / self.step)

    def at(self, time):
        return self.spots[self.index(time)]

    def discount(self, time):
        return np.exp(-self.rate * time)

    def first_touch(self, lower, upper, times):
        """Its time, or infinity. With no `times`, a Brownian bridge says whether there was one within a step."""
        first = np.full(self.spots.shape[1], np.inf)
        for time in reversed(times or self.step * np.arange(1, len(self.spots))):
            step = self.index(time)
            hit = (self.spots[step] <= lower) | (self.spots[step] >= upper)
            for level in [level for level in (lower, upper) if times is None and 0 < level < np.inf]:
                product = np.log(self.spots[step - 1] / level) * np.log(self.before_drops[step] / level)
                hit |= self._random.random(len(first)) < np.exp(-2 * np.maximum(product, 0) / self.variances[step - 1])
            first[hit] = time
        return first


def present_values(terms, paths):
    """One for each path."""
    expiry = terms["expiry"]
    side, discount, last = 1 if terms.get("right") == "call" else -1, paths.discount(expiry), paths.at(expiry)
    if terms["type"] == "autocallable":
        return note(terms, paths)[0]
    if terms["type"] == "digital":
        return discount * last * (side * (last - terms["strike"]) > 0)
    if terms["type"] == "asian":
        past = terms.get("past_fixings", [])
        mean = (sum(past) + sum(map(paths.at, terms["fixing_times"]))) / (len(past) + len(terms["fixing_times"]))
        return discount * np.maximum(side * (mean - terms["strike"]), 0)
    first = paths.first_touch(terms.get("lower", 0), terms.get("upper", np.inf), terms.get("monitoring_times"))
    hit, at_touch = np.isfinite(first), paths.discount(np.minimum(first, expiry))
    if terms["type"] == "touch":
        if terms["pays_on"] == "no_touch":
            return discount * ~hit
        return hit * (discount if terms.get("paid") == "at_expiry" else at_touch)
    plain, rebate = discount * np.maximum(side * (last - terms["strike"]), 0), terms.get("rebate", 0)
    return (
        np.where(hit, rebate * at_touch, plain) if terms["knock"] == "out" else np.where(hit, plain, rebate * discount)
    )


def note(terms, paths):
    """Each path's present value, the time of its call or infinity, and whether it ends at a loss."""
    reference, times, expiry = terms["reference"], terms["observation_times"], terms["expiry"]
    count = paths.spots.shape[1]
    value, owed, called = np.zeros(count), np.full(count, terms.get("missed_coupons", 0)), np.full(count, np.inf)
    for time, level in zip(times, np.broadcast_to(terms["autocall_level"], len(times)), strict=True):
        alive, pays = np.isinf(called), paths.at(time) >= terms["coupon_level"] * reference
        value += alive * pays * terms["coupon"] * (1 + owed) * paths.discount(time)
        owed = np.where(pays, 0, owed + terms.get("memory", False))
        called[alive & (paths.at(time) >= level * reference) & (time < expiry)] = time
    watched = terms.get("knock_in_times", [expiry])
    first = paths.first_touch(terms["knock_in_level"] * reference, np.inf, None if watched == "continuous" else watched)
    share = np.minimum(paths.at(expiry) / (terms.get("strike_level", 1) * reference), 1)
    repaid = np.where(np.isinf(called) & (np.isfinite(first) | terms.get("knocked_in", False)), share, 1.0)
    return terms["notional"] * (value + repaid * paths.discount(np.minimum(called, expiry))), called, repaid < 1
