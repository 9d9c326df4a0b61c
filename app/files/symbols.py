"""OCC option symbols, such as SPY251031C00770000: root, expiry, right, and the strike in thousandths."""

import re
from datetime import date
from typing import NamedTuple

_SYMBOL = re.compile(r"(?:O:|\.)?([A-Z^$][A-Z0-9./]{0,6}?) *(\d\d)(\d\d)(\d\d)([CP])(\d{8})")

# Index options are European, apart from OEX. Those on the left settle at the open, and their kin at the close.
_OPEN_AND_CLOSE = {"SPX": "SPXW", "NDX": "NDXP", "RUT": "RUTW", "DJX": "DJXW"}
_EUROPEAN = frozenset(
    {*_OPEN_AND_CLOSE, *_OPEN_AND_CLOSE.values(), "XSP", "XND", "XEO", "MRUT", "MXEA", "MXEF", "NANOS", "VIX", "VIXW"}
)
_KIN = {close: opening for opening, close in _OPEN_AND_CLOSE.items()} | {"VIXW": "VIX"}


class Symbol(NamedTuple):
    root: str
    expiry: date
    right: str
    strike: float

    @property
    def underlying(self) -> str:
        return _KIN.get(self.root, self.root)

    @property
    def exercise(self) -> str:
        return "european" if self.root in _EUROPEAN else "american"

    @property
    def settles_at_the_open(self) -> bool:
        return self.root in _OPEN_AND_CLOSE


def symbol_in(cell: str) -> Symbol | None:
    if not (found := _SYMBOL.fullmatch(cell.upper())):
        return None
    root, year, month, day, right, strike = found.groups()
    try:
        expiry = date(2000 + int(year), int(month), int(day))
    except ValueError:
        return None
    return Symbol(root.lstrip("^$"), expiry, "call" if right == "C" else "put", int(strike) / 1000)
