"""The labels of a smile by delta: ATM, 25D Put, 10C, 25D RR, BF10."""

import re
from functools import lru_cache
from typing import NamedTuple

from app.files.dates import tenor_in_years
from app.files.sheet import Row

_KINDS = {
    word: kind
    for kind, words in {
        "atm": "atm atmf atms dns dn straddle",
        "call": "call calls c dc",
        "put": "put puts p dp",
        "risk_reversal": "rr drr reversal riskreversal",
        "butterfly": "bf dbf fly bfly butterfly str strangle",
    }.items()
    for word in words.split()
}
_PARTS = {"mid": "mid", "bid": "bid", "ask": "ask", "offer": "ask", "spread": "spread"}
_FILLERS = frozenset({"d", "delta", "risk", "vol", "vols", "volatility", "iv", "implied", "sigma"})


class Pillar(NamedTuple):
    kind: str  # of _KINDS, or `delta` where the label does not say whose
    delta: float = 0.0  # its size, as a decimal
    currency: str = ""  # as in 25D Call EUR


@lru_cache(maxsize=4096)
def pillar_in(label: str) -> Pillar | None:
    text = re.sub(r"\(.*\)", "", label[:60].lower()).replace("δ", " delta ")
    text = re.sub(r"\d\.?\d*e[-+]?\d\d?$", lambda number: f"{float(number[0]):f}", text)
    words = [word for word in re.findall("[a-z]+", text) if word not in _FILLERS and word not in _PARTS]
    kinds = {_KINDS[word] for word in words if word in _KINDS}
    others = [word for word in words if word not in _KINDS]
    numbers = re.findall(r"\d*[.,]?\d+", text)
    if len(kinds) > 1 or len(numbers) > 1 or len(others) > len(kinds) or any(len(word) != 3 for word in others):
        return None
    if kinds == {"atm"}:
        return None if numbers and numbers != ["50"] else Pillar("atm")
    size = float(numbers[0].replace(",", ".")) if numbers else 0.0
    if not 0 < size < 100 or size == 1:
        return None
    kind = kinds.pop() if kinds else "put" if text.startswith(("-", "\u2212")) else "delta"
    return Pillar(kind, size / 100 if size > 1 else size, "".join(others).upper())


def holds_pillars(rows: list[Row], column: int) -> bool:
    """Whether a column's labels say by themselves that they are of a smile by delta."""
    labels = [row.cell(column) for row in rows[:3]]
    is_spelt_out = any(re.search(r"(?i)\d ?d|delta|atm|rr|bf", label) and not label[-1].isdigit() for label in labels)
    return (
        is_spelt_out and all(map(pillar_in, labels)) and not all(map(tenor_in_years, labels)) and len(set(labels)) > 1
    )


def are_usual_deltas(sizes: set[float]) -> bool:
    """Such as 10, 25, 50, 75, 90."""
    is_symmetric = sizes == {100 - size for size in sizes}
    return is_symmetric and len(sizes) > 2 and 0 < min(sizes) <= 25 and all(size % 5 == 0 for size in sizes)


def part_in(label: str) -> str | None:
    """`mid`, `bid`, `ask` or `spread`, if the label says."""
    return next((_PARTS[word] for word in re.findall("[a-z]+", label.lower()) if word in _PARTS), None)
