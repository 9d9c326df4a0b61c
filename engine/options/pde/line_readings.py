"""From a solution on a line to the table of readings. Knows no model."""

from typing import NamedTuple

from engine.arrays import Flags, Floats
from engine.options.pde.frame import Frame
from engine.options.pde.greeks import exercise_rows, exercised_today, table_of
from engine.options.pde.periods import Period
from engine.options.query import COLUMNS, RHO, VEGA


class AtSpots(NamedTuple):
    """The derivatives of w, each times the numeraire."""

    in_x: Floats  # (3, spots): of order 0, 1 and 2
    in_expiry: Floats
    in_parameters: Floats  # (spots, at least one): the first is the volatility
    in_rate: Floats | None  # None for a plain European, whose rho follows from its delta


class LineToday(NamedTuple):
    frame: Frame
    period: Period
    nodes: Floats
    pinned: Flags

    def exercised(self, positions: Floats, values: Floats) -> Flags:
        return exercised_today(self.frame, self.period, self.nodes, self.pinned, positions, values)

    def table(self, spots: Floats, found: AtSpots, exercised: Flags, parameters: int) -> Floats:
        table = table_of(self.frame, self.period, spots, found.in_x, found.in_expiry, parameters)
        table[:, VEGA], table[:, COLUMNS:] = found.in_parameters[:, 0], found.in_parameters[:, :parameters]
        if found.in_rate is not None:
            table[:, RHO] = found.in_rate
        exercise_rows(table, self.frame.claim, spots, exercised)
        return table
