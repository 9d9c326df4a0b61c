"""What a column's heading means, whatever its case, spacing, punctuation, unit and qualifiers."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

from app.files.column_map import Chosen

_UNIT = re.compile(
    r"(?<=\S)\s*(?:[(\[](?!(?:calls?|puts?|bid|ask|underlying)[)\]])[^)\]]*[)\]]"
    r"|\bin\s+(?:%|percent|years|days|months|usd|eur)\s*$)",
    re.IGNORECASE,
)
_COPY = re.compile(r"(?:\.\d|_[xy])$")  # as pandas renames a heading that it has seen before
_QUALIFIER = re.compile(r"\d{3,4}|eod|opt|option|px|usd|eur|inr|best|latest|active|current|raw")
_VAGUE = frozenset({"date", "price", "rate", "time", "name", "value", "timestamp"})  # with no path before them

Rank = tuple[int, int]  # how much of the heading had to be left out, and the place of the rest in its list
_GUESSED: Rank = (9, 0)


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    text = _UNIT.sub("", _COPY.sub("", unicodedata.normalize("NFKD", heading[:80])))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return tuple(re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def key_of(heading: str) -> str:
    return "".join(words_of(heading))


def unit_of(heading: str) -> str:
    return "".join(_UNIT.findall(heading)).strip(" ()[]").lower() or ("%" if "%" in heading else "")


def says_percent(heading: str) -> bool:
    return bool(re.search(r"%|percent|\bpct\b", heading, re.IGNORECASE))


def keys_of(heading: str) -> list[str]:
    """The whole heading; the end of a path such as `details.strike_price`; and the words of `bid_1545` that count."""
    words = words_of(heading)
    path, dot, end = heading.rpartition(".")
    if dot and " " not in heading and "underlying" in path.lower():
        words = ("underlying", *words_of(end))
    elif dot and " " not in heading and len(key_of(end)) > 1 and key_of(end) not in _VAGUE:
        words = words_of(end)
    return [key_of(heading), "".join(words), "".join(word for word in words if not _QUALIFIER.fullmatch(word))]


def without_values(headings: list[str]) -> list[str]:
    """A cell such as `Last: 658.05` is part of a title."""
    return ["" if re.search(r":\s*\W?\d", heading) else heading for heading in headings]


def guess_term(words: tuple[str, ...]) -> str | None:
    """From its words, a heading that chains and books have in common: `Price of underlying`, `days_until_exp`."""
    rest = {word for word in words if not word.startswith(("und", "stock")) and word not in ("of", "the")}
    if (
        rest
        and rest <= {"price", "px", "last", "mark", "level", "spot", "asset", "close", "unadjusted"}
        and len(rest) < len(words)
    ):
        return "spot"
    return "days" if "days" in words and any(word.startswith(("exp", "mat")) for word in words) else None


class Vocabulary:
    """Each meaning's headings, the surest first. `guess` gives the meaning of the words of any other, if it can."""

    def __init__(self, headings: Mapping[str, str], guess: Callable[[tuple[str, ...]], str | None] | None = None):
        self.meanings = list(headings)
        self._guess = guess
        self._known = {
            key: (meaning, rank) for meaning, keys in headings.items() for rank, key in enumerate(keys.split())
        }

    def knows(self, heading: str) -> bool:
        return key_of(heading) in self._known

    def meaning(self, heading: str) -> str | None:
        found = self._ranked(heading)
        return found[0] if found else None

    def candidates(
        self, headings: Iterable[tuple[int, str]], may_guess: Callable[[int], bool]
    ) -> dict[str, list[list[int]]]:
        """For each meaning, its columns in groups that are equally sure, the surest first."""
        found: dict[str, dict[Rank, list[int]]] = {}
        for column, heading in headings:
            if (ranked := self._ranked(heading)) and (ranked[1] != _GUESSED or may_guess(column)):
                found.setdefault(ranked[0], {}).setdefault(ranked[1], []).append(column)
        return {meaning: [ranks[rank] for rank in sorted(ranks)] for meaning, ranks in found.items()}

    def _ranked(self, heading: str) -> tuple[str, Rank] | None:
        if isinstance(heading, Chosen):
            return (heading, (-1, 0)) if heading in self.meanings else None
        keys = keys_of(heading)
        for level, key in enumerate(keys):
            if key in self._known and (level == 0 or len(key) > 1):
                meaning, rank = self._known[key]
                return meaning, (level, rank)
        guessed = self._guess(words_of(heading)) if self._guess else None
        return (guessed, _GUESSED) if guessed else None


# The headings that chains and books have in common.
TERMS = {
    "strike": "strike strikeprice strikes exerciseprice strk strikepr strkpric k basispreis ausubungspreis "
    "prixdexercice preciodeejercicio",
    "expiry": "expiry expirydate expiration expirationdate expiredate expdate exdate maturity maturitydate expires exp "
    "expiries expirydt expirdate xprydt expirationtimestamp tenor term verfall verfallstag falligkeit echeance "
    "vencimiento scadenza expirymonth expirationmonth contractmonth",
    "years": "years yearstoexpiry yearstomaturity expiryyears maturityyears timetoexpiry timetomaturity "
    "timetoexpiration ttm tte yte tau t",
    "days": "days daystoexpiry daystoexpiration daystomaturity expirydays maturitydays daysleft dte dtm",
    "right": "right callput putcall cp pc cpflag optiontype optionright callorput putorcall contracttype optiontyp "
    "optntp type kind side option flag",
    "exercise": "exercise exercisestyle exercisetype style optionstyle",
    "spot": "spot spotprice indexprice indexlevel estimateddeliveryprice "
    "underlyingprice underlyinglast underlyinglastprice underlyingspot "
    "underlyingspotprice underlyingvalue underlyingmark underlyingmid underlyingclose underlyingcloseprice undprice "
    "undrlygpric stockprice stock stkpx s0 s",
    "future": "futuresprice futureprice futprice futures future underlyingfuture",
    "valuation_date": "valuationdate quotedate quotedatetime asofdate asof pricingdate pricedate datadate",
    "rate": "rate riskfreerate interestrate zerorate riskfree domesticrate rd r",
    "dividend_yield": "dividendyield divyield foreignrate q",
    "symbol": "contractsymbol optionsymbol occsymbol osisymbol contractname contract symbol ticker",
    "root": "root rootsymbol optionroot",
    "underlying": "underlyingsymbol underlyingticker underlying underlier actsymbol tckrsymb currencypair ccypair",
}
RIGHTS = dict.fromkeys(("call", "calls", "c", "ce", "calloption"), "call") | dict.fromkeys(
    ("put", "puts", "p", "pe", "putoption"), "put"
)
EXERCISES = dict.fromkeys(("european", "euro", "eu", "e"), "european") | dict.fromkeys(
    ("american", "amer", "am", "a"), "american"
)
