"""What a root or a ticker tells of its options: their underlying, their exercise, and when they settle."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from app.files.clock import day_of
from app.files.venues import CRYPTO, EUREX, INDIA, UNITED_STATES, Venue

MONTH_CODES = "FGHJKMNQUVXZ"

_SETTLE_AT_THE_OPEN = frozenset({"SPX", "NDX", "RUT", "DJX"})
_UNDERLYINGS = {
    name: underlying
    for underlying, names in {
        "SPX": "SPXW SPXQ SPXPM GSPC",
        "NDX": "NDXP",
        "RUT": "RUTW RUTQ",
        "DJX": "DJXW",
        "VIX": "VIXW",
        "OEX": "XEO",
        "DAX": "ODAX GDAXI",
        "SX5E": "OESX STOXX50E ESTX50",
        "NIFTY": "NIFTY50 NSEI",
    }.items()
    for name in names.split()
}
# Options on these are European.
_VENUES = {
    name: venue
    for venue, names in {
        UNITED_STATES: "SPX NDX RUT DJX XSP XND XEO MRUT MXEA MXEF NANOS VIX",
        INDIA: "NIFTY BANKNIFTY FINNIFTY MIDCPNIFTY SENSEX",
        EUREX: "DAX SX5E SMI OSMI",
        CRYPTO: "BTC ETH",
        None: "UKX FTSE NKY N225 HSI HSCEI CAC AEX IBEX MIB XJO KOSPI OMXS30 WIG20 TXO",
    }.items()
    for name in names.split()
}
_SETTLEMENTS = {"DAX": time(13), "SX5E": time(12)}
_CURRENCY = "(?:USD|EUR|JPY|GBP|CHF|AUD|NZD|CAD|SEK|NOK|DKK|CN[HY]|HKD|SGD|KRW|INR|MXN|BRL|ZAR|TRY|PLN|HUF|CZK|XA[UG])"
CURRENCY_PAIR = re.compile(rf"\b({_CURRENCY})[-/, ]*({_CURRENCY})(?![A-Z])")
_FUTURE = re.compile(rf"\.?/\w+|[A-Z0-9]{{1,3}}[{MONTH_CODES}]\d\d|.* COMDTY")
_ADJUSTED = re.compile(r"[A-Z]{1,5}\d")


class Listing(NamedTuple):
    root: str
    underlying: str
    exercise: str
    venue: Venue | None = None
    settles: time | None = None  # in the venue's zone, if not at its close
    is_on_a_future: bool = False

    @property
    def settles_at_the_open(self) -> bool:
        return self.venue is not None and self.settles == self.venue.opens

    @property
    def is_a_currency_pair(self) -> bool:
        return bool(CURRENCY_PAIR.fullmatch(self.root))

    def settlement(self, expiry: date, today: date, days_in_a_year: int = 365) -> float | date:
        """An expiry as a request takes it. A `today` with no time of day stands for its close."""
        day = day_of(expiry)
        if not self.venue:
            return expiry if isinstance(today, datetime) else day
        if isinstance(today, datetime):
            last_day = self.venue.session_up_to(day) if day.weekday() > 4 else day  # old symbols have Saturdays
            moment = self.venue.local(datetime.combine(last_day, self.settles or self.venue.closes))
            return moment if today.tzinfo else moment.replace(tzinfo=None)
        if self.settles_at_the_open and day > today:
            session = datetime.combine(day, self.venue.closes) - datetime.combine(day, self.venue.opens)
            return (day - today).days / days_in_a_year - session / timedelta(days=days_in_a_year)
        return day


UNLISTED = Listing("", "", "european")


def underlying_named(ticker: str) -> str:
    """One spelling for ^SPX, $SPX.X, SPX Index and SPXW, and one for BRK.B and BRK/B."""
    name = _bare(ticker)
    return _UNDERLYINGS.get(name, name)


@lru_cache(maxsize=4096)
def listing_of(root: str = "", ticker: str = "", venue: Venue | None = None) -> Listing | None:
    """From the options' root, the underlying's ticker, or both. `venue` is what their notation shows."""
    if not (name := _bare(root) or _bare(ticker)):
        return None
    underlying = underlying_named(name)
    if _bare(ticker) and name.startswith(_bare(ticker)) and not _ADJUSTED.fullmatch(name):
        underlying = underlying_named(ticker)
    texts = [text.strip().upper() for text in (root, ticker)]
    if venue is not CRYPTO and underlying not in _VENUES and any(map(_FUTURE.fullmatch, texts)):
        return Listing(name, underlying, "american", is_on_a_future=True)
    known = next((key for key in (name, underlying) if key in _VENUES), None)
    if known and (venue is not UNITED_STATES or _VENUES[known] is UNITED_STATES):
        opening = UNITED_STATES.opens if _bare(root) in _SETTLE_AT_THE_OPEN else None
        return Listing(name, underlying, "european", _VENUES[known], _SETTLEMENTS.get(underlying, opening))
    is_index = any(re.search(r"^[\^$]|\sINDEX$", text) for text in texts) and name != "OEX"
    if is_index or venue in (INDIA, CRYPTO) or CURRENCY_PAIR.match(name):
        return Listing(name, underlying, "european", venue)
    if any(re.search(r" (?!US)[A-Z]{2} EQUITY$|\.[A-Z]{2}$", text) for text in texts):  # listed outside America
        return Listing(name, underlying, "european" if texts[1].endswith(".NS") else "american")
    if venue is UNITED_STATES or re.fullmatch(r"[A-Z]{1,5}\d?", name):
        return Listing(name, underlying, "american", UNITED_STATES)
    return Listing(name, underlying, "european")


def _bare(ticker: str) -> str:
    name = re.sub(r"(?: [A-Z]{2})? (?:EQUITY|INDEX|CURNCY|COMDTY)$| US$|\.(?:X|US|NS)$", "", ticker.strip().upper())
    return re.sub("[^A-Z0-9]", "", name)
