"""Labelled values in a title, such as `Last: 658.05`, or a label with its value in the next cell or below it."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from app.files.headings import keys_of
from app.files.sheet import Row

# Each fact's labels, the surest first.
_LABELS = {
    "spot": "spot price, spot rate, spot, index price, underlying price, underlying last, underlying value, "
    "index level, stock price, current price, regular market price, last price, last, close, underlying",
    "future": "futures price, future price, futures, future",
    "valuation_date": "valuation date, quote date, pricing date, trade date, as of date, as of, as on, as at, date, "
    "quote time, regular market time, timestamp",
    "expiry": "expiration date, expiry date, maturity date, expiration, expiry, maturity, expires, exp date",
    "rate": "risk free rate, interest rate, domestic rate, rate",
    "dividend_yield": "dividend yield, div yield, foreign rate",
    "forward": "forward price, implied forward, forward, ifwd, fwd",
    "ticker": "underlying symbol, underlying index, underlying stock, ticker, symbol, underlying",
    "exercise": "exercise style, exercise",
}
_RANKS = {
    fact: {label.replace(" ", ""): rank for rank, label in enumerate(labels.split(", "))}
    for fact, labels in _LABELS.items()
}
_ALL = sorted({label for labels in _LABELS.values() for label in labels.split(", ")}, key=len, reverse=True)
_KEYS = frozenset(label.replace(" ", "") for label in _ALL)
_BEFORE_A_LABEL = r"^|[,;|(#]\s*|(?<=\d)\s+|\s\s|\s-\s|\s(?=as [oa]|spot|expir)"
_LABEL = re.compile(rf"(?:{_BEFORE_A_LABEL})({'|'.join(_ALL).replace(' ', '[-_ ]?')})\b\s*[:=@]?\s*", re.IGNORECASE)
_ALSO_DATA = frozenset({"future", "futures", "forward", "fwd", "close", "rate", "exercise"})  # in a book's first column


class Mention(NamedTuple):
    rank: int
    row: Row
    texts: list[str]  # that may be its value, the likeliest first


@lru_cache(maxsize=4096)
def is_label(cell: str) -> bool:
    return cell[:1].isalpha() and re.sub("[-_ :=]", "", cell.lower()) in _KEYS - _ALSO_DATA


def mentions(rows: list[Row], fact: str) -> Iterator[Mention]:
    ranks = _RANKS[fact]
    for row, below in zip(rows, [*rows[1:], None], strict=False):
        for column, cell in enumerate(row.cells):
            beside = row.cell(column + 1)
            for label, rest in _labels_in(cell):
                if label not in ranks:
                    continue
                if rest and fact == "ticker" and not re.search("[:=]", cell):  # not UNDERLYING EXTRA INFO
                    texts = [rest]
                elif rest:
                    ends = [found.start() for found in re.finditer(r"[,;]?\s|[;|)]|,(?!\d)|$", rest)]
                    texts = [rest[:end] for end in reversed(ends)] + [f"{rest}, {beside}"]  # a date cut at its comma
                else:
                    texts = [beside, below.cell(column) if below else "", " ".join(row.cells[column + 1 : column + 5])]
                yield Mention(ranks[label], row, texts)


def _labels_in(cell: str) -> Iterator[tuple[str, str]]:
    """Each with the text after it."""
    if re.fullmatch(r"[a-zA-Z_]+(?:\.[a-zA-Z_]+)+", cell):  # a path into JSON
        yield from ((key, "") for key in keys_of(cell)[1:2])
        return
    for label in _LABEL.finditer(cell[:500]):
        yield re.sub("[-_ ]", "", label[1].lower()), cell[label.end() : label.end() + 80]
