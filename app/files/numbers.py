"""Numbers as people spell them."""

import math
import re
import unicodedata

from app.files.options import Decimal
from app.files.sheet import Stored

_CURRENCY = re.compile(r"(?:US|[ACR])?[$€£¥₹]|\b(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|INR)\b", re.IGNORECASE)
_GAP_IN_DIGITS = re.compile(r"(?<=\d)[ '\u2019_](?=\d{3}(?!\d))")
_DIGIT = re.compile(r"\d")
_PLAIN = re.compile(r"-?(?:\d+|\d+\.(?:\d\d?|\d{4,})|0\.\d+)", re.ASCII)


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+|[1-9]\d?(?:\{group}\d\d)+\{group}\d{{3}})"  # Indian too
    return re.compile(rf"[-+]?(?:{whole}(?:\{mark}\d*)?|\{mark}\d+)(?:e[-+]?\d{{1,3}})?", re.IGNORECASE | re.ASCII)


_GRAMMARS: dict[Decimal, tuple[re.Pattern[str], str]] = {
    "point": (_grammar(".", ","), ","),
    "comma": (_grammar(",", "."), "."),
}


def number_readings(cell: str) -> dict[Decimal, float]:
    """The cell's value under each decimal mark that it fits: none for text, and two that differ for 1.234."""
    if isinstance(cell, Stored):
        value = _scaled(cell.removesuffix("%"), cell.endswith("%"))
        return {"point": value, "comma": value} if math.isfinite(value) else {}
    if len(cell) > 40:
        return {}
    if _PLAIN.fullmatch(cell):
        return {"point": float(cell)} if "." in cell else {"point": float(cell), "comma": float(cell)}
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-").removeprefix("'")
    text = _GAP_IN_DIGITS.sub("", _CURRENCY.sub("", text)).strip()
    text = re.sub(r"^\((.*)\)$|^(.*)-$", lambda negative: f"-{negative[1] or negative[2]}", text)
    text = re.sub(r"(?<=\d)s$", "", text)  # as futures exchanges mark a settlement
    is_percentage = text.endswith("%")
    text = re.sub(r"^([-+]) +", r"\1", text.removesuffix("%").strip())
    readings = {
        mark: _scaled(text.replace(group, "").replace(",", "."), is_percentage)
        for mark, (grammar, group) in _GRAMMARS.items()
        if grammar.fullmatch(text)
    }
    return {mark: value for mark, value in readings.items() if math.isfinite(value)}


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or (_DIGIT.search(cell) and number_readings(cell)))


def has_a_number(cells: list[str]) -> bool:
    """Plain ones are looked for first, as dates and symbols are slow to rule out."""
    return any(map(_PLAIN.fullmatch, cells)) or any(map(is_number, cells))


def _scaled(digits: str, is_percentage: bool) -> float:
    return hundredth(float(digits)) if is_percentage else float(digits)


def hundredth(value: float) -> float:
    """Rounded, so that 24.1% is the very number 0.241."""
    return float(f"{value / 100:.15g}")
