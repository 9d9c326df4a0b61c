"""The body of POST /calibrate."""

from collections import Counter, defaultdict
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import MAX_YEARS, AnyCase, Frozen, NotBoolean, refuse
from engine.schema.file_reading import FileReading
from engine.schema.market import require_growth_within
from engine.schema.models import LocalVol
from engine.schema.quotes import Quote, QuotedMarket
from engine.schema.starting_models import SCHEMAS, StartingModel, parameter_names

MAX_QUOTES = 40_000
MAX_EXPIRIES = 500  # an implied curve has a pillar at each
MAX_GROWTH = 50  # largest |rate| x expiry
FEWEST_FOR_A_SURFACE = 3

Bounds = Annotated[tuple[Annotated[float, NotBoolean] | None, ...], Field(min_length=2, max_length=2)]


class Fitting(Frozen):
    """What is minimised, and under which constraints."""

    weights: Annotated[Literal["given", "equal", "bid_ask"], AnyCase] = Field(
        "given",
        description="`given` takes each quote's `weight`, which is 1 unless set. "
        "`bid_ask` divides that by the square of the quote's spread in volatility.",
    )
    select: Annotated[Literal["auto", "out_of_the_money", "all"], AnyCase] = Field(
        "auto",
        description="Where a strike has a call and a put, `out_of_the_money` drops the one in the money. "
        "`auto` does so only if that one has a bid and an ask.",
    )
    fixed: tuple[str, ...] = Field((), max_length=20, description="Parameters to hold at their values in `model`.")
    bounds: dict[str, Bounds] = Field(
        {},
        description="`[lowest, highest]` by parameter, in its unit (`vols` for `local_vol`); null keeps a default.",
    )
    feller: bool = Field(False, description="`heston`, `bates`: keep sigma^2 at most 2 kappa theta.")
    smoothing: Annotated[float, Field(ge=1e-3, le=1e9), NotBoolean] | None = Field(
        None, description="`local_vol`: multiplies the penalty on roughness, with no unit. The default is 1."
    )


class CalibrationRequest(Frozen):
    """Quotes to fit a model to."""

    market: QuotedMarket
    model: StartingModel
    quotes: tuple[Quote, ...] = Field(min_length=1, max_length=MAX_QUOTES, description="In any order.")
    fitting: Fitting = Fitting()
    underlying: str | None = Field(
        None, max_length=100, description="The asset's name, such as its ticker; repeated in the result."
    )
    source: FileReading | None = Field(None, description="Set by the file reader, and repeated in the result.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check_fitting()
        if len(self.quotes) < self.quotes_needed:
            message = f"{self.model.type} needs at least {self.quotes_needed} quotes, and there are {len(self.quotes)}"
            refuse(("quotes",), f"{message}; {self.remedy_for_too_few}", None)
        self._check_market(self.expiries())
        return self

    def canonical(self) -> "CalibrationRequest":
        """The result repeats the market and the quotes as they were written, so no two spellings are equal."""
        return self

    def expiries(self) -> list[float]:
        """Each quote's, in years; negative if it is past."""
        return [
            self.market.years_to(quote.expiry, ("quotes", index, "expiry"), may_be_past=True)
            for index, quote in enumerate(self.quotes)
        ]

    @property
    def free_parameters(self) -> list[str]:
        """An optional diffusion is fitted only if it has bounds or a positive starting value."""
        fields = SCHEMAS[self.model.type].model_fields
        return [
            name
            for name in parameter_names(self.model.type)
            if name not in self.fitting.fixed
            and (fields[name].is_required() or self.model.given.get(name) or name in self.fitting.bounds)
        ]

    @property
    def quotes_needed(self) -> int:
        return FEWEST_FOR_A_SURFACE if self.model.type == "local_vol" else max(len(self.free_parameters), 1)

    @property
    def remedy_for_too_few(self) -> str:
        return "add quotes" if self.model.type == "local_vol" else "add quotes, or hold parameters with fitting.fixed"

    def _check_fitting(self) -> None:
        fitting, kind, given = self.fitting, self.model.type, self.model.given
        names = ["vols"] if kind == "local_vol" else parameter_names(kind)
        unknown = f"is not a parameter of {kind}; use {', '.join(names)}"
        for index, name in enumerate(fitting.fixed):
            if kind == "local_vol":
                refuse(("fitting", "fixed"), "does not apply to local_vol; remove it", name, "unsupported")
            if name not in given:
                message = f"needs its value in model.{name}" if name in names else unknown
                refuse(("fitting", "fixed", index), message, name)
        for name, (lowest, highest) in fitting.bounds.items():
            path, start = ("fitting", "bounds", name), None if kind == "local_vol" else given.get(name)
            if name not in names:
                refuse(path, unknown, None)
            if lowest is not None and highest is not None and lowest >= highest:
                refuse(path, "must be [lowest, highest], in that order; to hold it, use fitting.fixed", None)
            if start is not None and any(
                side * (b - start) > 0 for side, b in ((1, lowest), (-1, highest)) if b is not None
            ):
                refuse(path, f"must include model.{name} = {start:g}; change one of them", None)
        if fitting.feller and "kappa" not in names:
            refuse(("fitting", "feller"), f"is for heston and bates, not {kind}; remove it", True, "unsupported")
        if fitting.smoothing is not None and kind != "local_vol":
            refuse(("fitting", "smoothing"), f"is for local_vol, not {kind}; remove it", None, "unsupported")
        if kind == "local_vol" and given:
            _require_a_surface(given, self.market)
        for index, quote in enumerate(self.quotes if fitting.weights == "bid_ask" else ()):
            if quote.bid is None:
                refuse(("quotes", index, "bid"), 'is required, with ask, as fitting.weights is "bid_ask"', None)

    def _check_market(self, expiries: list[float]) -> None:
        if len(set(expiries)) > MAX_EXPIRIES:
            refuse(("quotes",), f"has {len(set(expiries)):,} expiries, and the limit is {MAX_EXPIRIES}", None)
        market = self.market.filled().in_years(MAX_YEARS)
        for name in ("rate", "dividend_yield"):
            require_growth_within(MAX_GROWTH, getattr(market, name), max(expiries), ("market", name), "last expiry")
        implied = self.market.implied
        if implied and most_pairs_at_an_expiry(self.quotes) < len(implied):
            refuse(("market", implied[0]), lack_of_pairs(implied), None)


def most_pairs_at_an_expiry(quotes: tuple[Quote, ...]) -> int:
    """A pair is the prices of a call and a put that are otherwise alike."""
    rights = defaultdict(set)
    for quote in quotes:
        if quote.price is not None or quote.bid is not None:
            rights[quote.expiry, quote.strike, quote.exercise].add(quote.right)
    return max(Counter(terms[0] for terms, found in rights.items() if len(found) == 2).values(), default=0)


def lack_of_pairs(implied: tuple[str, ...]) -> str:
    strikes = "at two strikes of one expiry" if len(implied) == 2 else "at one strike and expiry"
    return f"is required as a number or a curve: to imply it takes usable prices of both a call and a put {strikes}"


def _require_a_surface(given: dict[str, object], market: QuotedMarket) -> None:
    try:
        surface = LocalVol.model_validate(given | {"type": "local_vol"})
    except ValueError:
        refuse(("model",), "must have only its type, or a whole surface that /price accepts to start from", None)
    surface.in_years(market)
