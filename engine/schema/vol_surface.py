"""The model `vol_surface`: implied volatilities by expiry and strike."""

from bisect import bisect_left
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.schema.base import Frozen, PositiveMoney, Time, Volatility, refuse, years
from engine.schema.market import Market

MAX_EXPIRIES = 500  # of a surface, and of the quotes that one is fitted to
MAX_STRIKES = 500  # at an expiry
_SHORTEST_EXPIRY = 1e-9


class VolSurface(Frozen):
    """Each volatility is the `sigma` at which `black_scholes`, on the same market, gives that option's price.

    Vanillas are priced at their own volatility, and other contracts under the local volatility that reprices them.
    """

    type: Literal["vol_surface"]
    expiries: tuple[Time, ...] = Field(
        min_length=1, max_length=MAX_EXPIRIES, description="Increasing, and after today: years or dates."
    )
    strikes: tuple[Annotated[tuple[PositiveMoney, ...], Field(min_length=1, max_length=MAX_STRIKES)], ...] = Field(
        max_length=MAX_EXPIRIES, description="A row for each expiry, increasing, in the currency of the spot."
    )
    vols: tuple[Annotated[tuple[Volatility, ...], Field(max_length=MAX_STRIKES)], ...] = Field(
        max_length=MAX_EXPIRIES, description="`vols[expiry][strike]`, as decimals (0.2, not 20)."
    )

    @model_validator(mode="after")
    def _has_a_vol_for_each_strike(self) -> Self:
        for name, rows in (("strikes", self.strikes), ("vols", self.vols)):
            if len(rows) != len(self.expiries):
                refuse((name,), f"must have a row for each of the {len(self.expiries)} expiries, not {len(rows)}", None)
        for row, (strikes, vols) in enumerate(zip(self.strikes, self.vols, strict=True)):
            if len(vols) != len(strikes):
                refuse(("vols", row), f"must have a vol for each of the {len(strikes)} strikes, not {len(vols)}", None)
            for index in range(1, len(strikes)):
                if strikes[index] <= strikes[index - 1] * (1 + 1e-12):
                    message = "must be above the entry before it; sort the strikes, and their vols with them"
                    refuse(("strikes", row, index), message, strikes[index])
        return self

    def in_years(self, market: Market) -> "VolSurface":
        expiries = market.increasing_years(self.expiries, ("model", "expiries"))
        if expiries[0] < _SHORTEST_EXPIRY:
            message = "must be after today; remove that row, or give times of day"
            refuse(("model", "expiries", 0), message, str(self.expiries[0]))
        return self if expiries == self.expiries else self.model_copy(update={"expiries": expiries})

    def horizon(self, expiry: float) -> float:
        """The last time on which a price of this expiry depends. The surface must be in years, here and below."""
        return max(expiry, years(self.expiries[self._row_after(expiry)]))

    def vols_around(self, expiry: float) -> tuple[float, ...]:
        """Those of the rows on either side."""
        row = self._row_after(expiry)
        return self.vols[max(row - 1, 0)] + self.vols[row]

    def _row_after(self, expiry: float) -> int:
        return min(bisect_left(self.expiries, expiry, key=years), len(self.expiries) - 1)
