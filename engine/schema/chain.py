"""Quotes in their market, as /calibrate and /implied-vol take them."""

from collections import Counter, defaultdict

from pydantic import Field

from engine.schema.base import MAX_YEARS, Frozen, refuse
from engine.schema.file_reading import FileReading
from engine.schema.market import require_growth_within
from engine.schema.quotes import Quote, QuotedMarket
from engine.schema.vol_surface import MAX_EXPIRIES

MAX_QUOTES = 40_000
MAX_GROWTH = 50  # largest |rate| x expiry


class Chain(Frozen):
    market: QuotedMarket
    quotes: tuple[Quote, ...] = Field(min_length=1, max_length=MAX_QUOTES, description="In any order.")
    underlying: str | None = Field(
        None, max_length=100, description="The asset's name, such as its ticker; repeated in the result."
    )
    source: FileReading | None = Field(None, description="Set by the file reader, and repeated in the result.")

    def expiries(self) -> list[float]:
        """Each quote's, in years; negative if it is past."""
        return [
            self.market.years_to(quote.expiry, ("quotes", index, "expiry"), may_be_past=True)
            for index, quote in enumerate(self.quotes)
        ]

    def _check_market(self) -> None:
        expiries = self.expiries()
        if len(set(expiries)) > MAX_EXPIRIES:
            refuse(("quotes",), f"has {len(set(expiries)):,} expiries, and the limit is {MAX_EXPIRIES}", None)
        market = self.market.filled().in_years(MAX_YEARS)
        for name in ("rate", "dividend_yield"):
            require_growth_within(MAX_GROWTH, getattr(market, name), max(expiries), ("market", name), "last expiry")
        implied = self.market.implied
        if implied and most_pairs_at_an_expiry(self.quotes) < len(implied):
            refuse(("market", implied[0]), lack_of_pairs(implied), None)


def most_pairs_at_an_expiry(quotes: tuple[Quote, ...]) -> int:
    """A pair is the prices of a call and a put that are otherwise alike."""
    rights = defaultdict(set)
    for quote in quotes:
        if quote.price is not None or quote.bid is not None:
            rights[quote.expiry, quote.strike, quote.exercise].add(quote.right)
    return max(Counter(terms[0] for terms, found in rights.items() if len(found) == 2).values(), default=0)


def lack_of_pairs(implied: tuple[str, ...]) -> str:
    strikes = "at two strikes of one expiry" if len(implied) == 2 else "at one strike and expiry"
    return f"is required as a number or a curve: to imply it takes usable prices of both a call and a put {strikes}"
