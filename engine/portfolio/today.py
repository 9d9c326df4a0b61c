"""Today's price and Greeks of each position."""

import math
from typing import Any

import numpy as np

import engine
from engine.collector import collector_paused
from engine.context import Context, PricingError
from engine.options.query import COLUMNS, GREEKS, VALUE
from engine.options.warnings import warnings_about
from engine.portfolio.formulas import Formulas
from engine.portfolio.holdings import Holding
from engine.portfolio.world import World
from engine.schema.problem import Problem
from engine.schema.request import PriceRequest
from engine.schema.result import GREEK_NAMES, Greeks
from engine.schema.risk_result import PositionRisk

UnitPrice = dict[str, Any] | PricingError  # the fields of a result of /price, for one unit

_NO_GREEKS = dict.fromkeys(GREEK_NAMES, 0.0)


def unit_prices(holdings: dict[int, Holding], world: World, context: Context) -> dict[int, UnitPrice]:
    stock = {"price": world.market.spot, "error_estimate": 0.0, "converged": True, "warnings": ()}
    stock |= {"greeks": Greeks(**_NO_GREEKS | {"delta": 1.0}), "greek_errors": Greeks(**_NO_GREEKS)}
    requests = {place: holding.request for place, holding in holdings.items() if holding.request}
    by_formula = _by_formula(requests, world)
    requests = {place: request for place, request in requests.items() if place not in by_formula}
    results = dict(zip(requests, engine.price_many(list(requests.values()), context), strict=True))
    priced = {place: each if isinstance(each, PricingError) else vars(each) for place, each in results.items()}
    return {place: by_formula.get(place) or priced.get(place, stock) for place in holdings}


@collector_paused()
def _by_formula(requests: dict[int, PriceRequest], world: World) -> dict[int, dict[str, Any]]:
    formulas = Formulas({place: request.canonical().instrument for place, request in requests.items()}, world)
    if not formulas.places:
        return {}
    (table,) = formulas.table(world, 0.0, np.array([world.market.spot]), greeks=True)
    return {
        place: {"price": row[VALUE], "error_estimate": row[COLUMNS + VALUE], "converged": True}
        | {"greeks": _greeks(row[:COLUMNS]), "greek_errors": _greeks(row[COLUMNS:])}
        | {"warnings": tuple(warnings_about(requests[place]))}
        for place, row in zip(formulas.places, table.T.tolist(), strict=True)
        if math.isfinite(sum(row))
    }


def _greeks(readings: list[float]) -> Greeks:
    return Greeks(**dict(zip(GREEK_NAMES, readings[GREEKS], strict=True)))


def position_row(holding: Holding, price: UnitPrice) -> PositionRisk:
    if isinstance(price, PricingError):
        return holding.row(error=Problem.named("pricing_failed", "No price could be computed", str(price)))
    units = holding.units
    return holding.row(
        value=units * price["price"] + 0.0,
        error_estimate=abs(units) * price["error_estimate"],
        converged=price["converged"],
        greeks={name: units * getattr(price["greeks"], name) + 0.0 for name in _NO_GREEKS},
        greek_errors={name: abs(units) * getattr(price["greek_errors"], name) for name in _NO_GREEKS},
        warnings=price["warnings"],
    )
