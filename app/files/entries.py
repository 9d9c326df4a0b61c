"""An option as a chain gives it, in any layout."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from app.files.expiries import Expiry
from app.files.listings import Listing
from app.files.pillars import Pillar
from app.files.sheet import Row
from app.files.symbols import Symbol
from app.files.table import Table

PRICES = ("bid", "ask", "price")


@dataclass(slots=True)
class Entry:
    """The steps of the reader complete it in place."""

    table: Table
    row: Row
    expiry: Expiry | None
    quote: dict[str, Any]  # the other fields of a Quote
    facts: dict[str, Any] = field(default_factory=dict)  # what else its row says, by the columns' meanings
    symbol: Symbol | None = None
    listing: Listing | None = None
    pillar: Pillar | None = None  # in place of a strike, in a smile by delta

    @property
    def place(self) -> str:
        return self.table.sheet.at(self.row)

    @property
    def contract(self) -> Hashable:
        root = self.listing and self.listing.root
        return root, self.expiry, self.pillar or self.quote["strike"], self.quote.get("right")

    def title(self, name: str) -> Any:
        """What the titles above it say, if anything."""
        fact = self.table.titles.fact(name, self.row)
        return fact and fact.value


def keep(entries: list[Entry], is_wanted: Callable[[Entry], object]) -> None:
    entries[:] = filter(is_wanted, entries)


def repeats(entries: Iterable[Entry]) -> list[tuple[Entry, Entry]]:
    """Each entry whose contract came before, after the first that had it."""
    first: dict[Hashable, Entry] = {}
    return [(earlier, entry) for entry in entries if (earlier := first.setdefault(entry.contract, entry)) is not entry]
