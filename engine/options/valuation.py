"""Values a weighted sum of claims: what needs no model is settled here, and a method does the rest."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from engine.arrays import Floats
from engine.context import Context, PricingError
from engine.jit import kernel
from engine.models.bates import BatesDynamics
from engine.models.dynamics import Dynamics
from engine.models.heston import HestonDynamics
from engine.models.leverage import LeveragedDynamics
from engine.models.levy import LevyDynamics
from engine.models.local_vol import BlackScholesDynamics, LocalVolDynamics
from engine.models.surface_dynamics import SurfaceDynamics
from engine.options import dwr, triangles
from engine.options.analytic import closed_form, forward, fourier, heston_table
from engine.options.analytic.boundary_integral import method as boundary_integral
from engine.options.contracts.claim import Claim, Contract, Forward, Leg
from engine.options.greek_aims import GREEK_COUNT
from engine.options.pde import method as pde
from engine.options.pde.heston.scheme import HestonScheme
from engine.options.pde.leveraged.scheme import LeveragedScheme
from engine.options.pde.levy.scheme import LevyScheme
from engine.options.pde.local_vol import sticky_strike
from engine.options.pde.local_vol.scheme import LocalVolScheme
from engine.options.query import COLUMNS, DELTA, VALUE, Answer, Query
from engine.options.tightening import Method, tightened

_FOURIER = partial(tightened, fourier.value, cheap=True)
_ON_TRIANGLES = partial(tightened, triangles.value, cheap=False)
METHODS: dict[tuple[type, str], Method] = {
    (HestonDynamics, "fourier"): _FOURIER,
    (HestonDynamics, "pde"): partial(pde.value, HestonScheme),
    (HestonDynamics, "cg"): _ON_TRIANGLES,
    (HestonDynamics, "dg"): _ON_TRIANGLES,
    (BlackScholesDynamics, "closed_form"): closed_form.value,
    (BlackScholesDynamics, "boundary_integral"): partial(tightened, boundary_integral.value, cheap=True),
    (LocalVolDynamics, "pde"): partial(pde.value, LocalVolScheme),
    (SurfaceDynamics, "pde"): sticky_strike.value,
    (LocalVolDynamics, "dwr"): dwr.value,
    (LevyDynamics, "fourier"): _FOURIER,
    (LevyDynamics, "pde"): partial(pde.value, LevyScheme),
    (BatesDynamics, "fourier"): _FOURIER,
    (BatesDynamics, "pde"): partial(pde.value, HestonScheme),
    (LeveragedDynamics, "pde"): partial(pde.value, LeveragedScheme),
}
_ORDERS = np.array([1.1, 1.5, 2.0, 4.0])  # of the moments that may bound a call
_EXACT = ("fourier", "closed_form")


def value_contract(contract: Contract, model: Dynamics, method: str, query: Query, context: Context) -> Answer:
    """Its figures, if any are wanted, are at the first spot, to its tolerance, and share a second budget."""
    if contract.report is None:
        return value_legs(contract.legs, model, method, query, context)
    share = 1 / (1 + len(contract.figures))
    answer, figures = value_legs(contract.legs, model, method, query, context.part(0.0, share)), {}
    apart = Query(query.spots[:1], query.tolerances[:1], query.work_budget / len(contract.figures))
    for index, (name, legs) in enumerate(contract.figures.items(), start=1):
        found = value_legs(legs, model, method, apart, context.part(index * share, share))
        figures[name] = found.table.item(0, VALUE), found.errors.item(0)
    answer.extras |= contract.report((answer.table.item(0, VALUE), answer.errors.item(0)), figures)
    return answer


def value_legs(legs: list[Leg], model: Dynamics, method: str, query: Query, context: Context) -> Answer:
    """The legs that need the method share the tolerance and the budget equally. The sum is never negative."""
    if len(legs) == 1 and legs[0][0] == 1 and isinstance(legs[0][1], Claim):
        return _value_claim(legs[0][1], model, _method_for(legs[0][1], model, method), query, context)
    claims = [(weight, leg) for weight, leg in legs if isinstance(leg, Claim)]
    answers = []
    for index, (weight, claim) in enumerate(claims):
        tolerances, budget = query.tolerances / (len(claims) * abs(weight)), query.work_budget / len(claims)
        aims = query.greek_aims and query.greek_aims._replace(share=1 / (len(claims) * abs(weight)))
        share = replace(query, tolerances=tolerances, work_budget=budget, greek_aims=aims)
        part = context.part(index / len(claims), 1 / len(claims))
        answers.append((weight, _value_claim(claim, model, _method_for(claim, model, method), share, part)))
    answers += [(weight, forward.value(leg, query)) for weight, leg in legs if isinstance(leg, Forward)]
    return _sum(answers)


def _sum(answers: list[tuple[float, Answer]]) -> Answer:
    """With the first one's boundary and reports."""
    total = replace(
        answers[0][1],
        table=np.sum([weight * answer.table for weight, answer in answers], axis=0),
        errors=np.sum([abs(weight) * answer.errors for weight, answer in answers], axis=0),
        greek_errors=np.sum([abs(weight) * answer.greek_errors for weight, answer in answers], axis=0),
        surface=np.sum([weight * answer.surface for weight, answer in answers], axis=0),
        surface_error=sum(abs(weight) * answer.surface_error for weight, answer in answers),
        unknowns=max(answer.unknowns for _, answer in answers),
        time_steps=max(answer.time_steps for _, answer in answers),
        limit=next((answer.limit for _, answer in answers if answer.limit), ""),
    )
    np.maximum(total.table[:, VALUE], 0.0, out=total.table[:, VALUE])
    np.maximum(total.surface, 0.0, out=total.surface)
    return total


def _method_for(claim: Claim, model: Dynamics, method: str) -> Method:
    """The schema has chosen a method that applies. Should it be wrong, an event must not be skipped."""
    if method != "pde" and (claim.events or claim.dividends or claim.exercise_times):
        raise PricingError(f"Method {method} cannot apply this contract's dated events. Set solver.method to pde.")
    return METHODS[_listed_as(type(model), method), method]


@cache
def _listed_as(dynamics: type, method: str) -> type:
    """The class under which METHODS lists a method for these dynamics; `object` if it has none."""
    return next((kind for kind in dynamics.__mro__ if (kind, method) in METHODS), object)


def _value_claim(claim: Claim, model: Dynamics, method: Method, query: Query, context: Context) -> Answer:
    is_settled = claim.expiry == 0 or claim.is_worthless
    if not is_settled and (not claim.has_barrier or claim.alive(np.append(query.spots, query.surface_spots)).all()):
        return _within_bounds(claim, model, query, method(claim, model, query, context))
    alive, alive_on_surface = claim.alive(query.spots), claim.alive(query.surface_spots)
    table = np.zeros((len(query.spots), COLUMNS + query.parameters))
    table[:, VALUE] = np.where(alive, claim.payoff(query.spots), claim.rebate)
    table[:, DELTA] = alive * claim.payoff.slope * (1 + claim.payoff.side * np.sign(query.spots - 1)) / 2
    row = np.where(alive_on_surface, claim.payoff(query.surface_spots), claim.rebate)
    surface = np.tile(row, (len(query.surface_variances), 1))
    settled = Answer(table, np.zeros(len(table)), np.zeros((len(table), GREEK_COUNT)), surface)
    if is_settled or not (alive.any() or alive_on_surface.any()):
        return settled
    living = replace(
        query,
        spots=query.spots[alive],
        tolerances=query.tolerances[alive],
        surface_spots=query.surface_spots[alive_on_surface],
    )
    if not alive.any():  # only the surface is alive: a method needs one spot to aim at
        living = replace(living, spots=living.surface_spots[:1], tolerances=query.tolerances[:1])
    found = _value_claim(claim, model, method, living, context)
    settled.table[alive], settled.errors[alive] = found.table[: alive.sum()], found.errors[: alive.sum()]
    settled.greek_errors[alive] = found.greek_errors[: alive.sum()]
    settled.surface[:, alive_on_surface] = found.surface
    return replace(found, table=table, errors=settled.errors, greek_errors=settled.greek_errors, surface=surface)


