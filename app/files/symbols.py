"""Option symbols and descriptions: a root, an expiry, a right and a strike, packed together or spelt out."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from app.files.clock import day_of
from app.files.dates import date_readings, dates_in, full_year
from app.files.expiries import Month
from app.files.listings import Listing, listing_of
from app.files.venues import CRYPTO, INDIA, UNITED_STATES, Venue

_ROOT = r"(?:O:|[-+.])?(?P<root>[A-Z^$][A-Z0-9./]{0,6}?)"
_YMD = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_RIGHT = r"(?P<right>[CP])"
_STRIKE = r"(?P<strike>\d{1,7}(?:[.D]\d+)?)"
_COIN = r"(?P<root>[A-Z0-9]{2,8})(?:[-_]USD[CT]?)?"
_PACKED: list[tuple[re.Pattern[str], Venue | None]] = [
    (re.compile(pattern), venue)
    for pattern, venue in (
        (rf"{_ROOT} *{_YMD}{_RIGHT}(?P<thousandths>\d{{8}})", UNITED_STATES),  # SPY251031C00770000
        (rf"{_ROOT} *{_YMD}{_RIGHT}{_STRIKE}", UNITED_STATES),  # .SPY251031C770
        (rf"{_ROOT}_(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d){_RIGHT}{_STRIKE}", UNITED_STATES),  # SPY_103125C770
        (  # (SPX2531J6500-E), whose letter is the month of a call from A to L, and of a put from M to X
            rf"(?:.*\()?(?P<root>[A-Z]{{1,6}}\d??)(?P<year>\d\d)(?P<day>\d\d)(?P<code>[A-X]){_STRIKE}(?:-\w)?\)",
            UNITED_STATES,
        ),
        (rf"{_COIN}-(?:{_YMD}|(?P<date>\d\d?[A-Z]{{3}}\d\d))-{_STRIKE}-{_RIGHT}(?:-USD[CT])?", CRYPTO),
        (rf"(?P<root>\./\w+?\d) ?\w+? *{_YMD}{_RIGHT}{_STRIKE}", None),  # ./ESZ5 EW4V5 251031C6500
    )
]
_AMOUNT = r"\$?(\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d*\.?\d+)"
_SIDE = r"(CALLS?|PUTS?|CE|PE|C|P)"
_STRIKE_THEN_RIGHT = re.compile(rf"(?<![\w.]){_AMOUNT} ?{_SIDE}\b")
_RIGHT_THEN_STRIKE = re.compile(rf"\b{_SIDE} ?{_AMOUNT}(?![\w.])")
_NAME = r"[\^$/]?[A-Z][A-Z0-9./]{0,9}"
_EXOTIC = re.compile(r"BARRIER|KNOCK|DIGITAL|BINARY|ASIAN|TOUCH|BERMUD|SPREAD|\b(?:KO|KI|AND.OUT|AND.IN)\b")


class Symbol(NamedTuple):
    root: str
    expiry: date
    right: str
    strike: float
    venue: Venue | None = UNITED_STATES  # as its notation shows

    def listing(self, ticker: str = "") -> Listing | None:
        return listing_of(self.root, ticker, self.venue)

    def clash(self, right: object, strike: object, expiry: object) -> str | None:
        """The first of a row's own terms that says otherwise."""
        if right not in (None, self.right):
            return f"the right {right}"
        if isinstance(strike, float) and abs(strike - self.strike) > max(0.0051, 2e-4 * self.strike):
            return f"the strike {strike:g}"
        if isinstance(expiry, date) and not self._expires_at(expiry):
            return f"the expiry {expiry}"
        return None

    def _expires_at(self, expiry: date) -> bool:
        if isinstance(expiry, Month):
            return expiry.holds(self.expiry)
        # The last day of trading is the day before a Saturday, or before a settlement at the open.
        listing = self.listing()
        may_be_early = self.expiry.weekday() == 5 or (listing and listing.settles_at_the_open)
        days = (day_of(expiry) - self.expiry).days
        return days == 0 or (days == -1 and bool(may_be_early)) or (abs(days) == 1 and isinstance(expiry, datetime))


def symbol_in(cell: str) -> Symbol | None:
    if not 9 < len(cell) < 200:
        return None
    text = " ".join(cell.upper().split())
    with suppress(ValueError):
        for pattern, venue in _PACKED:
            if found := pattern.fullmatch(text):
                return _unpacked(found.groupdict(), venue)
        return _described(text) if " " in text else None
    return None


def _unpacked(parts: dict[str, str], venue: Venue | None) -> Symbol | None:
    if "code" in parts:
        is_put, month = divmod(ord(parts["code"]) - ord("A"), 12)
        parts |= {"month": str(month + 1), "right": "CP"[is_put]}
    if parts.get("date"):
        expiry = date_readings(parts["date"]).get("day_first")
    else:
        expiry = date(full_year(parts["year"]), int(parts["month"]), int(parts["day"]))
    strike = int(parts["thousandths"]) / 1000 if "thousandths" in parts else float(parts["strike"].replace("D", "."))
    return Symbol(parts["root"], expiry, _right(parts["right"]), strike, venue) if expiry else None


def _described(text: str) -> Symbol | None:
    """Such as XMPL 17APR26 90 P, XSP 4/17/26 C90, or PUT (XMPL) EXAMPLE CORP APR 17 26 $90."""
    if not re.search(r"\b(?:CALL|PUT)|(?<![A-Z])[CP]E?(?![A-Z])", text) or len(dates := dates_in(text)) != 1:
        return None
    before, after = text[: dates[0].start()], text[dates[0].end() :]
    name = re.match(rf"(?:(?:CALL|PUT) +)?\(?({_NAME})\b", before)
    root = name[1] if name and name[1] not in ("CALL", "PUT") else ""
    before = before.replace(root, " ", 1) if root and not before.startswith(("CALL", "PUT")) else before
    terms = _right_and_strike(before, after)
    if not terms or _EXOTIC.search(after):
        return None
    readings = date_readings(dates[0][0])
    expiry = readings.get("month_first") or next(iter(readings.values()))  # brokers that write these are American
    if re.match(r"(?:CALL|PUT) +[A-Z]+ +[A-Z]", before):  # a company's name, with no ticker
        root = ""
    if root and (kind := re.search(r" (?:INDEX|COMDTY)$", after)):
        root += kind[0]
    venue = INDIA if terms[0] in ("CE", "PE") else None
    return Symbol(root, expiry, _right(terms[0]), float(terms[1].replace(",", "")), venue)


def _right_and_strike(before: str, after: str) -> tuple[str, str] | None:
    for part in (after, before):
        if found := _STRIKE_THEN_RIGHT.search(part):
            return found[2], found[1]
        if found := _RIGHT_THEN_STRIKE.search(part):
            return found[1], found[2]
    right = re.search(r"\b(CALL|PUT)\b", f"{before} {after}")
    strike = re.search(rf"(?=\$){_AMOUNT}", f"{before} {after}") or re.match(rf"\s+{_AMOUNT}(?![\w.])", after)
    return (right[1], strike[1]) if right and strike else None


def _right(word: str) -> str:
    return "call" if word.startswith("C") else "put"
