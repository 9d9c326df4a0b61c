"""`meshprice.price_table` on a dict of arrays, with the Greeks and every error bar, beside its fastest peers."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import QuantLib as ql
from scipy.special import ndtr

import meshprice
from benchmarks.measure import seconds
from benchmarks.quantlib_side import fixed_point_american

MARKET = {"spot": 100, "rate": 0.04, "dividend_yield": 0.015}


def draw(count: int, random: np.random.Generator) -> dict[str, np.ndarray]:
    return {
        "right": random.choice(["call", "put"], count),
        "strike": random.uniform(80, 120, count),
        "expiry": random.integers(7, 730, count) / 365,
        "sigma": random.uniform(0.1, 0.6, count),
    }


def in_numpy(table: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """The price and five Greeks."""
    spot, rate, dividend_yield = MARKET.values()
    side = np.where(table["right"] == "call", 1.0, -1.0)
    strike, expiry, sigma = (table[name] for name in ("strike", "expiry", "sigma"))
    root = np.sqrt(expiry)
    deviation = sigma * root
    upper = (np.log(spot / strike) + (rate - dividend_yield) * expiry) / deviation + deviation / 2
    carried = spot * np.exp(-dividend_yield * expiry)
    asset = side * carried * ndtr(side * upper)
    cash = side * strike * np.exp(-rate * expiry) * ndtr(side * (upper - deviation))
    density = carried * np.exp(-upper * upper / 2) / np.sqrt(2 * np.pi)
    theta = dividend_yield * asset - rate * cash - density * sigma / (2 * root)
    return asset - cash, asset / spot, density / (deviation * spot**2), theta, density * root, cash * expiry


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    yield "| Table | Milliseconds | Peer | Its time over ours | Largest gap, in tolerances |"
    yield "|---" * 5 + "|"
    table = draw(100_000, random)
    yield _row(
        "100,000 Europeans", table, "The price and five Greeks in NumPy", partial(in_numpy, table), in_numpy(table)[0]
    )
    table = draw(2000, random) | {"exercise": np.full(2000, "american")}
    rows = [
        dict(zip(table, cells, strict=True)) for cells in zip(*(each.tolist() for each in table.values()), strict=True)
    ]
    bodies = [{"market": MARKET, "model": row, "instrument": row} for row in rows]
    options = [fixed_point_american(body, ql.QdFpAmericanEngine.fastScheme()) for body in bodies]
    exact = np.array([fixed_point_american(body, ql.QdFpAmericanEngine.highPrecisionScheme()).NPV() for body in bodies])

    def by_quantlib() -> None:
        for option in options:
            option.recalculate()

    yield _row("2,000 Americans", table, "QdFpAmericanEngine's fast scheme, price alone", by_quantlib, exact)


def _row(name: str, table: dict[str, np.ndarray], peer: str, rival: Callable[[], object], exact: np.ndarray) -> str:
    """In turns, so that a change in the machine's load meets both sides."""
    ours = partial(meshprice.price_table, table, MARKET)
    span, theirs = np.min([(seconds(ours), seconds(rival)) for _ in range(5)], axis=0)
    gap = np.abs(ours()["price"] - exact).max() / (1e-5 * MARKET["spot"])
    return f"| {name} | {1000 * span:.1f} | {peer} | {theirs / span:.1f} | {gap:.2g} |"
