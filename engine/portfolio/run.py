"""Values some of a book's positions. The shares of a whole book are then added up by `totals.py`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from engine.arrays import Floats
from engine.collector import collector_paused
from engine.context import Context, PricingError
from engine.portfolio.explain import PARTS, explained
from engine.portfolio.holdings import Holding, holdings_of
from engine.portfolio.revaluation import Revalued, revalue
from engine.portfolio.today import position_row, unit_prices
from engine.portfolio.totals import Share
from engine.portfolio.world import World
from engine.schema.instruments import Instrument
from engine.schema.risk_request import RiskSetting, Scenarios, Stock


def shares_of(setting: RiskSetting, documents: Mapping[int, object], context: Context) -> list[Share]:
    """`documents` are positions as they were written, by their place in the request."""
    holdings, refused = holdings_of(setting, documents)
    by_underlying: dict[str, dict[int, Holding]] = defaultdict(dict)
    for place, holding in holdings.items():
        by_underlying[holding.position.underlying][place] = holding
    shares = [Share(positions=refused)]
    done = 0
    for name, own in by_underlying.items():
        with np.errstate(all="ignore"):
            shares.append(_share(setting, name, own, context.part(done / len(holdings), len(own) / len(holdings))))
        done += len(own)
    context.checkpoint(1.0)
    return shares


def _share(setting: RiskSetting, name: str, holdings: dict[int, Holding], context: Context) -> Share:
    """Of one underlying. A position that fails anywhere is left out everywhere."""
    underlying = setting.underlyings[name]
    days, vols, _ = setting.scenarios.shape if setting.scenarios else (0, 0, 0)
    work = 1 + days * vols + 5 * bool(setting.previous)
    world = World.of(underlying)
    rows = unit_prices(holdings, world, context.part(0.0, 1 / work))
    places = [place for place, row in rows.items() if isinstance(row, dict)]
    contracts = [holdings[place].terms for place in places]
    now = np.array([(row["price"], row["error_estimate"]) for row in rows.values() if isinstance(row, dict)])
    moves: dict[str, Revalued] = {}
    if setting.scenarios and places:
        part = context.part(1 / work, days * vols / work)
        moves["a scenario"] = _scenarios(contracts, world, setting.scenarios, now, part)
    if setting.previous and places:
        part = context.part(1 - 5 / work, 5 / work)
        moves["the explain"] = explained(contracts, underlying, setting.previous[name], now, part)
    for subject, move in moves.items():
        for index, reason in move.failures.items():
            rows[places[index]] = PricingError(f"It cannot be valued in {subject}, {reason}")
    kept = [index for index, place in enumerate(places) if isinstance(rows[place], dict)]
    units = np.array([holdings[places[index]].units for index in kept])
    sums = {
        subject: (np.tensordot(units, move.values[kept], 1), np.tensordot(np.abs(units), move.errors[kept], 1))
        for subject, move in moves.items()
    }
    pnl, pnl_errors = sums.get("a scenario", (np.empty(0), np.empty(0)))
    explain, explain_error = sums.get("the explain", (np.zeros(len(PARTS)), np.zeros(())))
    with collector_paused():
        positions = {place: position_row(holdings[place], row) for place, row in rows.items()}
    return Share(
        positions=positions,
        pnl=pnl.ravel().tolist(),
        pnl_errors=pnl_errors.ravel().tolist(),
        explain=dict(zip(PARTS, explain.tolist(), strict=True)),
        explain_error=float(explain_error),
    )


def _scenarios(
    contracts: Sequence[Instrument | Stock], world: World, grid: Scenarios, now: Floats, context: Context
) -> Revalued:
    """The change in each contract's value: (contracts, days, vols, spots)."""
    starts = world.market.spot * (1 + np.array(grid.spot_shifts))
    share = 1 / len(grid.days)
    later = [
        revalue(contracts, world, days / world.year, grid.vol_shifts, starts, context.part(index * share, share))
        for index, days in enumerate(grid.days)
    ]
    changes = np.stack([each.values for each in later], axis=1) - now[:, 0, None, None, None]
    errors = np.stack([each.errors for each in later], axis=1) + now[:, 1, None, None, None]
    unmoved = np.ix_(
        np.arange(len(contracts)), *(np.equal(axis, 0) for axis in (grid.days, grid.vol_shifts, grid.spot_shifts))
    )
    changes[unmoved] = errors[unmoved] = 0.0
    return Revalued(changes, errors, {place: reason for each in later for place, reason in each.failures.items()})
