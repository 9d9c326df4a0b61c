"""The change since yesterday. Time passes first; from there the spot, the model and the rates each move alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.portfolio.ageing import retimed
from engine.portfolio.revaluation import Revalued, revalue
from engine.portfolio.world import World
from engine.schema.instruments import Instrument
from engine.schema.risk_request import Stock, Underlying, elapsed_years

PARTS = ("time", "spot", "volatility", "rates", "cross")


def explained(
    contracts: Sequence[Instrument | Stock], today: Underlying, yesterday: Underlying, now: Floats, context: Context
) -> Revalued:
    """Values are (contracts, PARTS), with one error a contract. `now` has rows of today's value and error."""
    elapsed = elapsed_years(yesterday.market, today.market)
    before = World.of(yesterday)
    after = World.of(today)
    rolled = before.after(elapsed)
    worlds = [
        rolled,
        replace(rolled, market=rolled.market.model_copy(update={"spot": after.market.spot})),
        replace(rolled, model=after.model),
        replace(rolled, market=after.market.model_copy(update={"spot": rolled.market.spot})),
    ]

    def valued(terms: Sequence[Instrument | Stock], world: World, step: int) -> Revalued:
        return revalue(terms, world, 0.0, [0.0], np.array([world.market.spot]), context.part(step / 5, 1 / 5))

    start = valued([each if isinstance(each, Stock) else retimed(each, elapsed) for each in contracts], before, 0)
    steps = [valued(contracts, rolled, 1) if elapsed else start]
    steps += [valued(contracts, world, 2 + at) if world != rolled else steps[0] for at, world in enumerate(worlds[1:])]
    first, waited, *moved = (step.values.ravel() for step in (start, *steps))
    dividends = before.paid_by(elapsed) * np.array([isinstance(each, Stock) for each in contracts])
    singly = [values - waited for values in moved]
    parts = np.column_stack([waited + dividends - first, *singly, now[:, 0] - waited - sum(singly)])
    errors = now[:, 1] + sum(step.errors.ravel() for step in (start, steps[0], *steps))
    failures = {place: reason for step in (start, *steps) for place, reason in step.failures.items()}
    return Revalued(parts, errors, failures)
