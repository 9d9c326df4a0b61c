"""Adds up the shares of a book. Errors add in size, so the totals' bars hold whenever the positions' do."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from engine.collector import collector_paused
from engine.schema.base import Frozen
from engine.schema.result import GREEK_NAMES, Greeks
from engine.schema.risk_request import RiskSetting, Scenarios, Underlying
from engine.schema.risk_result import (
    Explain,
    PositionRisk,
    RiskResult,
    ScenarioResult,
    StrikeBucket,
    UnderlyingRisk,
    VegaBucket,
)

_MOST_NAMED = 5


class Share(Frozen):
    """Some positions by their place in the request, with their sums. A grid is flat, and empty if it would be 0."""

    positions: dict[int, PositionRisk]
    pnl: list[float] = []  # noqa: RUF012
    pnl_errors: list[float] = []  # noqa: RUF012
    explain: dict[str, float] = {}  # noqa: RUF012
    explain_error: float = 0.0


@collector_paused()
def joined(setting: RiskSetting, shares: Sequence[Share]) -> RiskResult:
    by_place = {place: row for share in shares for place, row in share.positions.items()}
    rows = [by_place[place] for place in sorted(by_place)]
    held = _grouped(rows, lambda row: row.underlying)
    underlyings = {name: _underlying(each, held.get(name, [])) for name, each in setting.underlyings.items()}
    totals = underlyings.values()
    return RiskResult(
        value=math.fsum(each.value for each in totals),
        error_estimate=math.fsum(each.error_estimate for each in totals),
        converged=all(row.converged for row in rows),
        positions_left_out=sum(row.error is not None for row in rows),
        warnings=tuple(_warnings(setting, rows)),
        cash_delta=math.fsum(each.cash_delta for each in totals),
        cash_gamma=math.fsum(each.cash_gamma for each in totals),
        theta=math.fsum(each.greeks.theta for each in totals),
        underlyings=underlyings,
        positions=tuple(rows),
        scenarios=_scenarios(setting.scenarios, shares) if setting.scenarios else None,
        explain=_explain(shares) if setting.previous else None,
        source=setting.source,
    )


def _underlying(underlying: Underlying, held: list[PositionRisk]) -> UnderlyingRisk:
    rows: list[Any] = [row for row in held if row.error is None]
    greeks, errors = (
        Greeks(**{name: math.fsum(getattr(getattr(row, part), name) for row in rows) for name in GREEK_NAMES})
        for part in ("greeks", "greek_errors")
    )
    options = sorted(
        (row for row in rows if row.expiry is not None), key=lambda row: (row.expiry, row.strike or math.inf)
    )
    by_expiry = _grouped(options, lambda row: row.expiry).values()
    by_strike = _grouped(options, lambda row: (row.expiry, row.strike)).values()
    spot = underlying.market.spot
    return UnderlyingRisk(
        value=math.fsum(row.value for row in rows),
        error_estimate=math.fsum(row.error_estimate for row in rows),
        greeks=greeks,
        greek_errors=errors,
        cash_delta=greeks.delta * spot,
        cash_gamma=greeks.gamma * spot**2 / 100,
        hedge=0.0 - greeks.delta,
        vega_by_expiry=tuple(VegaBucket(**_vega(own)) for own in by_expiry),
        vega_by_strike=tuple(StrikeBucket(**_vega(own), strike=own[0].strike) for own in by_strike)
        if underlying.model.type == "vol_surface"
        else None,
        positions_left_out=len(held) - len(rows),
    )


def _vega(rows: list[Any]) -> dict[str, float]:
    return {
        "expiry": rows[0].expiry,
        "vega": math.fsum(row.greeks.vega for row in rows),
        "error_estimate": math.fsum(row.greek_errors.vega for row in rows),
    }


def _scenarios(grid: Scenarios, shares: Sequence[Share]) -> ScenarioResult:
    pnl, errors = np.zeros((2, *grid.shape))
    for share in shares:
        if share.pnl:
            pnl += np.reshape(share.pnl, grid.shape)
            errors += np.reshape(share.pnl_errors, grid.shape)
    return ScenarioResult(**dict(grid), pnl=pnl.tolist(), error_estimate=errors.max(), error_estimates=errors.tolist())


def _explain(shares: Sequence[Share]) -> Explain:
    names = [name for name in Explain.model_fields if name not in ("total", "error_estimate")]
    parts = {name: math.fsum(share.explain.get(name, 0.0) for share in shares) for name in names}
    error = math.fsum(share.explain_error for share in shares)
    return Explain(**parts, total=math.fsum(parts.values()), error_estimate=error)


def _warnings(setting: RiskSetting, rows: list[PositionRisk]) -> Iterator[str]:
    if failed := _named(rows, lambda row: row.error is not None):
        yield f"The totals leave out {failed}, which failed. Each has its `error`."
    if unconverged := _named(rows, lambda row: row.converged is False):
        yield f"Not converged: {unconverged}. The error estimates include that."
    if warned := _named(rows, lambda row: bool(row.converged and row.warnings)):
        yield f"See the warnings of {warned}."
    if any(each.market.valuation_date is None for each in (setting.previous or {}).values()):
        yield "The explain lets no time pass where the markets have no valuation_date. Give it for both days."


def _named(rows: list[PositionRisk], matches: Callable[[PositionRisk], bool]) -> str:
    """Such as `2 of the 9 positions (a, b)`; empty if there are none."""
    names = [row.id or f"number {place}" for place, row in enumerate(rows) if matches(row)]
    listed = ", ".join(names[:_MOST_NAMED]) + (", ..." if len(names) > _MOST_NAMED else "")
    return f"{len(names):,} of the {len(rows):,} positions ({listed})" if names else ""


def _grouped(rows: Sequence[PositionRisk], key: Callable[[PositionRisk], Hashable]) -> dict[Any, list[PositionRisk]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups
