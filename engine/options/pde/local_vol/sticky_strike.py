"""Method `pde` under a `vol_surface`, with Greeks that hold the surface fixed by strike.

The local volatility itself moves with the spot, the date and the rate. Each such move is solved again on the mesh and
the steps that gave the price, so that their error cancels in the difference.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.context import Context
from engine.models.local_vol import BlackScholesDynamics, LocalVolDynamics
from engine.models.surface_dynamics import Move, SurfaceDynamics
from engine.options.contracts.claim import Claim, Payoff
from engine.options.pde import method
from engine.options.pde.greeks import readings
from engine.options.pde.local_vol.scheme import LocalVolScheme
from engine.options.pde.refinement import Refinement
from engine.options.query import DELTA, GAMMA, RHO, THETA, VALUE, VEGA, Answer, Query

_SPOT_MOVE = 0.02  # in deviations at the first expiry
_SMALL = 1e-4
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
        limit=next((answer.limit for answer in answers if answer.limit), ""),
    )


def _at_one_spot(claim: Claim, model: SurfaceDynamics, query: Query, context: Context) -> Answer:
    miss, cause = _mismatch(claim, model, query.work_budget, context.part(0.0, 0.0))
    doubt = miss * (model.spot if claim.payoff.slope or claim.only_kinks else _JUMP_LEVERAGE)
    aims = np.maximum(query.tolerances - doubt, query.tolerances / 4)
    refinement = Refinement(LocalVolScheme(claim, model, query, context), query, context.part(0.0, 0.5))
    answer, levels = method.climbed(refinement, query, aims)
    answer.errors = answer.errors + doubt
    if (answer.errors > query.tolerances).any() and not answer.limit:
        answer.limit = _MISMATCH.format(miss=miss, cause=cause)

    def moved(move: Move) -> Floats:
        again = Refinement(LocalVolScheme(claim, model.moved(move), query, context), query, context.part(0.5, 0.5))
        table: Floats = readings(*again.answering(levels), query.spots, 0)[0]
        return table

    row = answer.table[0]
    first_expiry = min(model.jump_times[0], claim.expiry)
    step = _SPOT_MOVE * min(model.peak_width(first_expiry), 0.2)
    up, down = moved(Move(spot=step)), moved(Move(spot=-step))
    slope = (up[VALUE] - down[VALUE]) / (2 * step)  # in the log of the spot, as is the bend
    bend = (up[VALUE] - 2 * row[VALUE] + down[VALUE]) / step**2
    row[GAMMA] += (up[DELTA] - down[DELTA]) / (step * model.spot) + (bend - slope) / model.spot**2
    row[DELTA] += slope / model.spot
    row[THETA] += (row[VALUE] - moved(Move(time=-_SMALL * first_expiry))[VALUE]) / (_SMALL * first_expiry)
    row[VEGA] = (moved(Move(vol=_SMALL))[VALUE] - row[VALUE]) / _SMALL
    row[RHO] += (moved(Move(rate=_SMALL))[VALUE] - row[VALUE]) / _SMALL
    return answer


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
