"""One row of a book as a body of /price."""

from datetime import date, datetime
from typing import Any

from pydantic import TypeAdapter, ValidationError

from app.files.barriers import barrier_words
from app.files.book_columns import bears_on_a_price
from app.files.book_fields import CONTRACTS, MARKET, SOLVER, TERMS_OF_CONTRACTS
from app.files.clock import day_of
from app.files.dates import in_years
from app.files.expiries import Month, units_that_fit
from app.files.headings import RIGHTS, key_of
from app.files.holdings import names_no_contract
from app.files.listings import UNLISTED, Listing
from app.files.options import quoted
from app.files.symbols import Symbol
from app.files.table import Notes
from engine.schema.base import Date
from engine.schema.errors import FieldError
from engine.schema.market import DAYS_PER_YEAR
from engine.schema.starting_models import SCHEMAS, parameter_names
from workers.problems import ProblemError, invalid

Body = dict[str, Any]

_DATE: TypeAdapter[date] = TypeAdapter(Date)
_STALEST = 31  # days between a book and the market in which it is priced
_STYLES = {
    "american": "Options on a stock or a future are american; an `exercise` column overrules that.",
    "european": "Options on an index, a currency or a coin are european; an `exercise` column overrules that.",
}


def fault(field: str, message: str) -> ProblemError:
    return invalid(FieldError(field=field, message=message))


def body_of(row: Body, symbol: Symbol | None, listing: Listing | None, defaults: Body, notes: Notes) -> Body:
    """`row` has the cells that are filled, by meaning. A section that it leaves alone is the default's very object."""
    market = _market(row, listing, defaults, notes)
    return {
        "market": market,
        "instrument": _instrument(row, symbol, listing or UNLISTED, market, notes),
        "solver": _over(defaults.get("solver", {}), {name: row[name] for name in SOLVER if name in row}),
        "model": _model(row, defaults),
    }


def _over(default: Body, own: Body) -> Body:
    return default | own if own else default


def _market(row: Body, listing: Listing | None, defaults: Body, notes: Notes) -> Body:
    own = {name: row[name] for name in MARKET if name in row}
    for name in ("rate", "dividend_yield"):
        if isinstance(rate := own.get(name), float) and abs(rate) >= 1:
            raise fault(f"market.{name}", f"is {rate:g}, or {100 * rate:g}%; write {rate:g}% or {rate / 100:g}")
    if "future" in row:
        own.setdefault("spot", row["future"])
    market = _over(defaults.get("market", {}), own)
    is_a_future = own.get("spot") == row.get("future", ()) or (listing and listing.is_on_a_future)
    if is_a_future and "dividend_yield" not in own and "rate" in market and "underlying" not in defaults:
        notes.add("A future has no drift, so the yield of options on one is the rate.")
        return market | {"dividend_yield": market["rate"], "dividends": []}
    return market


def _model(row: Body, defaults: Body) -> Body:
    model: Body = defaults.get("model", {"type": "black_scholes"})
    if "model" not in row and "model" in defaults:
        return model
    kind, given = row.get("model", "black_scholes"), row | ({"sigma": row["vol"]} if "vol" in row else {})
    own = {name: given[name] for name in (parameter_names(kind) if kind in SCHEMAS else ()) if name in given}
    return _over(model if model.get("type") == kind else {"type": kind}, own)


def _instrument(row: Body, symbol: Symbol | None, listing: Listing, market: Body, notes: Notes) -> Body:
    terms = {name: row[name] for name in TERMS_OF_CONTRACTS if name in row and name not in ("type", "knock", "strike")}
    if "strike" in row:
        terms["strike"], right = row["strike"]
        _agree(terms, "right", right)
    if symbol:
        if clash := symbol.clash(terms.get("right"), terms.get("strike"), terms.get("expiry")):
            raise fault("instrument", f"has {clash}, but its symbol is {quoted(row['symbol'])}; correct one of them")
        terms |= {"right": symbol.right, "strike": symbol.strike}
    elif "symbol" in row and not terms.keys() & {"strike", "expiry"} and key_of(row.get("type", "")) not in CONTRACTS:
        raise fault("instrument", f"{quoted(row['symbol'])} is not a known form of symbol; give right, strike, expiry")
    elif "symbol" in row and listing is UNLISTED:
        notes.add("A trade whose symbol is of no known form has only the terms in its other columns.")
    kind = _type(row, terms)
    _place_the_barrier(row, terms, market, notes)
    kind = kind or ("barrier" if terms.keys() & {"knock", "lower", "upper"} else "vanilla")
    if (expiry := _expiry(row, symbol, listing, market, notes)) is not None:
        terms["expiry"] = expiry
    if kind not in CONTRACTS:
        return {"type": kind} | terms
    fields = CONTRACTS[kind].model_fields
    is_listed = symbol or (kind == "vanilla" and listing is not UNLISTED and not row.get("has_exercise_column"))
    if is_listed and "exercise" in fields and "exercise" not in terms:
        terms["exercise"] = listing.exercise if listing is not UNLISTED else "american"
        notes.add(_STYLES[terms["exercise"]])
    # Another contract's `notional` or `reference` is only a label here, and so is a barrier of 0.
    return {"type": kind} | {
        n: v for n, v in terms.items() if n in fields or (v and bears_on_a_price(n) and v != "european")
    }


