"""The market of an option chain: from the options, else from its columns, else from its titles."""

import math
from collections import Counter, defaultdict
from datetime import date
from statistics import median
from typing import Any

from app.files.clock import years_between
from app.files.entries import Entry
from app.files.listings import UNLISTED
from app.files.options import ChainOptions
from app.files.overrides import rate_option
from app.files.refusals import unreadable, unsettled
from app.files.venues import CRYPTO
from workers.problems import ProblemError

_SPOT_SCATTER = 0.02
_ONE_FUTURE = 0.002  # the most by which one future's price moves while a file is saved

ByExpiry = dict[float, Any]


def spot_of(entries: list[Entry], options: ChainOptions) -> float:
    if options.spot:
        return options.spot
    for entry in entries:
        if entry.facts.get("spot_bid", 0) > 0 and entry.facts.get("spot_ask", 0) > 0:
            entry.facts.setdefault("spot", (entry.facts["spot_bid"] + entry.facts["spot_ask"]) / 2)
    for name in ("spot", "future"):
        in_rows = [entry for entry in entries if entry.facts.get(name, 0) > 0]
        titled = {fact.value: fact for e in entries if (fact := e.table.titles.fact(name, e.row)) and fact.value > 0}
        if in_rows and (name == "future" or _are_on_futures(entries, options)):
            return _nearest_future(in_rows, name)
        if in_rows:
            spot = _middle(in_rows[0], [entry.facts[name] for entry in in_rows], "the spot column runs")
            for fact in titled.values():
                if fact.is_labelled and abs(fact.value / spot - 1) > _SPOT_SCATTER:
                    raise unsettled("spot", f"the file gives both {fact.source} and {spot:g}, in a column, as the spot")
            return spot
        if len(titled) == 1:
            ((spot, fact),) = titled.items()
            entries[0].table.notes.add(f"The spot is {spot}, from {fact.source}.")
            return float(spot)
        if titled:
            return _middle(entries[0], list(titled), "the titles' spots run")
    raise no_spot()


def no_spot() -> ProblemError:
    return unsettled("spot", "the file does not give the price of the underlying")


def rates_of(
    entries: list[Entry], spot: float, today: date | None, options: ChainOptions, is_in_coin: bool
) -> dict[str, Any]:
    """`rate` and `dividend_yield`."""
    notes = entries[0].table.notes
    rate: Any = rate_option("rate", options.rate) if options.rate else None
    dividend_yield: Any = rate_option("dividend_yield", options.dividend_yield) if options.dividend_yield else None
    forwards = _by_expiry(entries, "forward", today)
    if is_in_coin and rate is None and dividend_yield is None:
        notes.add("The coin earns no interest, so its forwards give the rate; a column of rates is not used.")
        rates = {time: -carry for time, carry in _less_growth(dict.fromkeys(forwards, 0.0), forwards, spot).items()}
        if max(map(abs, rates.values()), default=0) > 1:
            notes.add("Some forwards are so far from the spot that their rates pass 100%. They may be stale.")
        return {"rate": _curve(rates) if rates else "implied", "dividend_yield": 0.0}
    if rate is None:
        rate = _rate_in_the_file(entries, "rate", today)
    if dividend_yield is None:
        dividend_yield = _rate_in_the_file(entries, "dividend_yield", today)
    is_implied = rate in (None, "implied")
    has_pairs = _has_pairs(entries)
    if dividend_yield is None and not is_implied and not forwards and _is_a_future(entries, options):
        notes.add("The underlying is a future, which has no drift, so its yield is the rate.")
        dividend_yield = rate
    if dividend_yield is None and forwards and not (has_pairs and is_implied):
        rates = _by_expiry(entries, "rate", today) if isinstance(rate, dict) else dict.fromkeys(forwards, rate)
        yields = _less_growth(rates, forwards, spot)
        dividend_yield = {"times": list(yields), "zero_rates": list(yields.values())}
    if dividend_yield is None and entries[0].pillar and (entries[0].listing or UNLISTED).is_a_currency_pair:
        raise unsettled("dividend_yield", "a smile by delta needs both currencies' rates", "that of the first currency")
    if dividend_yield is None:
        dividend_yield = "implied" if has_pairs else 0.0
        if not has_pairs:
            notes.add("The dividend yield is 0, as no prices of calls and puts pair up to imply it.")
    return {"rate": "implied" if rate is None else rate, "dividend_yield": dividend_yield}


