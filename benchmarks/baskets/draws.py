"""Random basket requests, with parameters in the ranges that markets give."""

import numpy as np

from benchmarks.draws import Body, log_uniform
from engine.baskets import price
from engine.schema.basket import BasketRequest, BasketResult

DIFFUSIVE = ("black_scholes", "merton", "kou")
PURE_JUMP = ("variance_gamma", "nig", "cgmy", "meixner")
PAYOFFS = ("arithmetic", "spread", "geometric", "min", "max")

_RANGES = {
    "black_scholes": {"sigma": (0.1, 0.5)},
    "merton": {"sigma": (0.1, 0.35), "intensity": (0.1, 1.5), "jump_mean": (-0.2, 0.05), "jump_std": (0.05, 0.2)},
    "kou": {"sigma": (0.1, 0.35), "intensity": (0.5, 4), "p_up": (0.2, 0.5), "eta_up": (10, 30), "eta_down": (6, 15)},
    "variance_gamma": {"sigma": (0.12, 0.3), "theta": (-0.3, 0), "nu": (0.1, 0.5)},
    "nig": {"alpha": (10, 25), "beta": (-5, 0), "delta": (0.2, 0.8)},
    "cgmy": {"c": (0.1, 0.8), "g": (4, 10), "m": (8, 20), "y": (0.2, 1.5)},
    "meixner": {"a": (0.15, 0.4), "b": (-1.2, 0), "d": (0.4, 1.5)},
}


def priced(body: Body, **solver: object) -> BasketResult:
    return price(BasketRequest.model_validate(body | {"solver": solver}))


def basket(
    random: np.random.Generator,
    assets: int,
    margins: tuple[str, ...] = DIFFUSIVE,
    payoffs: tuple[str, ...] = PAYOFFS,
    *,
    clayton: bool = False,
    exercise: str = "european",
    expiries: tuple[float, float] = (0.1, 3.0),
) -> Body:
    loadings = random.normal(size=(assets, assets + 1)) + random.uniform(0, 1.2)
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    correlation = loadings @ loadings.T
    np.fill_diagonal(correlation, 1.0)
    model = {"assets": [_margin(random, margins) for _ in range(assets)], "correlation": correlation.tolist()}
    if clayton:
        theta = log_uniform(random, 0.3, 10)
        model["jump_dependence"] = {"type": "clayton", "theta": theta, "eta": random.uniform()}
    market = {
        "spots": random.uniform(90, 110, assets).tolist(),
        "rate": random.uniform(0, 0.08),
        "dividend_yields": random.uniform(0, 0.06, assets).tolist(),
    }
    option = {
        "payoff": str(random.choice(payoffs)),
        "right": str(random.choice(["call", "put"])),
        "strike": random.uniform(85, 115),
        "expiry": log_uniform(random, *expiries),
        "exercise": exercise,
    }
    weights = random.dirichlet(np.full(assets, 4.0))
    if option["payoff"] == "spread":
        legs = [1.0, *(-weights[1:] / weights[1:].sum())]
        option |= {"payoff": "arithmetic", "weights": legs, "strike": random.uniform(-10, 10)}
    elif option["payoff"] in ("arithmetic", "geometric"):
        option["weights"] = weights.tolist()
    return {"market": market, "model": model, "instrument": option}


def _margin(random: np.random.Generator, kinds: tuple[str, ...]) -> Body:
    kind = str(random.choice(kinds))
    return {"type": kind} | {name: random.uniform(*ends) for name, ends in _RANGES[kind].items()}
