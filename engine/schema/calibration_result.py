"""What a calibration returns. Money is in the currency of the spot, and times are in years from now."""

from typing import Literal

from pydantic import Field

from engine.schema.base import Frozen
from engine.schema.file_reading import FileReading
from engine.schema.market import Market
from engine.schema.starting_models import FittedModel
from engine.schema.vol_surface import VolSurface

Quality = Literal["good", "fair", "poor"]


class Fit(Frozen):
    """How near the model comes to the quotes that were used. Errors are unweighted."""

    rmse_vol: float = Field(description="Root mean square error in volatility, as a decimal.")
    mean_vol_error: float = Field(description="Mean absolute error in volatility, as a decimal.")
    max_vol_error: float = Field(description="Largest absolute error in volatility, as a decimal.")
    quotes_used: int = Field(description="How many quotes were fitted.")
    quotes_dropped: int = Field(description="How many were not.")
    quotes_inside_spread: int | None = Field(description="Model prices from bid to ask; null if no quote has those.")
    quality: Quality | None = Field(
        None, description="`good` if most quotes near the money are matched. Null only in a fit stored without it."
    )


class NamedQuote(Frozen):
    """Says which quote is meant."""

    index: int = Field(description="Its place among the request's quotes, from 0.")
    label: str | None = Field(description="As in the request.")
    expiry: float = Field(description="Years from now.")
    strike: float = Field(description="In the currency of the spot.")
    right: Literal["call", "put"] | None = Field(description="Null for a volatility that was given without one.")


class FittedQuote(NamedQuote):
    """A quote beside the model. Volatilities are Black-Scholes ones under the quote's exercise."""

    exercise: Literal["european", "american"] = Field(description="When the holder may exercise.")
    bid: float | None = Field(description="In the currency of the spot.")
    ask: float | None = Field(description="In the currency of the spot.")
    price: float = Field(description="In the currency of the spot: as quoted, from `implied_vol`, or the mid.")
    model_price: float = Field(description="In the currency of the spot.")
    implied_vol: float = Field(description="Of `price`, as a decimal.")
    model_vol: float = Field(description="Of `model_price`, as a decimal.")
    vol_error: float = Field(description="`model_vol` less `implied_vol`, as a decimal.")
    bid_vol: float | None = Field(None, description="Of `bid`, as a decimal, with the mid's premium for exercise.")
    ask_vol: float | None = Field(None, description="Of `ask`, as a decimal, with the mid's premium for exercise.")
    inside_spread: bool | None = Field(description="Whether `model_price` is from bid to ask; null without those.")
    weight: float = Field(description="As used, scaled to a mean of 1, with no unit.")


class DroppedQuote(NamedQuote):
    """A quote that was not fitted."""

    reason: str = Field(description="A stable name, such as `expired` or `zero_bid`.")
    message: str = Field(description="The reason, for people.")


class Arbitrage(Frozen):
    """Quotes that no model can match together, even within their bids and asks."""

    kind: Literal["vertical", "butterfly", "calendar"] = Field(description="The spread that gains.")
    quotes: tuple[int, ...] = Field(description="The `index` of each.")
    amount: float = Field(description="The riskless gain today, in the currency of the spot, for each option sold.")


class CappedLeverage(Frozen):
    """Where a fitted leverage met a bound, so that the model may miss the surface."""

    times: tuple[float, float] = Field(description="The row's start and end, in years from now.")
    spots: tuple[float, float] = Field(description="The lowest and the highest, in the currency of the spot.")
    bound: Literal["floor", "ceiling"] = Field(description="Which one.")
    leverage: float = Field(description="Its value there, with no unit.")


class ForwardPoint(Frozen):
    """What `market` gives at one expiry."""

    expiry: float = Field(description="Years from now.")
    forward: float = Field(description="Net of cash dividends, in the currency of the spot.")
    discount_factor: float = Field(description="Today's value of 1 paid then, with no unit.")


class CalibrationReport(Frozen):
    """How the fit was computed."""

    method: str = Field(
        description="`fourier`, `dupire`, `splines` or `forward_equation`; `+pde` if exercise or dividends needed it."
    )
    evaluations: int = Field(description="Times that the optimiser priced the quotes.")
    corrections: int = Field(description="Rounds of PDE solves for early exercise and cash dividends.")
    seconds: float = Field(description="Wall-clock time, in seconds.")


class CalibrationResult(Frozen):
    """The answer to a CalibrationRequest."""

    model: FittedModel = Field(discriminator="type", description="Ready for /price.")
    market: Market = Field(description="Ready for /price, with any implied curves.")
    fit: Fit
    converged: bool = Field(description="Whether the search ended at a minimum, on accurate prices. See `fit` too.")
    warnings: tuple[str, ...] = Field(description="Limits and bounds that were met, and input that looks like a slip.")
    standard_errors: dict[str, float | None] = Field(
        description="Of each fitted parameter, in its unit; null at a bound, or where the quotes do not determine it."
    )
    forwards: tuple[ForwardPoint, ...] = Field(description="At each expiry that was used.")
    quotes: tuple[FittedQuote, ...] = Field(description="Those that were used, in the request's order.")
    dropped: tuple[DroppedQuote, ...] = Field(description="All the others.")
    arbitrage: tuple[Arbitrage, ...] = Field(description="Among the quotes used, largest first.")
    stale: tuple[int, ...] = Field(
        (),
        description="In the fit of a surface: the `index` of each quote that its neighbours contradict and overrule.",
    )
    capped: tuple[CappedLeverage, ...] = Field((), description="`stochastic_local_vol`: in the order of time.")
    surface: VolSurface | None = Field(
        None, description="`stochastic_local_vol`: the one that it was fitted to, for prices under local volatility."
    )
    solver: CalibrationReport
    source: FileReading | None = Field(description="How the file was read, if the quotes came from one.")
    underlying: str | None = Field(None, description="As in the request. A book's trades on any other are refused.")
