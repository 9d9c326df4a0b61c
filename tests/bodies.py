"""Request bodies for the tests of the service."""

import itertools

from workers import samples

_spots = (100 + step / 1000 for step in itertools.count())


def european(**terms):
    """A quick request. Each has a spot of its own, so that no test meets another's cache entry."""
    return {
        "market": {"spot": next(_spots), "rate": 0.05},
        "model": {"type": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.05, "sigma": 0.6, "rho": -0.7},
        "instrument": {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1} | terms,
    }


def closed_form(**terms):
    return european(**terms) | {"model": {"type": "black_scholes", "sigma": 0.2}}


def slow(work_budget=300, **terms):
    """A solve of a second or more, which ends when its budget is spent."""
    return european(exercise="american", **terms) | {"solver": {"tolerance": 1e-12, "work_budget": work_budget}}


def endless(**terms):
    """The longest solve there is, for a test to cancel."""
    return slow(5000, **terms)


def endless_jobs():
    """Route -> a body that takes many seconds, for every kind of job."""
    spot = next(_spots)
    put = {"right": "put", "exercise": "american"}
    quotes = [
        put | {"expiry": expiry, "strike": strike, "implied_vol": 0.2 + (100 - strike) / 1000 / expiry**0.5}
        for expiry in (0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3)
        for strike in range(80, 125, 5)
    ]
    tight = {"solver": {"tolerance": 1e-9, "work_budget": 20_000}}
    basket = samples.BASKET_PUT | {"market": {"spots": [spot, 95], "rate": 0.05}}
    return {
        "/price": endless(),
        "/price/batch": {"requests": [endless(expiry=years) for years in (1, 2, 3)]},
        "/price/basket": basket | {"instrument": basket["instrument"] | put} | tight,
        "/price/storage": samples.LEASE | {"market": {"spot": spot / 30, "rate": 0.04}} | tight,
        "/calibrate": {"market": {"spot": spot, "rate": 0.05}, "model": {"type": "bates"}, "quotes": quotes},
    }
