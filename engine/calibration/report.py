"""Turns a finished fit into the result that a user reads."""

import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import Flags
from engine.calibration.arbitrage import find_arbitrage
from engine.calibration.contracts import Contracts
from engine.calibration.corrections import Correction
from engine.calibration.parity import Parity
from engine.calibration.quality import grade
from engine.calibration.quotes import Quotes
from engine.calibration.rounds import Outcome
from engine.calibration.screening import REASONS, Screen
from engine.calibration.warnings import market_cautions
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.calibration_result import (
    CalibrationReport,
    CalibrationResult,
    DroppedQuote,
    Fit,
    FittedQuote,
    ForwardPoint,
)


def result_of(
    request: CalibrationRequest,
    quotes: Quotes,
    screen: Screen,
    parity: Parity | None,
    outcome: Outcome,
    solver: CalibrationReport,
) -> CalibrationResult:
    quoted, fitted, carry = outcome.quoted, outcome.fitted, outcome.contracts.carry
    used = outcome.contracts.quotes.weight > 0
    contracts = Contracts(outcome.contracts.quotes[used], carry)
    rows = tuple(_fitted_quotes(request, outcome, used))
    errors = np.abs([row.vol_error for row in rows])
    spreads = [row.inside_spread for row in rows if row.inside_spread is not None]
    arbitrage = find_arbitrage(contracts, quoted.vols[used], quoted.half_spreads[used], outcome.correction.shifts[used])
    faults = [*fitted.faults, *_faults(parity, outcome.correction)]
    inside = np.zeros(len(used), bool)
    inside[used] = [row.inside_spread for row in rows]
    vol_errors = fitted.vols + outcome.correction.shifts - quoted.vols
    quality, shortfall = grade(request.model.type, quoted, vol_errors, inside, converged=not faults)
    warnings = [shortfall] if shortfall else []
    warnings += [f"Not converged: {fault}." for fault in faults] + fitted.cautions
    warnings += market_cautions(contracts, quoted.vols[used], parity)
    if arbitrage:
        warnings.append(f"The quotes have arbitrage, which no model can match: `arbitrage` lists {len(arbitrage):,}.")
    if len(fitted.stale):
        warnings.append(f"Quotes that their neighbours contradict were overruled: `stale` lists {len(fitted.stale):,}.")
    expiries = np.unique(contracts.quotes.expiry)
    curves = zip(expiries.tolist(), carry.forward(expiries).tolist(), carry.discount(expiries).tolist(), strict=True)
    return CalibrationResult(
        model=fitted.model,
        market=carry.market,
        fit=Fit(
            rmse_vol=math.sqrt(np.mean(errors**2)),
            mean_vol_error=errors.mean(),
            max_vol_error=errors.max(),
            quotes_used=len(rows),
            quotes_dropped=len(screen.reasons),
            quotes_inside_spread=sum(spreads) if spreads else None,
            quality=quality,
        ),
        converged=not faults,
        warnings=tuple(warnings),
        standard_errors=fitted.standard_errors,
        forwards=tuple(
            ForwardPoint(expiry=time, forward=level, discount_factor=factor) for time, level, factor in curves
        ),
        quotes=rows,
        dropped=tuple(_dropped_quotes(request, quotes, screen)),
        arbitrage=tuple(arbitrage),
        stale=tuple(sorted(outcome.contracts.quotes.index[fitted.stale].tolist())),
        capped=tuple(fitted.capped),
        surface=fitted.surface,
        solver=solver,
        source=request.source,
        underlying=request.underlying,
    )


def _faults(parity: Parity | None, correction: Correction) -> Iterator[str]:
    if parity and not parity.settled:
        yield "put-call parity did not settle on one market; give market.rate and market.dividend_yield"
    if correction.unconverged:
        yield (
            f"the PDE missed its tolerance on {correction.unconverged:,} quotes at these parameters; "
            "keep them from extremes with fitting.bounds"
        )


def _fitted_quotes(request: CalibrationRequest, outcome: Outcome, used: Flags) -> Iterator[FittedQuote]:
    contracts, quoted, correction = outcome.contracts, outcome.quoted, outcome.correction
    quotes = contracts.quotes
    prices = contracts.quoted_prices()
    model_vols = outcome.fitted.vols + correction.shifts
    columns = (quotes.index, quotes.expiry, contracts.side, prices, correction.prices, quoted.vols, model_vols)
    ends = (quoted.vols + quoted.spread_offsets + side * quoted.half_spreads for side in (-1, 1))
    rows = zip(*(column[used].tolist() for column in (*columns, quoted.weights, *ends)), strict=True)
    for index, expiry, side, price, model_price, vol, model_vol, weight, bid_vol, ask_vol in rows:
        quote = request.quotes[index]
        yield FittedQuote(
            index=index,
            label=quote.label,
            expiry=expiry,
            strike=quote.strike,
            right="call" if side > 0 else "put",
            exercise=quote.exercise,
            bid=quote.bid,
            ask=quote.ask,
            price=price,
            model_price=model_price,
            implied_vol=vol,
            model_vol=model_vol,
            vol_error=model_vol - vol,
            bid_vol=None if math.isnan(bid_vol) else bid_vol,
            ask_vol=None if math.isnan(ask_vol) else ask_vol,
            inside_spread=None if quote.bid is None or quote.ask is None else quote.bid <= model_price <= quote.ask,
            weight=weight,
        )


def _dropped_quotes(request: CalibrationRequest, quotes: Quotes, screen: Screen) -> Iterator[DroppedQuote]:
    for index, reason in sorted(screen.reasons.items()):
        quote = request.quotes[index]
        yield DroppedQuote(
            index=index,
            label=quote.label,
            expiry=quotes.expiry[index],
            strike=quote.strike,
            right=quote.right,
            reason=reason,
            message=REASONS[reason],
        )
