"""Method `pde` under a `vol_surface`, with Greeks that hold the surface fixed by strike.

The local volatility itself moves with the spot, the date and the rate. Each such move is solved again on the mesh and
the steps that gave the price, so that their error cancels in the difference. A coarse solve shows what is left of it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.models.local_vol import BlackScholesDynamics, LocalVolDynamics
from engine.models.surface_dynamics import Move, SurfaceDynamics
from engine.options.contracts.claim import Claim, Payoff
from engine.options.greek_aims import per_value_error
from engine.options.pde import method
from engine.options.pde.greeks import readings
from engine.options.pde.local_vol.scheme import LocalVolScheme
from engine.options.pde.refinement import Refinement
from engine.options.query import COLUMNS, DELTA, GAMMA, GREEKS, RHO, THETA, VALUE, VEGA, Answer, Query

_SPOT_MOVE = 0.02  # in deviations at the first expiry
_SMALL = 1e-4
_COARSE_SAFETY = 0.7  # of the change in what the moves add, on the coarse solve that also judges the other Greeks
_DIFFERENCING = 1e-3  # of what they add
_VANILLA_TOLERANCE = 2e-6  # of the spot
_JUMP_LEVERAGE = 10.0  # a payoff that jumps by 1 feels a smile as that many vanillas do, as in the default tolerances
_MISMATCH = (
    "the local volatility misprices the surface's own vanillas by up to {miss:.2g} of the spot, {cause}; "
    "fit the surface with /calibrate, or loosen solver.tolerance"
)


def value(claim: Claim, model: SurfaceDynamics, query: Query, context: Context) -> Answer:
    """Each spot has its own local volatility."""
    answers = []
    for row, spot in enumerate(query.spots.tolist()):
        rows = slice(row, row + 1)
        own = replace(query, spots=query.spots[rows], tolerances=query.tolerances[rows])
        own = replace(own, exercise_boundary=query.exercise_boundary and row == 0)
        part = context.part(row / len(query.spots), 1 / len(query.spots))
        answers.append(_at_one_spot(claim, model.at(spot), own, part))
    return replace(
        answers[0],
        table=np.concatenate([answer.table for answer in answers]),
        errors=np.concatenate([answer.errors for answer in answers]),
        greek_errors=np.concatenate([answer.greek_errors for answer in answers]),
        limit=next((answer.limit for answer in answers if answer.limit), ""),
    )


def _at_one_spot(claim: Claim, model: SurfaceDynamics, query: Query, context: Context) -> Answer:
    miss, cause = _mismatch(claim, model, query.work_budget, context.part(0.0, 0.0))
    doubt = miss * (model.spot if claim.payoff.slope or claim.only_kinks else _JUMP_LEVERAGE)
    aims = np.maximum(query.tolerances - doubt, query.tolerances / 4)
    set_up = method.for_set_up(query)
    refinement = Refinement(LocalVolScheme(claim, model, set_up, context), query, context.part(0.0, 0.5))
    answer, levels = method.climbed(refinement, query, aims)
    answer.errors = answer.errors + doubt
    if (answer.errors > query.tolerances).any() and not answer.limit:
        answer.limit = _MISMATCH.format(miss=miss, cause=cause)
    if not query.greek_aims:
        return answer

    @cache
    def under(move: Move | None) -> Refinement:
        if move is None:
            return refinement
        return Refinement(LocalVolScheme(claim, model.moved(move), set_up, context), query, context.part(0.5, 0.5))

    def finely(move: Move | None) -> Floats:
        row: Floats = readings(*under(move).answering(levels), query.spots, 0)[0]
        return row

    def coarsely(move: Move | None) -> Floats:
        row: Floats = readings(under(move).solve(levels, refinement.plan(levels).coarse), None, query.spots, 0)[0]
        return row

    added = _added_by_moves(finely, model, claim.expiry)
    answer.table[0] += added
    change = added - _added_by_moves(coarsely, model, claim.expiry)
    answer.greek_errors += (_COARSE_SAFETY * np.abs(change) + _DIFFERENCING * np.abs(added))[GREEKS]
    answer.greek_errors += doubt * per_value_error(query.greek_aims.spread, query.spots)
    return answer


def _added_by_moves(read: Callable[[Move | None], Floats], model: SurfaceDynamics, expiry: float) -> Floats:
    """To the readings under a local volatility that stays as it is."""
    still, added = read(None), np.zeros(COLUMNS)
    first_expiry = min(model.jump_times[0], expiry)
    step = _SPOT_MOVE * min(model.peak_width(first_expiry), 0.2)
    up, down = read(Move(spot=step)), read(Move(spot=-step))
    slope = (up[VALUE] - down[VALUE]) / (2 * step)  # in the log of the spot, as is the bend
    bend = (up[VALUE] - 2 * still[VALUE] + down[VALUE]) / step**2
    added[DELTA] = slope / model.spot
    added[GAMMA] = (up[DELTA] - down[DELTA]) / (step * model.spot) + (bend - slope) / model.spot**2
    added[THETA] = (still[VALUE] - read(Move(time=-_SMALL * first_expiry))[VALUE]) / (_SMALL * first_expiry)
    added[VEGA] = (read(Move(vol=_SMALL))[VALUE] - still[VALUE]) / _SMALL - still[VEGA]
    added[RHO] = (read(Move(rate=_SMALL))[VALUE] - still[VALUE]) / _SMALL
    return added


def _mismatch(claim: Claim, model: SurfaceDynamics, budget: float, context: Context) -> tuple[float, str]:
    """How far the local volatility misses the surface's puts, over the spot, and why. Mostly it is exact."""
    if model.has_arbitrage(claim.expiry):
        cause = "as the surface has arbitrage"
    elif claim.dividends:
        cause = "as its allowance for cash dividends is of first order"
    else:
        return 0.0, ""
    worst = 0.0
    for strike in model.spot * np.exp(model.peak_width(claim.expiry) * np.array([-1.0, 0.0, 1.0])):
        dividends = tuple((time, amount / strike) for time, amount in claim.dividends)
        put = Claim(Payoff(-1, -1, 1), claim.expiry, claim.rate, claim.dividend_yield, dividends)
        spots = np.array([model.spot / strike])
        query = Query(spots, _VANILLA_TOLERANCE * spots, budget)
        rivals: list[LocalVolDynamics] = [
            SurfaceDynamics(model.smiles, model.scale * strike, spots.item()),
            BlackScholesDynamics(model.implied_vols(claim.expiry, np.array([strike])).item()),
        ]
        local, implied = (method.value(LocalVolScheme, put, rival, query, context) for rival in rivals)
        worst = max(worst, abs(local.table[0, VALUE] - implied.table[0, VALUE]) / spots.item())
    return float(worst), cause
