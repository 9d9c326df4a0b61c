"""The vanillas of a book that a formula prices, all at once."""

from collections.abc import Mapping

import numpy as np

from engine.arrays import Floats
from engine.options.columns import Vanillas, readings
from engine.portfolio.world import World
from engine.schema.base import years
from engine.schema.instruments import Instrument, Vanilla
from engine.schema.models import BlackScholes
from engine.schema.risk_request import Stock
from engine.schema.solver import Solver
from engine.schema.vol_surface import VolSurface


class Formulas:
    """`places` are those of the contracts that may have a formula. NaN marks any that turns out not to."""

    def __init__(self, contracts: Mapping[int, Instrument | Stock], world: World) -> None:
        is_default = world.solver == Solver(tolerance=world.solver.tolerance)
        applies = is_default and isinstance(world.model, BlackScholes | VolSurface)
        plain = {
            place: terms
            for place, terms in contracts.items()
            if applies
            and isinstance(terms, Vanilla)
            and terms.exercise != "bermudan"
            and not world.paid_by(years(terms.expiry))
        }
        self.places = list(plain)
        self._terms = list(plain.values())
        rows = [(each.strike, each.side, years(each.expiry), each.exercise == "american") for each in self._terms]
        self._strikes, self._sides, self._expiries, self._american = np.array(rows, float).reshape(-1, 4).T.copy()

    def table(self, world: World, span: float, spots: Floats, *, greeks: bool) -> Floats:
        """As `engine.options.columns.readings`, in a world that is `span` years on."""
        assert isinstance(world.model, BlackScholes | VolSurface)
        tolerance = world.solver.tolerance or self._terms[0].default_tolerance(world.market.spot)
        vanillas = Vanillas.under(world.market, world.model, self._strikes, self._sides, self._expiries - span)
        ladder = np.broadcast_to(spots[:, None], (len(spots), len(self.places)))
        return readings(vanillas, self._american > 0, ladder, np.full(ladder.shape, tolerance), greeks=greeks)
