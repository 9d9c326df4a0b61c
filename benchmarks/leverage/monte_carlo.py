"""Paths of `stochastic_local_vol`, at flat rates. It shares no code with the engine."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from benchmarks.draws import Body


def spots_at(market: Body, model: Body, dates: list[float], paths: int, steps: int, seed: int) -> Iterator[np.ndarray]:
    """At each date, after any dividend, with this many `steps` to each row of the leverage. v is drawn exactly."""
    random = np.random.default_rng(seed)
    kappa, theta, sigma, rho = (model[name] for name in ("kappa", "theta", "sigma", "rho"))
    drift = market["rate"] - market.get("dividend_yield", 0.0)
    dividends = {dividend["time"]: dividend["amount"] for dividend in market.get("dividends", ())}
    spots = np.full(paths, float(market["spot"]))
    variances = np.full(paths, float(model["v0"]))
    for start, end in pairwise(sorted({0.0, *dates, *(t for t in (*model["times"], *dividends) if t < dates[-1])})):
        row = model["leverage"][min(int(np.searchsorted(model["times"], (start + end) / 2)), len(model["times"]) - 1)]
        step = (end - start) / steps
        scale = -(sigma**2) * math.expm1(-kappa * step) / (4 * kappa)
        for _ in range(steps):
            centrality = variances * math.exp(-kappa * step) / scale
            later = scale * random.noncentral_chisquare(4 * kappa * theta / sigma**2, centrality)
            accrued = (variances + later) / 2 * step
            shared = (later - variances - kappa * (theta * step - accrued)) / sigma
            noise = rho * shared + np.sqrt((1 - rho**2) * accrued) * random.standard_normal(paths)
            leverage = np.interp(spots, model["spots"], row)
            spots = spots * np.exp(drift * step + leverage * noise - leverage**2 * accrued / 2)
            variances = later
        spots = np.maximum(spots - dividends.get(end, 0.0), 0.0)
        if end in dates:
            yield spots


def mean_and_error(payoffs: np.ndarray) -> tuple[float, float]:
    return float(payoffs.mean()), float(payoffs.std() / math.sqrt(len(payoffs)))