def _middle(entry: Entry, spots: list[float], subject: str) -> float:
    if max(spots) > (1 + _SPOT_SCATTER) * min(spots):
        raise unsettled("spot", f"{subject} from {min(spots):g} to {max(spots):g}")
    if max(spots) > min(spots):
        entry.table.notes.add(f"The spot is {median(spots):g}, the median of those given.")
    return float(median(spots))


def _is_a_future(entries: list[Entry], options: ChainOptions) -> bool:
    if options.underlying_type:
        return options.underlying_type == "future"
    first = entries[0]
    return (first.listing or UNLISTED).is_on_a_future or "future" in first.facts or bool(first.title("future"))


def _are_on_futures(entries: list[Entry], options: ChainOptions) -> bool:
    """Then an `underlying price` is that of each expiry's own. Beside an index, it is a forward already."""
    first = entries[0]
    is_a_coin = (first.listing or UNLISTED).venue is CRYPTO and "forward" not in first.facts
    return is_a_coin or _is_a_future(entries, options)


def _nearest_future(entries: list[Entry], name: str) -> float:
    """The others become forwards, which is exact only if there is no early exercise."""
    prices = defaultdict(list)
    for entry in entries:
        prices[entry.expiry].append(entry.facts[name])
    futures = [median(prices[expiry]) for expiry in sorted(prices, key=lambda e: e if isinstance(e, float) else str(e))]
    if max(futures) <= (1 + _ONE_FUTURE) * min(futures):
        return float(median(futures))
    if any(entry.quote.get("exercise") == "american" for entry in entries):
        cause = f"the options are American, on futures from {min(futures):g} to {max(futures):g}, and a fit has one"
        raise unsettled("expiry", cause, "one of the file's")
    for entry in entries:
        entry.facts.setdefault("forward", entry.facts.pop(name))
    entries[0].table.notes.add(f"Each expiry has its own future. The nearest, {futures[0]:g}, stands for the spot.")
    return float(futures[0])


def _has_pairs(entries: list[Entry]) -> bool:
    priced = {(e.expiry, e.quote["strike"], e.quote["right"]) for e in entries if "implied_vol" not in e.quote}
    return max(Counter(terms[:2] for terms in priced).values(), default=0) > 1


def _rate_in_the_file(entries: list[Entry], name: str, today: date | None) -> float | dict[str, Any] | None:
    """One that varies with the expiry is a curve of zero rates."""
    if not (rates := _by_expiry(entries, name, today)):
        return None
    words = name.replace("_", " ")
    if abs(largest := max(rates.values(), key=abs)) >= 1:
        raise unsettled(name, f"the file's {words} is {largest:g}, which may be in per cent", f"{largest:g}%, if it is")
    if name not in entries[0].facts and (fact := entries[0].table.titles.fact(name, entries[0].row)):
        entries[0].table.notes.add(f"The {words} is {fact.value}, from {fact.source}.")
    return _curve(rates)


def _curve(rates: ByExpiry) -> float | dict[str, Any]:
    if len(set(rates.values())) == 1:
        return float(next(iter(rates.values())))
    return {"times": list(rates), "zero_rates": list(rates.values())}


def _less_growth(rates: ByExpiry, forwards: ByExpiry, spot: float) -> ByExpiry:
    """The yields under which the forwards are right: r - ln(F / S) / T."""
    if min(forwards.values(), default=1) <= 0:
        raise unreadable(f"has the forward {min(forwards.values()):g}; forwards must be positive")
    if not all(isinstance(rates.get(time), int | float) for time in forwards):
        raise unsettled("rate", "the file's forwards need a rate at each expiry", "a number")
    return {time: rates[time] - math.log(forward / spot) / time for time, forward in forwards.items()}


def _by_expiry(entries: list[Entry], name: str, today: date | None) -> ByExpiry:
    found = defaultdict(list)
    is_in_rows = any(name in entry.facts for entry in entries)
    for entry in entries:
        value = entry.facts.get(name) if is_in_rows else entry.title(name)
        if value is not None and (years := years_between(today, entry.expiry)) > 0:
            found[years].append(value)
    return {time: median(found[time]) for time in sorted(found)}