def _within_bounds(claim: Claim, model: Dynamics, query: Query, answer: Answer) -> Answer:
    """Move values that stray past a no-arbitrage bound onto it, which can only bring them nearer the truth."""
    values = answer.table[:, VALUE]
    np.maximum(values, _floor(claim, query.spots), out=values)
    if claim.is_vanilla:  # whose value moves with its payoff
        deltas = answer.table[:, DELTA]
        deltas[claim.payoff.side * deltas < 0] = 0.0
    if answer.surface.size:
        np.maximum(answer.surface, _floor(claim, query.surface_spots), out=answer.surface)
    if claim.is_vanilla and claim.payoff.side > 0 and (answer.errors > query.tolerances).any():
        ceilings = _ceiling(claim, model, query.spots)
        np.minimum(values, ceilings, out=values)
        answer.errors = np.minimum(answer.errors, np.maximum(values, ceilings - values))
    is_plain = claim.is_vanilla and not claim.dividends
    if (claim.american or claim.exercise_times) and is_plain and (european := _european(claim, model, query)):
        np.maximum(values, european[0], out=values, where=european[1] < answer.errors)
    return answer


def _european(claim: Claim, model: Dynamics, query: Query) -> tuple[Floats, Floats] | None:
    """The values with no early exercise, and their errors, if an exact method has them."""
    if (
        type(model) is HestonDynamics
        and claim.payoff.slope
        and (found := heston_table.values(claim, model, query.spots))
    ):
        return found
    for name in _EXACT:
        if exact := METHODS.get((_listed_as(type(model), name), name)):
            european = exact(claim.european(), model, Query(query.spots, query.tolerances, 0.0), Context())
            return european.table[:, VALUE], european.errors
    return None


def _ceiling(claim: Claim, model: Dynamics, spots: Floats) -> Floats:
    """On a call, whose payoff is below S^p for any p > 1. It settles a strike so far that rounding blurs the solve."""
    times = [
        0.0,
        claim.expiry,
        *claim.rate.changes_before(claim.expiry),
        *claim.dividend_yield.changes_before(claim.expiry),
    ]
    highest = np.log(spots) + max(map(claim.carry, times))
    logs = model.log_moments(claim.expiry, _ORDERS) + np.outer(highest, _ORDERS)
    ceilings: Floats = np.exp(np.nan_to_num(logs, nan=np.inf).min(axis=1) - min(map(claim.rate.integral, times)))
    return ceilings


def _floor(claim: Claim, spots: Floats) -> Floats:
    """The greatest of the payoff if it may be taken now, a convex payoff's value at the forward, and zero.

    Only the leg of a knock-in that pays back its rebate can be worth less than zero.
    """
    payoff, growth, discount = claim.payoff, 0.0, 0.0
    if claim.is_vanilla and not claim.dividends:
        growth, discount = math.exp(claim.carry(claim.expiry)), math.exp(-claim.rate.integral(claim.expiry))
    least = -math.inf if payoff.cash < 0 else 0.0
    return _greatest(spots, float(payoff.slope), float(payoff.level), claim.exercisable_now, growth, discount, least)


@kernel
def _greatest(
    spots: Floats, slope: float, level: float, now: bool, growth: float, discount: float, least: float
) -> Floats:
    floors = np.empty(len(spots))
    for index, spot in enumerate(spots):
        floors[index] = max(least, slope * spot + level) if now else least
        if discount:
            floors[index] = max(floors[index], discount * (slope * spot * growth + level))
    return floors
