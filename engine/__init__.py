"""The numerics of meshprice. Importing this package is cheap: Numba loads with the first solve."""

from collections.abc import Sequence

from engine.context import Cancelled, Context, PricingError
from engine.schema.basket import BasketRequest, BasketResult
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.calibration_result import CalibrationResult
from engine.schema.implied_vol import ImpliedVolRequest, ImpliedVolResult
from engine.schema.request import PriceRequest
from engine.schema.result import PriceResult
from engine.schema.risk_request import RiskRequest
from engine.schema.risk_result import RiskResult
from engine.schema.sharing import shared_solves
from engine.schema.storage.request import StorageRequest
from engine.schema.storage.result import StorageResult
from engine.version import engine_version

__all__ = [
    "BasketRequest",
    "BasketResult",
    "CalibrationRequest",
    "CalibrationResult",
    "Cancelled",
    "Context",
    "ImpliedVolRequest",
    "ImpliedVolResult",
    "PriceRequest",
    "PriceResult",
    "PricingError",
    "RiskRequest",
    "RiskResult",
    "StorageRequest",
    "StorageResult",
    "calibrate",
    "engine_version",
    "implied_vol",
    "price",
    "price_basket",
    "price_many",
    "risk",
    "shared_solves",
    "value_storage",
    "warm_up",
]


def price(request: PriceRequest, context: Context | None = None) -> PriceResult:
    """Price one contract to its tolerance."""
    if isinstance(request, dict):
        raise TypeError("engine.price takes a PriceRequest; meshprice.price takes a dict")
    (outcome,) = price_many([request], context)
    if isinstance(outcome, PricingError):
        raise outcome
    return outcome


def price_many(requests: Sequence[PriceRequest], context: Context | None = None) -> list[PriceResult | PricingError]:
    """Price many contracts, in order, sharing solves within each of `shared_solves`. A failure stays in its place."""
    from engine.options.book import price_book

    return price_book(requests, context or Context())


def price_basket(request: BasketRequest, context: Context | None = None) -> BasketResult:
    """Price an option on two to four assets to its tolerance."""
    from engine import baskets

    return baskets.price(request, context)


def value_storage(request: StorageRequest, context: Context | None = None) -> StorageResult:
    """Value a gas storage facility to its tolerance, and say how to run it."""
    from engine import storage

    return storage.value(request, context)


def calibrate(request: CalibrationRequest, context: Context | None = None) -> CalibrationResult:
    """Fit a model to quotes. Raises PricingError if too few of them can be used."""
    from engine.calibration import run

    return run.calibrate(request, context or Context())


def implied_vol(request: ImpliedVolRequest, context: Context | None = None) -> ImpliedVolResult:
    """Find each quote's Black-Scholes volatility and Greeks. A quote that has none fails alone."""
    from engine.calibration.implied_vols import implied_vols

    return implied_vols(request, context or Context())


def risk(request: RiskRequest, context: Context | None = None) -> RiskResult:
    """Value a book, with its Greeks, scenarios and explain. A position that cannot be valued fails alone."""
    from engine.portfolio.run import shares_of
    from engine.portfolio.totals import joined

    return joined(request, shares_of(request, dict(enumerate(request.positions)), context or Context()))


def warm_up() -> None:
    """Compile every kernel, on all cores, or load it from the disk cache, so that no request waits for that."""
    from engine.compiling.pool import compile_missing
    from engine.compiling.tasks import TASKS

    for _ in compile_missing():
        pass
    for task in TASKS:
        task()
