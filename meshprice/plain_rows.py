"""Finds the rows of a table that are plain, valid and unremarkable, and prices those by whole columns."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
from pydantic import ValidationError

from app.cli.progress import progress_bar
from app.files.book_columns import bears_on_a_price
from app.files.book_fields import PARAMETERS, Body
from app.files.expiries import unit_in
from app.files.headings import says_percent
from engine import Context
from engine.arrays import Flags, Floats
from engine.options import tables
from engine.options.columns import Vanillas
from engine.schema.base import MAX_YEARS, years
from engine.schema.market import DAYS_PER_YEAR, Market
from engine.schema.solver import Solver
from engine.schema.starting_models import SCHEMAS, parameter_names
from engine.schema.vol_surface import VolSurface
from engine.warnings import PLAUSIBLE_RATE, PLAUSIBLE_VOLATILITY
from meshprice.frames import Arrays, Frame

_RATES = ("rate", "dividend_yield")
_SIZES = {"quantity", "short_quantity", "multiplier", "direction"}
# Headings that mean just what they say, so that the reader need not be asked.
SIMPLE = {"type", "right", "strike", "expiry", "exercise", "spot", *_RATES, "vol", "tolerance", "quantity", *PARAMETERS}
_MONEY = 1e-12, 1e15


def has_parameters(names: Iterable[str], model_type: str | None) -> bool:
    """Whether a table with these columns has parameters of this model."""
    own = set(parameter_names(model_type)) if model_type in SCHEMAS else set()
    return not (own | ({"vol"} if model_type == "black_scholes" else set())).isdisjoint(names)


def has_a_unit(heading: str) -> bool:
    """Such as `Rate (%)` or `Expiry (days)`, whose numbers are not to be taken as they stand."""
    return says_percent(heading) or unit_in(heading, "") not in (None, "y")


def price_plain_rows(frame: Arrays | Frame, meanings: dict[str, str], defaults: Body) -> Floats:
    """(12, rows), as `engine.options.tables` gives it. The other rows are NaN."""
    try:
        rows = _Rows(frame, meanings, defaults)
        trades = rows.trades() if frame.length else None
    except (ValidationError, TypeError, AttributeError):  # the defaults are at fault, and each row will say how
        trades = None
    if trades is None or not rows.is_plain.any():
        return np.full((12, frame.length), np.nan)
    with np.errstate(all="ignore"):
        if trades.model_type in ("black_scholes", "vol_surface"):  # a bar would take longer than the formulas
            return tables.priced(trades, rows.is_plain, Context())
        with progress_bar() as context:
            return tables.priced(trades, rows.is_plain, context)


class _Rows:
    """Reading a column strikes out the rows in which it is anything but plain."""

    def __init__(self, frame: Arrays | Frame, meanings: dict[str, str], defaults: Body) -> None:
        self._frame = frame
        self._defaults = defaults
        self._unread = {meaning: name for meaning, name in meanings.items() if name in frame.names}
        self._unread |= {name: name for name in frame.names if name not in meanings.values() and bears_on_a_price(name)}
        self.is_plain: Flags = np.ones(frame.length, bool)

    def trades(self) -> tables.Trades | None:
        given = self._defaults.get("market", {})
        model = self._defaults.get("model", {"type": "black_scholes"})
        solver = Solver.model_validate(self._defaults.get("solver", {}))
        market = Market.model_validate({"spot": 1.0, "rate": 0.0} | given)
        if solver != Solver(tolerance=solver.tolerance) or model.get("type") not in SCHEMAS:
            return None
        surface = VolSurface.model_validate(model).in_years(market) if model["type"] == "vol_surface" else None
        names = [] if surface else parameter_names(model["type"])
        if not (PARAMETERS.issuperset(names) and (surface or model.keys() <= {"type", *names})):
            return None
        if model["type"] == "black_scholes" and "sigma" not in self._unread and "vol" in self._unread:
            self._unread["sigma"] = self._unread.pop("vol")
        parameters = {name: self._numbers(name, model.get(name, _default_of(model["type"], name))) for name in names}
        spots = self._within(self._numbers("spot", given.get("spot")), *_MONEY)
        digital = self._choice("type", "digital", "vanilla")
        usual = 1e-5 * spots
        usual[digital] = 1e-4
        tolerances = self._numbers("tolerance", solver.tolerance or usual)
        american = self._choice("exercise", "american", "european")
        vanillas = self._vanillas(market, surface, parameters.get("sigma"), model["type"])
        for meaning, name in self._unread.items():
            self.is_plain &= meaning in _SIZES or self._frame.blanks(name)
        in_years = market.in_years(MAX_YEARS)
        return tables.Trades(in_years, model["type"], parameters, vanillas, american, digital, spots, tolerances)

    def _vanillas(self, market: Market, surface: VolSurface | None, sigmas: Floats | None, model_type: str) -> Vanillas:
        in_years = market.in_years(MAX_YEARS)
        strikes = self._within(self._numbers("strike", None), *_MONEY)
        sides = 2.0 * self._choice("right", "call", "put", is_required=True) - 1
        first_dividend = min((years(dividend.time) for dividend in in_years.dividends), default=np.inf)
        last = min(years(surface.expiries[-1]) if surface else MAX_YEARS, first_dividend * (1 - 1e-15))
        expiries = self._within(self._expiries(market), 1e-9, last)
        vanillas = Vanillas.under(in_years, surface, strikes, sides, expiries)
        if model_type == "black_scholes" and sigmas is not None:
            vanillas = vanillas._replace(sigmas=self._within(sigmas, 0.0, PLAUSIBLE_VOLATILITY))
        for name, fields in zip(_RATES, (("rates", "rates_today"), ("yields", "yields_today")), strict=True):
            if isinstance(rate := getattr(market, name), float) and not (surface and name in self._unread):
                is_lacking = name == "rate" and name not in self._defaults.get("market", {})
                vanillas = vanillas._replace(**dict.fromkeys(fields, self._numbers(name, None if is_lacking else rate)))
            self._within(getattr(vanillas, fields[0]), -PLAUSIBLE_RATE, PLAUSIBLE_RATE)
        return vanillas

    def _expiries(self, market: Market) -> Floats:
        """Whole days from a bare valuation date. With times of day, the hour at which an option settles matters."""
        dates = self._frame.array(self._unread["expiry"]) if "expiry" in self._unread else None
        if dates is None or dates.dtype.kind != "M":
            return self._numbers("expiry", None)
        del self._unread["expiry"]
        if market.valuation_date is None or isinstance(market.valuation_date, datetime):
            return np.full(len(dates), np.nan)
        days = (dates - np.datetime64(market.valuation_date)) / np.timedelta64(1, "D")
        return np.where(days == np.floor(days), days / DAYS_PER_YEAR[market.day_count], np.nan)

    def _numbers(self, meaning: str, default: Any) -> Floats:
        fallback = np.asarray(default if isinstance(default, int | float | np.ndarray) else np.nan, float)
        name = self._unread.get(meaning)
        column = self._frame.array(name) if name and not has_a_unit(name) else None
        if column is None or column.dtype.kind == "M":  # any cell that it has stays unread
            return np.broadcast_to(fallback, self._frame.length)
        del self._unread[meaning]
        numbers = np.asarray(column, float)
        return numbers if default is None else np.where(np.isnan(numbers), fallback, numbers)

    def _within(self, numbers: Floats, lowest: float, highest: float) -> Floats:
        distinct = numbers if numbers.strides[0] else numbers[:1]
        if not lowest <= distinct.min() <= distinct.max() <= highest:
            self.is_plain &= (numbers >= lowest) & (numbers <= highest)
        return numbers

    def _choice(self, meaning: str, word: str, other: str, *, is_required: bool = False) -> Flags:
        """Where the column has `word`. A blank is the `other`."""
        if (name := self._unread.pop(meaning, None)) is None:
            self.is_plain &= not is_required
            return np.zeros(self._frame.length, bool)
        chosen = self._frame.equals(name, word)
        known = chosen if chosen.all() else chosen | self._frame.equals(name, other)
        for spelling in (str.upper, str.title, lambda text: text[0].upper(), lambda text: text[0]):
            if known.all() or (meaning != "right" and len(spelling(word)) == 1):
                break
            chosen = chosen | self._frame.equals(name, spelling(word))
            known = known | chosen | self._frame.equals(name, spelling(other))
        self.is_plain &= known if is_required or known.all() else known | self._frame.blanks(name)
        return chosen


def _default_of(model_type: str, name: str) -> Any:
    field = SCHEMAS[model_type].model_fields[name]
    return None if field.is_required() else field.default
