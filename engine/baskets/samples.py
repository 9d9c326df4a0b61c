"""A small request that calls the baskets' kernel."""

from engine.baskets.pricing import price
from engine.schema.basket import BasketRequest

_SAMPLE = {
    "market": {"spots": [100, 100], "rate": 0.05},
    "model": {"assets": [{"type": "black_scholes", "sigma": 0.2}] * 2},
    "instrument": {"payoff": "arithmetic", "right": "put", "strike": 100, "expiry": 1},
    "solver": {"method": "two_scale", "tolerance": 0.1},
}


def warm_up() -> None:
    """Compile the one kernel, or load it from the disk cache, and build the tables that every solve uses."""
    price(BasketRequest.model_validate(_SAMPLE))
