"""A book's risk laid out for people. Each figure is rounded to what its error bar supports."""

from collections.abc import Sequence

from app.cli.remarks import print_source, print_warnings
from app.cli.tables import print_pairs, print_table, rounded
from engine import RiskResult
from engine.schema.result import GREEK_NAMES
from engine.schema.risk_result import PositionRisk, ScenarioResult, UnderlyingRisk

MOST_POSITIONS = 60


def print_risk(result: RiskResult) -> None:
    left_out = f" (LEAVES OUT {result.positions_left_out:,} that failed)" if result.positions_left_out else ""
    value = f"{rounded(result.value, result.error_estimate)} ± {result.error_estimate:.2g}"
    print_pairs([("value", value + left_out), ("converged", "yes" if result.converged else "NO")])
    print()
    header = ["underlying", "value", *GREEK_NAMES, "cash delta", "cash gamma", "hedge (shares)"]
    print_table(header, ([name, *_figures(each), *_cash(each)] for name, each in result.underlyings.items()))
    print()
    rows = ([row.id or "-", row.underlying or "-", *_position(row)] for row in result.positions[:MOST_POSITIONS])
    print_table(["position", "underlying", "instrument", "units", "value", *GREEK_NAMES], rows)
    if len(result.positions) > MOST_POSITIONS:
        print(f"And {len(result.positions) - MOST_POSITIONS:,} more, which JSON, CSV and xlsx have.")
    buckets = [(name, bucket) for name, each in result.underlyings.items() for bucket in each.vega_by_expiry]
    if buckets:
        print("\nVega by expiry")
        vegas = ([name, f"{each.expiry:.4f}", rounded(each.vega, each.error_estimate)] for name, each in buckets)
        print_table(["underlying", "years", "vega"], vegas)
    if result.scenarios:
        _print_scenarios(result.scenarios)
    if explain := result.explain:
        print(f"\nSince yesterday (± {explain.error_estimate:.2g})")
        print_pairs((name, rounded(part, explain.error_estimate)) for name, part in explain if name != "error_estimate")
    _print_remarks(result)


def _print_remarks(result: RiskResult) -> None:
    print_source(result.source)
    remarks = [
        f"{row.id or f'Position {place}'} {'failed:' if row.error else 'has a warning:'} {line}"
        for place, row in enumerate(result.positions)
        for line in (row.error.lines() if row.error else row.warnings)
    ]
    if remarks:
        print("", *remarks[:MOST_POSITIONS], sep="\n")
    print_warnings(result.warnings)


def _figures(row: PositionRisk | UnderlyingRisk) -> list[str]:
    greeks = (rounded(getattr(row.greeks, name), getattr(row.greek_errors, name)) for name in GREEK_NAMES)
    return [rounded(row.value or 0.0, row.error_estimate or 0.0), *greeks]


def _cash(total: UnderlyingRisk) -> list[str]:
    errors = total.greek_errors
    spot = abs(total.cash_delta / total.greeks.delta) if total.greeks.delta else 0.0
    cash = rounded(total.cash_delta, errors.delta * spot), rounded(total.cash_gamma, errors.gamma * spot**2 / 100)
    return [*cash, f"{total.hedge:+,.0f}" if abs(total.hedge) >= 10 else rounded(total.hedge, errors.delta)]


def _position(row: PositionRisk) -> Sequence[str]:
    terms = [row.description or "-", "-" if row.units is None else f"{row.units:,g}"]
    return [*terms, "failed", *[""] * len(GREEK_NAMES)] if row.error else [*terms, *_figures(row)]


def _print_scenarios(grid: ScenarioResult) -> None:
    for days, pnl in zip(grid.days, grid.pnl, strict=True):
        when = "today" if days == 0 else "after 1 day" if days == 1 else f"after {days:g} days"
        print(f"\nChange in value {when} (± {grid.error_estimate:.2g})")
        by_spot = zip(grid.spot_shifts, *pnl, strict=True)
        rows = (
            [f"{100 * shift:+g}%", *(rounded(cell, grid.error_estimate) for cell in row)] for shift, *row in by_spot
        )
        print_table(["spot \\ vol", *(f"{100 * shift:+g}" for shift in grid.vol_shifts)], rows)