def _agree(terms: Body, name: str, value: object) -> None:
    if value is not None and terms.setdefault(name, value) != value:
        raise fault(f"instrument.{name}", f"is given as both {terms[name]} and {value}; correct one of them")


def _type(row: Body, terms: Body) -> str | None:
    """Its cell may also hold a right, the words of a barrier, or a broker's class of assets."""
    cell: str = row.get("type", "")
    key = key_of(cell)
    if key.removesuffix("option") in CONTRACTS:
        return key.removesuffix("option")
    if key in RIGHTS:
        _agree(terms, "right", RIGHTS[key])
    elif key.removesuffix("option") in ("american", "european", "bermudan"):
        _agree(terms, "exercise", key.removesuffix("option"))
    elif cell and not barrier_words(cell) and not (names_no_contract(cell) and not bears_on_a_price(cell)):
        return cell
    return None


def _place_the_barrier(row: Body, terms: Body, market: Body, notes: Notes) -> None:
    sides: Body = {}
    for name in ("knock", "barrier_side", "type"):
        if words := barrier_words(row.get(name, "")):
            _agree(terms, "knock", words.knock)
            _agree(terms, "right", words.right)
            _agree(sides, "barrier", words.level)
        elif name != "type" and name in row:
            terms["knock"] = row[name]
    if level := row.get("barrier"):
        if not sides and isinstance(level, float) and isinstance(spot := market.get("spot"), int | float):
            notes.add("A barrier with no direction is a lower one if it is below the spot, and else an upper one.")
            sides["barrier"] = "lower" if level < spot else "upper"
        _agree(terms, sides.get("barrier", "lower"), level)
    for name in ("lower", "upper"):
        if terms.get(name) == 0:
            del terms[name]
    if sides and sides["barrier"] not in terms and terms.keys() & {"lower", "upper"}:
        raise fault(
            f"instrument.{sides['barrier']}", "is required, as the barrier's direction says; correct one of them"
        )
    if sides and "knock" not in terms and key_of(row.get("type", "")) not in CONTRACTS:
        raise fault("instrument.knock", 'is required with a barrier: "in" or "out"')


def _expiry(row: Body, symbol: Symbol | None, listing: Listing, market: Body, notes: Notes) -> Any:
    today, count = _today(market), row.get("years", row.get("days"))
    stated = row.get("expiry")
    if symbol and isinstance(stated, float):
        count = stated, None
    expiry = symbol.expiry if symbol and not isinstance(stated, datetime) and not isinstance(stated, str) else stated
    if not isinstance(count, tuple):
        expiry = count if expiry is None else expiry
    elif expiry is None or (today is None and isinstance(expiry, date)):
        if not count[1] and count[0].is_integer():
            raise fault("market.valuation_date", f"is required, as {count[0]:g} to expiry could be days or years")
        return in_years(count[0], count[1] or "y")
    elif today and isinstance(expiry, date) and not isinstance(expiry, Month):
        days = (day_of(expiry) - day_of(today)).days
        if days >= 0 and not units_that_fit(count[0], count[1], days):
            cause = f"is {days} days after {day_of(today)}, but the row's time to expiry is {count[0]:g}"
            is_stale = any(units_that_fit(count[0], count[1], days + lag) for lag in range(-_STALEST, _STALEST))
            if "valuation_date" in row or not is_stale:
                raise fault("instrument.expiry", f"{cause}; correct one of them")
            notes.add(f"The book's times to expiry are not counted from {day_of(today)}, the valuation date.")
    if isinstance(expiry, Month):
        if listing.is_on_a_future or "future" in row:
            raise fault("instrument.expiry", "is only a month, and options on futures have no usual day; give the date")
        notes.add("An expiry that is only a month was taken for its third Friday.")
        expiry = expiry.third_friday
    if not today or not isinstance(expiry, date) or (isinstance(expiry, datetime) and isinstance(today, datetime)):
        return expiry
    if day_of(expiry) == today:
        notes.add("What expires on the valuation date has no time left; give `valuation_date` a time of day.")
    if listing.settles_at_the_open:
        notes.add(f"{listing.root} options settle at the open, 6.5 hours before the close of their date.")
    venue = listing if listing.venue else row.get("usual_listing") or listing
    return venue.settlement(expiry, today, DAYS_PER_YEAR.get(str(market.get("day_count")).lower(), 365))


def _today(market: Body) -> date | None:
    try:
        return _DATE.validate_python(market.get("valuation_date"))
    except ValidationError:
        return None
