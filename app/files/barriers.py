"""A barrier as term sheets write it: one level, and words such as `down-and-out`."""

import re
from typing import NamedTuple

from app.files.headings import RIGHTS, key_of

_WORDS = re.compile(
    r"(?:barrier)?(?P<side>up|down|double|u|d)?(?:and|n)?(?:knock|k)?(?P<knock>in|out|i|o)?"
    r"(?P<right>call|put|c|p)?(?:barrier)?(?:option)?"
)


class BarrierWords(NamedTuple):
    level: str | None  # the field of its level: lower or upper
    knock: str | None
    right: str | None


def barrier_words(cell: str) -> BarrierWords | None:
    """Of `down-and-out`, `Up & In Call`, `DOP`, `knock-in`, `KO` or `up`."""
    key = key_of(cell)
    found = _WORDS.fullmatch(key)
    if not found or len(key) < 2 or not (found["knock"] or found["side"] in ("up", "down")):
        return None
    level = {"u": "upper", "up": "upper", "d": "lower", "down": "lower"}.get(found["side"])
    knock = found["knock"] and ("in" if found["knock"].startswith("i") else "out")
    return BarrierWords(level, knock, RIGHTS.get(found["right"]))
