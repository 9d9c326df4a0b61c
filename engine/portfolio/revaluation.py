"""The values of many contracts on one underlying, over spots and volatilities, some time from now.

One solve gives a whole spot axis, and contracts that differ only in scale share it.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from engine.arrays import Floats, Integers
from engine.context import Context, PricingError
from engine.options.book import answer_at
from engine.options.query import COLUMNS, VALUE
from engine.portfolio.ageing import Path, aged, depends_on_the_path, retimed
from engine.portfolio.formulas import Formulas
from engine.portfolio.world import World
from engine.schema.base import years
from engine.schema.instruments import Instrument
from engine.schema.request import PriceRequest
from engine.schema.risk_request import Stock
from engine.schema.sections import SharingRequest
from engine.schema.sharing import solve_key


@dataclass
class Revalued:
    """For one unit of each contract, with what it was paid on the way: (contracts, vols, spots)."""

    values: Floats
    errors: Floats
    failures: dict[int, str] = field(default_factory=dict)


class _Row(NamedTuple):
    """Some spots of one contract, for which its terms at the horizon are the same."""

    place: int
    columns: Integers
    horizon: float
    request: PriceRequest
    spots: Floats
    cash: float
    floor: float


def revalue(
    contracts: Sequence[Instrument | Stock],
    world: World,
    span: float,
    vol_shifts: Sequence[float],
    starts: Floats,
    context: Context,
) -> Revalued:
    """`starts` are spots today, at which the asset then stays for `span` years. The contracts are in years."""
    shape = len(contracts), len(vol_shifts), len(starts)
    found = Revalued(np.full(shape, np.nan), np.zeros(shape))
    rolled = cache(world.after)
    moved = cache(lambda horizon, shift: rolled(horizon).shifted(shift))
    options = {place: terms for place, terms in enumerate(contracts) if not isinstance(terms, Stock)}
    found.values[[place for place in range(len(contracts)) if place not in options]] = starts  # with its dividends
    formulas = Formulas(options, world)
    for level, shift in enumerate(vol_shifts if formulas.places else ()):
        table = formulas.table(moved(span, shift), span, starts, greeks=False)
        found.values[formulas.places, level] = table[:, VALUE].T
        found.errors[formulas.places, level] = table[:, COLUMNS + VALUE].T
    groups: dict[Hashable, list[_Row]] = defaultdict(list)
    for place in np.flatnonzero(np.isnan(found.values).any(axis=(1, 2))).tolist():
        horizon = min(span, years(options[place].expiry))
        try:
            for row in _rows(place, options[place], Path(world, 0.0, horizon), rolled(horizon), starts, found):
                groups[horizon, solve_key(row.request)].append(row)
        except ValidationError as refusal:
            found.failures[place] = refusal.errors()[0]["msg"]
    for done, rows in enumerate(groups.values()):
        for level, shift in enumerate(vol_shifts):
            if not any(np.isnan(found.values[row.place, level, row.columns]).any() for row in rows):
                continue
            solves = len(groups) * len(vol_shifts)
            part = context.part((done * len(vol_shifts) + level) / solves, 1 / solves)
            try:
                _solve(rows, moved(rows[0].horizon, shift), level, found, part)
            except (PricingError, ValidationError) as failure:
                reason = failure.errors()[0]["msg"] if isinstance(failure, ValidationError) else str(failure)
                found.failures |= {row.place: f"with the volatility shifted by {shift:g}: {reason}" for row in rows}
    return found


def _rows(place: int, terms: Instrument, path: Path, later: World, starts: Floats, found: Revalued) -> list[_Row]:
    """A contract that ends on the way gets its cash at once."""
    spots = np.array([path.world.spot_after(start, path.horizon) for start in starts.tolist()])
    if not (depends_on_the_path(terms, path) or later.solver.method == "dwr"):  # whose mesh is for one spot
        request = _request(later, retimed(terms, -path.horizon), later.market.spot)
        return [_Row(place, np.arange(len(starts)), path.horizon, request, spots, 0.0, 0.0)]
    rows = []
    for column, start in enumerate(starts.tolist()):
        left, cash, floor = aged(terms, path._replace(start=start))
        if left is None:
            found.values[place, :, column] = cash
            continue
        request = _request(later, left, spots.item(column))
        rows.append(_Row(place, np.array([column]), path.horizon, request, spots[[column]], cash, floor))
    return rows


def _request(world: World, terms: Instrument, spot: float) -> PriceRequest:
    market = world.market if spot == world.market.spot else world.market.model_copy(update={"spot": spot})
    return SharingRequest(market=market, model=world.model, instrument=terms, solver=world.solver).canonical()


def _solve(rows: list[_Row], world: World, level: int, found: Revalued, context: Context) -> None:
    first = rows[0].request
    counts = [len(row.spots) for row in rows]
    units = np.repeat([row.request.instrument.unit for row in rows], counts)
    tolerances = np.repeat([row.request.tolerance for row in rows], counts) / units
    spots = np.concatenate([row.spots / row.request.instrument.scale for row in rows])
    answer = answer_at(_request(world, first.instrument, first.market.spot), spots, tolerances, context, greeks=False)
    values, errors = answer.table[:, VALUE], answer.errors
    ends = np.cumsum(counts)[:-1]
    for row, own, error in zip(rows, np.split(units * values, ends), np.split(units * errors, ends), strict=True):
        found.values[row.place, level, row.columns] = np.maximum(own, row.floor) + row.cash
        found.errors[row.place, level, row.columns] = error
