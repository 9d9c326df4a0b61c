"""Facts that a title gives in passing: `Quotes for SPY on 11/8/23 00:30`, `17 APR 26 (32)`, `Puts`."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from app.files.clock import CLOCK
from app.files.dates import dates_in, month_of
from app.files.listings import CURRENCY_PAIR

_TICKER = r"[\^$_/]?[A-Z][A-Z0-9]{0,9}(?:[./][A-Z]{1,2})?(?:(?: [A-Z]{2})? (?:Index|Equity|Comdty))?(?![\w&])"
_TICKER_IN_TEXT = re.compile(
    rf"(?:\b(?:for|on|of) |: )({_TICKER})"
    rf"|^({_TICKER})(?= \(| ?[@:-]| (?i:options?|chain|calls|puts|quotes|vol|implied|spot|at|last)\b|,? \$?[\d,]+\.\d)"
    rf"|\(({_TICKER})\)"
    r"|^([A-Z]{2,4}|[A-Z0-9]+(?: [A-Z]{2})? (?:Index|Equity))(?:,|$)"
)
_NO_TICKERS = frozenset(
    word
    for words in (
        "CALL CALLS PUT PUTS CE PE BID ASK MID LAST OPEN CLOSE SPOT DATE RATE NOTE NOTES DATA TOTAL INDEX STOCK PRICE",
        "OPTION OPTIONS CHAIN QUOTES EXPIRY EXP DTE IV VOL ATM OTC EOD UNDERLYING SOURCE DESK TEST AM PM NA ALL",
        "USD EUR GBP JPY CHF INR ET EST EDT CT UTC GMT CET IST CBOE CME NYSE NSE ICE EUREX OPRA FX ETF",
        "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC",
    )
    for word in words.split()
)
_AMOUNT = r"[$€£₹]?(\d[\d,.]*\d|\d)(?![\d:%/-]| ?%)"
_SPOT_IN_TEXT = re.compile(
    rf"\b(?:spot|underlying|(?:trading|trades|closed|last) at)(?: (?:price|level|is|was|of|at))*\W*{_AMOUNT}", re.I
)
_BEFORE_AN_EXPIRY = re.compile(r"(?:\bexp\w*|\bmatur\w*)(?: date| on)?\W*(?:[a-z]+day\W*)?$", re.IGNORECASE)
_BEFORE_TODAY = re.compile(r"\b(?:on|as of|as at|dated|downloaded|saved|updated)\W*(?:[a-z]+day\W*)?$", re.IGNORECASE)
_DAYS_AFTER = re.compile(r"\s*(?:\((\d+) ?(?:d|days?|dte)?\)|[-,:( ]+(\d+) ?(?:days?|dte)\b|:(\d+)$)", re.IGNORECASE)
_OTHER_DATES = re.compile("div|earning|inception|copyright|©|since", re.IGNORECASE)


class Phrase(NamedTuple):
    fact: str
    text: str
    context: str = ""


def ticker_in(text: str) -> str | None:
    """The whole text, if it can be a ticker."""
    return text.replace("_", "^") if re.fullmatch(_TICKER, text) and text not in _NO_TICKERS else None


@lru_cache(maxsize=1024)
def phrases_in(text: str, is_name: bool = False) -> list[Phrase]:
    """A date that nothing explains is both a `first_date` and a `last_date`."""
    rest = CLOCK.sub(" ", text)
    for found in dates_in(rest):
        rest = rest.replace(found[0], " ")
    phrases = [*_dates(text), *_underlying(rest)]
    rights = {word.lower() for word in re.findall(r"\b(call|put)s?\b", text, re.IGNORECASE)}
    if len(rights) == 1 and (is_name or len(rest.split()) <= 6):
        phrases.append(Phrase("right", rights.pop()))
    styles = {word.lower() for word in re.findall(r"\b(american|european)[- ](?:style|exercise|options)", text, re.I)}
    if len(styles) == 1:
        phrases.append(Phrase("exercise", styles.pop()))
    return phrases


def _dates(text: str) -> Iterator[Phrase]:
    dates = dates_in(text)
    for found in dates:
        before, after = text[: found.start()], text[found.end() :]
        if days := _DAYS_AFTER.match(after):
            yield Phrase("days", days[days.lastindex or 1])
        if days or _BEFORE_AN_EXPIRY.search(before) or re.match(r"\s*expir\w+(?![\w:]| \d)", after, re.IGNORECASE):
            yield Phrase("expiry", found[0])
        elif _OTHER_DATES.search(before):
            continue
        elif _BEFORE_TODAY.search(before) or CLOCK.match(re.sub(r"^(?:T|,? *(?:at|@)? *)", "", after)):
            yield Phrase("valuation_date", found[0], after)
        elif text.count(", ") <= 2:  # not a cell in some other table
            yield Phrase("first_date", found[0])
            yield Phrase("last_date", found[0])
    if not dates and month_of(text.strip()):
        yield Phrase("last_date", text.strip())


def _underlying(text: str) -> Iterator[Phrase]:
    if spot := _SPOT_IN_TEXT.search(text):
        yield Phrase("spot", spot[1])
    if pair := CURRENCY_PAIR.search(text):
        ticker, end = pair[1] + pair[2], pair.end()
    elif named := next((m for m in _TICKER_IN_TEXT.finditer(text) if ticker_in(m[m.lastindex or 1])), None):
        ticker, end = named[named.lastindex or 1], named.end()
    else:
        return
    yield Phrase("ticker", ticker)
    price = re.match(rf"(?: \([^)]*\))?(?: ?[@=]| at|[,:]?(?= \W?[\d,]+[.,]\d)) *{_AMOUNT}", text[end:])
    if price and not spot:
        yield Phrase("spot", price[1])
