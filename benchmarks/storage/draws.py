"""Storage requests: the thesis's cavern, and random leases of the kinds that desks hold."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import ValidationError

from benchmarks.draws import Body, log_uniform
from engine.schema.storage.request import StorageRequest

Random = np.random.Generator

CAVERN = {"type": "cavern", "k1": 2040.41, "k2": 730000, "k3": 500, "k4": 2500}


def stratton_ridge(spot: float = 6, inventory: float = 1000, horizon: float = 1, **terms: Any) -> Body:
    facility = {"capacity": 2000, "rates": CAVERN, "injection_loss_per_day": 1.7, "price_units_per_volume": 1000}
    return {
        "market": {"spot": spot, "rate": 0.1},
        "model": {"type": "mean_reverting", "mean_reversion": 2.38, "level": 6, "sigma": 0.59},
        "facility": facility | {"inventory": inventory, "horizon": horizon} | terms,
    }


def request(body: Body, **solver: Any) -> StorageRequest:
    return StorageRequest.model_validate(body | {"solver": solver})


def _level_model(random: Random) -> Body:
    model = {"mean_reversion": log_uniform(random, 0.5, 15), "level": 3, "sigma": log_uniform(random, 0.15, 1.3)}
    if random.random() < 0.5:
        model["seasonality"] = [{"amplitude": random.uniform(0, 1.2), "peak": random.random()}]
    if random.random() < 0.4:
        model |= {
            "intensity": log_uniform(random, 1, 15),
            "jump_mean": random.normal(0, 0.15),
            "jump_std": random.uniform(0, 0.35),
        }
    market = {"spot": log_uniform(random, 1.8, 5), "rate": random.uniform(0, 0.08)}
    return {"market": market, "model": {"type": "mean_reverting"} | model}


def _curve_model(random: Random, count: int = 25) -> Body:
    months = np.arange(count) / 12
    prices = 3 + random.uniform(0.1, 0.8) * np.cos(2 * np.pi * (months - random.random()))
    prices += random.normal(0, 0.1, count)
    curve = [{"delivery": month, "price": price} for month, price in zip(months.tolist(), prices.tolist(), strict=True)]
    model = {"mean_reversion": log_uniform(random, 0.3, 30), "sigma": log_uniform(random, 0.1, 1.5)}
    market = {"spot": prices[0], "rate": random.uniform(0, 0.08), "forward_curve": curve}
    return {"market": market, "model": {"type": "log_mean_reverting"} | model}


def _ratchet(random: Random, interpolation: str) -> Body:
    levels = np.append(0, np.sort(random.uniform(0.05, 1, random.integers(1, 8))))
    injection, withdrawal = 1e6 / log_uniform(random, 15, 180), 1e6 / log_uniform(random, 10, 120)
    table = [
        {
            "inventory": 1e6 * at,
            "injection_per_day": injection * (1 - 0.65 * at),
            "withdrawal_per_day": withdrawal * (0.5 + at / 2),
        }
        for at in levels.tolist()
    ]
    return {"type": "ratchet", "interpolation": interpolation, "table": table}


def _lease(random: Random, interpolation: str, decisions: str) -> Body:
    horizon = random.uniform(0.3, 1.6)
    target = 1e6 * random.choice([0, random.random()])
    terminals = [None, {"type": "required_inventory", "target": target}]
    terminals.append({"type": "shortfall_penalty", "target": 1e6 * random.random(), "multiplier": random.uniform(1, 3)})
    start, end = np.sort(random.uniform(0, horizon, 2)).tolist()
    limits = [
        {"start": start, "end": end, "minimum": random.uniform(0, 5e5)},
        {"start": end, "end": end, "maximum": random.uniform(5e5, 1e6)},
    ]
    facility = {
        "capacity": 1e6,
        "inventory": 1e6 * random.choice([0, random.random()]),
        "horizon": horizon,
        "decisions": decisions,
        "rates": _ratchet(random, interpolation),
        "terminal": terminals[random.integers(3)],
        "inventory_limits": limits[: random.integers(3)],
    }
    costs = {name: random.uniform(0, 0.02) for name in ("injection_cost", "withdrawal_cost", "injection_fuel")}
    return (_curve_model if random.random() < 0.6 else _level_model)(random) | {"facility": facility | costs}


def _cavern(random: Random) -> Body:
    scale = log_uniform(random, 0.2, 1.5)
    inventory = 2000 * random.choice([0, 1, random.random()])
    terms: Body = {"rates": CAVERN | {"k1": 2040 * scale, "k2": 730000 * scale}, "injection_loss_per_day": 1.7 * scale}
    if random.random() < 0.5:
        terms["terminal"] = {"type": "shortfall_penalty", "target": random.uniform(0, 1600), "multiplier": 2}
    return stratton_ridge(6, inventory, random.uniform(0.2, 1.5), **terms) | _level_model(random)


def _calm(random: Random) -> Body:
    body = _lease(random, "linear", random.choice(["daily", "continuous"])) | _curve_model(random)
    body["model"]["sigma"] = random.choice([0, log_uniform(random, 0.005, 0.15)])
    return body


def _unlimited(random: Random) -> Body:
    body = _lease(random, "linear", "continuous")
    body["facility"] |= {"inventory_limits": [], "terminal": None}
    return body


def _on_a_long_curve(random: Random, decisions: str) -> Body:
    body = _unlimited(random) | _curve_model(random, 121)
    body["facility"]["decisions"] = decisions
    return body


def lasting(body: Body, horizon: float) -> Body:
    return body | {"facility": body["facility"] | {"horizon": horizon}}


def _feasible(draw: Callable[[Random], Body]) -> Callable[[Random], Body]:
    def redraw(random: Random) -> Body:
        while True:
            try:
                request(body := draw(random))
            except ValidationError:
                continue
            return body

    return redraw


FAMILIES = {
    "Cavern": _cavern,
    "Ratchet, no limits": _unlimited,
    "Linear ratchet, continuous": _feasible(lambda random: _lease(random, "linear", "continuous")),
    "Stepped ratchet, continuous": _feasible(lambda random: _lease(random, "step", "continuous")),
    "Linear ratchet, daily": _feasible(lambda random: _lease(random, "linear", "daily")),
    "Stepped ratchet, daily": _feasible(lambda random: _lease(random, "step", "daily")),
    "Little or no volatility": _feasible(_calm),
}

# Leases that can be given any horizon up to ten years.
LASTING_FAMILIES = {
    "The thesis's cavern": lambda random: stratton_ridge(random.uniform(4, 9), random.uniform(0, 2000)),
    "Cavern": _cavern,
    "Ratchet on a curve, continuous": lambda random: _on_a_long_curve(random, "continuous"),
    "Ratchet on a curve, daily": lambda random: _on_a_long_curve(random, "daily"),
}
