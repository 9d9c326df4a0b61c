"""The kinds of job. A row here gives a kind its route, its OpenAPI types, its worker step and `meshprice price`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

import engine
from workers import samples
from workers.batch import BatchRequest, BatchResult
from workers.batch_parts import BatchParts
from workers.costs import is_instant, queue_of_price
from workers.parts import Parts
from workers.problems import Fault
from workers.queues import Queue
from workers.risk_parts import RiskParts


@dataclass(frozen=True)
class Kind:
    name: str  # stored with each job, so it must never change
    route: str
    summary: str  # the route's description
    request: type[BaseModel]  # whose `canonical()` is the key of the cache
    result: type[BaseModel]
    solve: Callable[[Any, engine.Context], BaseModel] | None  # the whole job in one process; None if only `parts` can
    example: dict[str, Any]
    marks: tuple[str, ...] = ()  # a body with any of these fields is of this kind
    printed: tuple[str, ...] = ()  # the result's fields that the command line shows, unless it has a layout of its own
    limit_mib: int = 1
    fault: Fault = Fault.PRICING_FAILED  # for a valid request that the engine cannot answer
    queue: Callable[[Any], Queue] = lambda _: "heavy"  # from the canonical request
    is_instant: Callable[[Any], bool] = lambda _: False  # likewise: whether the API may solve it itself
    parts: type[Parts] | None = None  # for a job that is spread over the workers


PRICE = Kind(
    name="price",
    route="/price",
    summary="Price one option, with its Greeks and an error estimate.",
    request=engine.PriceRequest,
    result=engine.PriceResult,
    solve=engine.price,
    example=samples.AMERICAN_PUT,
    queue=queue_of_price,
    is_instant=is_instant,
)
BATCH = Kind(
    name="batch",
    route="/price/batch",
    summary="Price up to 10,000 options. `result.items` keeps their order, each with a `result` or an `error`.",
    request=BatchRequest,
    result=BatchResult,
    solve=None,
    example={"requests": [samples.AMERICAN_PUT]},
    marks=("requests",),
    limit_mib=32,
    queue=lambda _: "bulk",
    parts=BatchParts,
)
BASKET = Kind(
    name="basket",
    route="/price/basket",
    summary="Price an option on two to four assets, with a delta for each and an error estimate.",
    request=engine.BasketRequest,
    result=engine.BasketResult,
    solve=engine.price_basket,
    example=samples.BASKET_PUT,
    marks=("market.spots", "model.assets"),
)
STORAGE = Kind(
    name="storage",
    route="/price/storage",
    summary="Value a gas storage facility, and say how to run it.",
    request=engine.StorageRequest,
    result=engine.StorageResult,
    solve=engine.value_storage,
    example=samples.LEASE,
    marks=("facility",),
    printed=("price", "error_estimate", "converged", "intrinsic", "extrinsic", "today", "solver", "deltas", "warnings"),
)
CALIBRATION = Kind(
    name="calibration",
    route="/calibrate",
    summary="Fit a model to option quotes. The result's `model` and `market` paste into /price.",
    request=engine.CalibrationRequest,
    result=engine.CalibrationResult,
    solve=engine.calibrate,
    example=samples.SMILES,
    marks=("quotes",),
    limit_mib=16,
    fault=Fault.CALIBRATION_FAILED,
    queue=lambda _: "bulk",
)
IMPLIED_VOL = Kind(
    name="implied_vol",
    route="/implied-vol",
    summary="Find the Black-Scholes volatility and Greeks of each quote. One that has none gets an `error`.",
    request=engine.ImpliedVolRequest,
    result=engine.ImpliedVolResult,
    solve=engine.implied_vol,
    example=samples.PRICED_QUOTES,
    limit_mib=16,
    queue=lambda request: "quick" if len(request.quotes) <= 20 else "bulk",
)
RISK = Kind(
    name="risk",
    route="/risk",
    summary="Value a book of up to 10,000 positions, with its Greeks, scenarios and P&L explain.",
    request=engine.RiskRequest,
    result=engine.RiskResult,
    solve=engine.risk,
    example=samples.BOOK,
    marks=("underlyings",),
    limit_mib=32,
    queue=lambda _: "bulk",
    parts=RiskParts,
)

KINDS = {kind.name: kind for kind in (PRICE, BATCH, BASKET, STORAGE, CALIBRATION, IMPLIED_VOL, RISK)}


def kind_of(document: object) -> Kind:
    """For a body that came with no route. A mark is a path, such as `market.spots`."""
    return next((kind for kind in KINDS.values() if any(_has(document, mark) for mark in kind.marks)), PRICE)


def _has(document: object, path: str) -> bool:
    name, _, rest = path.partition(".")
    return isinstance(document, dict) and name in document and (not rest or _has(document[name], rest))
