"""Results laid out for people. Plain text, so that no terminal width ever cuts a digit off."""

from collections.abc import Iterable, Mapping, Sequence

from engine import PriceRequest, PriceResult
from engine.schema.result import Greeks, Valuation
from workers.batch import BatchResult

VALUATION_COLUMNS = ("price", "error estimate", "converged", *Greeks.model_fields)


def print_result(result: PriceResult) -> None:
    solver = result.solver
    rows = list(zip(VALUATION_COLUMNS, _valuation_cells(result), strict=True))
    if result.implied_vol is not None:
        rows.append(("implied vol", _number(result.implied_vol)))
    effort = f"{solver.unknowns:,} unknowns, {solver.time_steps:,} time steps, {solver.seconds:.3g} s"
    for name, value in [*rows, ("method", f"{solver.method} ({effort})")]:
        print(f"{name:<16}{value}")
    _print_extras(result, "")


def print_batch(batch: BatchResult, requests: Mapping[int, PriceRequest]) -> None:
    rows = []
    for position, item in enumerate(batch.items):
        contract = _describe(requests[position]) if position in requests else "invalid"
        cells = _valuation_cells(item.result) if item.result else ["failed"] + [""] * (len(VALUATION_COLUMNS) - 1)
        rows.append([str(position), contract, *cells])
    _print_table(["item", "contract", *VALUATION_COLUMNS], rows)
    for position, item in enumerate(batch.items):
        if item.result:
            _print_extras(item.result, f"Item {position}: ")
        elif item.error:
            lines = [f"{error.field}: {error.message}" for error in item.error.errors] or [item.error.detail]
            print(*(f"\nItem {position} failed: {line}" for line in lines), sep="")


def _print_extras(result: PriceResult, label: str) -> None:
    if result.sensitivities:
        print(f"\n{label}Sensitivities")
        _print_table(["parameter", "derivative"], ([name, _number(d)] for name, d in result.sensitivities.items()))
    if result.ladder:
        print(f"\n{label}Ladder")
        _print_table(["spot", *VALUATION_COLUMNS], ([_number(p.spot), *_valuation_cells(p)] for p in result.ladder))
    if boundary := result.exercise_boundary:
        print(f"\n{label}Exercise boundary (exercise pays from lower to upper)")
        points = zip(boundary.times, boundary.lower, boundary.upper, strict=True)
        _print_table(["time", "lower", "upper"], ([*map(_number, point)] for point in points))
    if surface := result.surface:
        print(f"\n{label}Surface (error estimate {surface.error_estimate:.2g})")
        by_spot = zip(surface.spots, *surface.prices, strict=True)
        _print_table(["spot \\ variance", *map(_number, surface.variances)], ([*map(_number, row)] for row in by_spot))
    for warning in result.warnings:
        print(f"\n{label}Warning: {warning}")


def _describe(request: PriceRequest) -> str:
    option = request.instrument
    expiry = f"{option.expiry:g}y" if isinstance(option.expiry, float) else option.expiry
    return f"{option.exercise} {option.type} {option.right} {option.strike:g} {expiry}"


def _valuation_cells(value: Valuation) -> list[str]:
    greeks = (_number(greek) for _, greek in value.greeks)
    return [f"{value.price:.10g}", f"{value.error_estimate:.2g}", "yes" if value.converged else "NO", *greeks]


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"


def _print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
