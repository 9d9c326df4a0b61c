"""What a column's heading means, whatever its case, spacing, punctuation and unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from app.files.options import quoted, unreadable
from app.files.sheet import Row

_UNIT = re.compile(
    r"(?<=\S)\s*(?:\([^)]*\)|\[[^\]]*\]|\bin\s+(?:%|percent|years|days|months|usd|eur)\s*$)", re.IGNORECASE
)
_COPY = re.compile(r"\.\d$")  # as pandas renames a heading that it has seen before


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    text = _UNIT.sub("", _COPY.sub("", unicodedata.normalize("NFKD", heading[:80])))
    return tuple(re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def key_of(heading: str) -> str:
    return "".join(words_of(heading))


class Vocabulary:
    """Each meaning's headings, the surest first."""

    def __init__(self, headings: Mapping[str, str]) -> None:
        self._known = {
            key: (meaning, rank) for meaning, keys in headings.items() for rank, key in enumerate(keys.split())
        }

    def meaning(self, key: str) -> str | None:
        return self._known[key][0] if key in self._known else None

    def columns(self, keys: Iterable[tuple[int, str]]) -> dict[str, list[int]]:
        """For each meaning, the columns that bear its surest heading."""
        found: dict[str, dict[int, list[int]]] = {}
        for column, key in keys:
            if key in self._known:
                meaning, rank = self._known[key]
                found.setdefault(meaning, {}).setdefault(rank, []).append(column)
        return {meaning: ranks[min(ranks)] for meaning, ranks in found.items()}

    def columns_in(self, header: Row) -> dict[str, list[int]]:
        return self.columns(enumerate(map(key_of, header.cells)))


def only_column(columns: list[int], header: Row, rows: Iterable[Row]) -> int:
    """One heading over two columns is a fault, unless they agree."""
    for row in rows if len(columns) > 1 else ():
        if len({row.cell(column) for column in columns}) > 1:
            heading = quoted(header.cells[columns[0]])
            raise unreadable(f"has two columns headed {heading}, which differ on line {row.line}; remove or rename one")
    return columns[0]


# The headings that chains and books have in common.
TERMS = {
    "strike": "strike strikeprice strikes exerciseprice strk k basispreis",
    "expiry": "expiry expirydate expiration expirationdate expiredate expdate exdate maturity maturitydate expires exp "
    "expiries tenor term verfall",
    "years": "years yearstoexpiry yearstomaturity expiryyears maturityyears timetoexpiry timetomaturity "
    "timetoexpiration ttm tte tau t",
    "days": "days daystoexpiry daystoexpiration daystomaturity expirydays maturitydays dte",
    "right": "right callput putcall cp pc cpflag optiontype optionright callorput putorcall type kind side option flag",
    "exercise": "exercise exercisestyle exercisetype style optionstyle",
    "spot": "spot spotprice underlyingprice underlyinglast underlyingspot stockprice indexlevel s0 s",
    "valuation_date": "valuationdate quotedate asofdate asof pricingdate datadate",
    "rate": "rate riskfreerate interestrate zerorate riskfree r",
    "dividend_yield": "dividendyield divyield q",
    "symbol": "contractsymbol optionsymbol occsymbol osisymbol contractname contract symbol ticker",
}
RIGHTS = dict.fromkeys(("call", "calls", "c", "ce"), "call") | dict.fromkeys(("put", "puts", "p", "pe"), "put")
EXERCISES = dict.fromkeys(("european", "euro", "eu", "e"), "european") | dict.fromkeys(
    ("american", "amer", "am", "a"), "american"
)
