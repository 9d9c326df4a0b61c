"""The body of POST /calibrate."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import AnyCase, Frozen, NotBoolean, refuse
from engine.schema.chain import Chain
from engine.schema.models import LocalVol
from engine.schema.quotes import QuotedMarket
from engine.schema.starting_models import SCHEMAS, SURFACES, TABLES, StartingModel, parameter_names

FEWEST_FOR_A_SURFACE = 3

Bounds = Annotated[tuple[Annotated[float, NotBoolean] | None, ...], Field(min_length=2, max_length=2)]


class Fitting(Frozen):
    """What is minimised, and under which constraints."""

    weights: Annotated[Literal["auto", "given", "equal", "bid_ask"], AnyCase] = Field(
        "auto",
        description="`given` takes each quote's `weight`. `bid_ask` divides that by the square of the quote's spread "
        "in volatility. `auto` is `bid_ask` where quotes have bids and asks and no weights, and else `given`.",
    )
    select: Annotated[Literal["auto", "out_of_the_money", "all"], AnyCase] = Field(
        "auto",
        description="Where a strike has a call and a put, `out_of_the_money` drops the one in the money. "
        "`auto` does so only if that one has a bid and an ask.",
    )
    fixed: tuple[str, ...] = Field((), max_length=20, description="Parameters to hold at their values in `model`.")
    bounds: dict[str, Bounds] = Field(
        {},
        description="`[lowest, highest]` by parameter, in its unit (or `vols`, or `leverage`); null keeps a default.",
    )
    feller: bool = Field(False, description="With Heston's variance: keep sigma^2 at most 2 kappa theta.")
    smoothing: Annotated[float, Field(ge=1e-3, le=1e9), NotBoolean] | None = Field(
        None, description="For a surface: multiplies the penalty on roughness, with no unit. The default is 1."
    )
    mixing: Annotated[float, Field(ge=0, le=1), NotBoolean] | None = Field(
        None,
        description="`stochastic_local_vol`: multiplies `sigma` before the leverage is fitted, with no unit. "
        "0 is local volatility, and the default is 1.",
    )


class CalibrationRequest(Chain):
    """Quotes to fit a model to."""

    model: StartingModel
    fitting: Fitting = Fitting()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check_fitting()
        if len(self.quotes) < self.quotes_needed:
            message = f"{self.model.type} needs at least {self.quotes_needed} quotes, and there are {len(self.quotes)}"
            refuse(("quotes",), f"{message}; {self.remedy_for_too_few}", None)
        self._check_market()
        return self

    def canonical(self) -> "CalibrationRequest":
        """The result repeats the market and the quotes as they were written, so no two spellings are equal."""
        if self.fitting.weights == "auto" and self.weighting == "given":  # a dump would lose which weights were set
            return self.model_copy(update={"fitting": self.fitting.model_copy(update={"weights": "given"})})
        return self

    @property
    def weighting(self) -> str:
        """`fitting.weights`, with `auto` settled. A weight of 0 only drops its quote."""
        if self.fitting.weights != "auto":
            return self.fitting.weights
        written = {quote.weight for quote in self.quotes if "weight" in quote.model_fields_set} - {0.0}
        if "weights" in self.fitting.model_fields_set:
            written -= {1.0}  # as a client that fills in the defaults sends
        return "given" if written or all(quote.bid is None for quote in self.quotes) else "bid_ask"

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
        return FEWEST_FOR_A_SURFACE if self.model.type in TABLES else max(len(self.free_parameters), 1)

    @property
    def remedy_for_too_few(self) -> str:
        return "add quotes" if self.model.type in TABLES else "add quotes, or hold parameters with fitting.fixed"

    @property
    def _parameters(self) -> list[str]:
        """The names that `fitting.fixed` and `fitting.bounds` know."""
        if self.model.type == "stochastic_local_vol":
            return [*parameter_names("heston"), "leverage"]
        return ["vols"] if self.model.type == "local_vol" else parameter_names(self.model.type)

    @property
    def _not_a_parameter(self) -> str:
        return f"is not a parameter of {self.model.type}; use {', '.join(self._parameters)}"

    def _check_fitting(self) -> None:
        self._check_fixed()
        self._check_bounds()
        fitting, kind = self.fitting, self.model.type
        if fitting.feller and "kappa" not in self._parameters:
            message = f"is for models with Heston's variance, not {kind}; remove it"
            refuse(("fitting", "feller"), message, True, "unsupported")
        if fitting.smoothing is not None and kind not in TABLES:
            message = f"is for {', '.join(TABLES)}, not {kind}; remove it"
            refuse(("fitting", "smoothing"), message, None, "unsupported")
        if fitting.mixing is not None and kind != "stochastic_local_vol":
            refuse(("fitting", "mixing"), f"is for stochastic_local_vol, not {kind}; remove it", None, "unsupported")
        if kind == "local_vol" and self.model.given:
            _require_a_surface(self.model.given, self.market)
        for index, quote in enumerate(self.quotes if fitting.weights == "bid_ask" else ()):
            if quote.bid is None:
                refuse(("quotes", index, "bid"), 'is required, with ask, as fitting.weights is "bid_ask"', None)

    def _check_fixed(self) -> None:
        for index, name in enumerate(self.fitting.fixed):
            path = ("fitting", "fixed", index)
            if self.model.type in SURFACES:
                refuse(("fitting", "fixed"), f"does not apply to {self.model.type}; remove it", name, "unsupported")
            if name not in self._parameters:
                refuse(path, self._not_a_parameter, name)
            if name == "leverage":
                refuse(path, "is what is fitted, and cannot be held; remove it", name)
            if name not in self.model.given:
                refuse(path, f"needs its value in model.{name}", name)

    def _check_bounds(self) -> None:
        if self.model.type == "vol_surface" and self.fitting.bounds:
            refuse(("fitting", "bounds"), "does not apply to vol_surface; remove it", None, "unsupported")
        for name, (lowest, highest) in self.fitting.bounds.items():
            path = ("fitting", "bounds", name)
            if name not in self._parameters:
                refuse(path, self._not_a_parameter, None)
            if lowest is not None and highest is not None and lowest >= highest:
                refuse(path, "must be [lowest, highest], in that order; to hold it, use fitting.fixed", None)
            if name == "leverage" and not all(end is None or 1e-4 <= end <= 1e3 for end in (lowest, highest)):
                refuse(path, "must be from 0.0001 to 1000, or null", None)
            start = None if name in ("vols", "leverage") else self.model.given.get(name)
            if start is None:
                continue
            if (lowest is not None and start < lowest) or (highest is not None and start > highest):
                refuse(path, f"must include model.{name} = {start:g}; change one of them", None)


def _require_a_surface(given: dict[str, object], market: QuotedMarket) -> None:
    try:
        surface = LocalVol.model_validate(given | {"type": "local_vol"})
    except ValueError:
        refuse(("model",), "must have only its type, or a whole surface that /price accepts to start from", None)
    surface.in_years(market)
