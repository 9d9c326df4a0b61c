"""One row of a book as a body of /price."""

from typing import NamedTuple

from app.files.barriers import barrier_words
from app.files.book_columns import bears_on_a_price
from app.files.book_expiries import expiry_of, settlement_of
from app.files.book_fields import CONTRACTS, MARKET, SOLVER, TERMS_OF_CONTRACTS, Body
from app.files.expiries import Month
from app.files.headings import RIGHTS, key_of
from app.files.holdings import names_no_contract
from app.files.listings import UNLISTED, Listing, listing_of
from app.files.refusals import quoted
from app.files.symbols import Symbol
from app.files.table import Notes
from engine.schema.starting_models import SCHEMAS, parameter_names
from workers.problems import invalid_field

_STYLES = {
    "american": "Options on a stock or a future are american; an `exercise` column overrules that.",
    "european": "Options on an index, a currency or a coin are european; an `exercise` column overrules that.",
}


class Setting(NamedTuple):
    """What the rows of a table have in common."""

    defaults: Body
    notes: Notes
    states_exercise: bool  # in a column, whose blanks are then European


def body_of(row: Body, symbol: Symbol | None, listing: Listing | None, setting: Setting) -> Body:
    """`row` has the cells that are filled, by meaning. A section that it leaves alone is the default's very object."""
    defaults = setting.defaults
    market = _market(row, listing, defaults, setting.notes)
    return {
        "market": market,
        "instrument": _instrument(row, symbol, listing or UNLISTED, market, setting),
        "solver": _over(defaults.get("solver", {}), {name: row[name] for name in SOLVER if name in row}),
        "model": _model(row, defaults),
    }


def _over(default: Body, own: Body) -> Body:
    return default | own if own else default


def _market(row: Body, listing: Listing | None, defaults: Body, notes: Notes) -> Body:
    own = {name: row[name] for name in MARKET if name in row}
    for name in ("rate", "dividend_yield"):
        if isinstance(rate := own.get(name), float) and abs(rate) >= 1:
            raise invalid_field(f"market.{name}", f"is {rate:g}, or {100 * rate:g}%; write {rate:g}% or {rate / 100:g}")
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
    kind = row.get("model", "black_scholes")
    given = row | ({"sigma": row["vol"]} if "vol" in row else {})
    own = {name: given[name] for name in (parameter_names(kind) if kind in SCHEMAS else ()) if name in given}
    return _over(model if model.get("type") == kind else {"type": kind}, own)


def _instrument(row: Body, symbol: Symbol | None, listing: Listing, market: Body, setting: Setting) -> Body:
    notes = setting.notes
    terms = {name: row[name] for name in TERMS_OF_CONTRACTS if name in row and name not in ("type", "knock", "strike")}
    if "strike" in row:
        terms["strike"], right = row["strike"]
        _agree(terms, "right", right)
    if symbol:
        if clash := symbol.clash(terms.get("right"), terms.get("strike"), terms.get("expiry")):
            raise invalid_field(
                "instrument", f"has {clash}, but its symbol is {quoted(row['symbol'])}; correct one of them"
            )
        terms |= {"right": symbol.right, "strike": symbol.strike}
    elif "symbol" in row and not terms.keys() & {"strike", "expiry"} and key_of(row.get("type", "")) not in CONTRACTS:
        raise invalid_field(
            "instrument", f"{quoted(row['symbol'])} is not a known form of symbol; give right, strike, expiry"
        )
    elif "symbol" in row and listing is UNLISTED:
        notes.add("A trade whose symbol is of no known form has only the terms in its other columns.")
    kind = _type(row, terms)
    if kind and kind not in CONTRACTS:
        return {"type": kind}  # validation lists the types
    _place_the_barrier(row, terms, market, notes)
    kind = kind or ("barrier" if terms.keys() & {"knock", "lower", "upper"} else "vanilla")
    if (expiry := expiry_of(row, symbol, market, notes)) is not None:
        fitted = listing_of(ticker=setting.defaults.get("underlying", "")) if listing is UNLISTED else None
        has_a_schedule = any(isinstance(term, list) for term in terms.values())  # whose dates must match the expiry
        is_final = has_a_schedule and not isinstance(expiry, Month)
        terms["expiry"] = (
            expiry if is_final else settlement_of(expiry, fitted or listing, "future" in row, market, notes)
        )
    fields = CONTRACTS[kind].model_fields
    is_listed = symbol or (kind == "vanilla" and listing is not UNLISTED and not setting.states_exercise)
    if is_listed and "exercise" in fields and "exercise" not in terms:
        terms["exercise"] = listing.exercise if listing is not UNLISTED else "american"
        notes.add(_STYLES[terms["exercise"]])
    # Another contract's `notional` or `reference` is only a label here, and so is a barrier of 0.
    return {"type": kind} | {
        name: term
        for name, term in terms.items()
        if name in fields or (term and bears_on_a_price(name) and term != "european")
    }


def _agree(terms: Body, name: str, value: object) -> None:
    if value is not None and terms.setdefault(name, value) != value:
        raise invalid_field(f"instrument.{name}", f"is given as both {terms[name]} and {value}; correct one of them")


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
        raise invalid_field(
            f"instrument.{sides['barrier']}", "is required, as the barrier's direction says; correct one of them"
        )
    if sides and "knock" not in terms and key_of(row.get("type", "")) not in CONTRACTS:
        raise invalid_field("instrument.knock", 'is required with a barrier: "in" or "out"')
