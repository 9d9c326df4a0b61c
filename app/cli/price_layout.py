"""A price, or a batch of them, laid out for people."""

from collections.abc import Mapping

from app.cli.remarks import print_warnings
from app.cli.tables import number, print_pairs, print_table
from engine import PriceRequest, PriceResult
from engine.schema.result import GREEK_NAMES, Valuation
from workers.batch import BatchResult

VALUATION_COLUMNS = ("price", "error estimate", "converged", *GREEK_NAMES)
_ONLY_AS_JSON = ("vega_map", "history", "mesh", "space_time_mesh")


def print_price(result: PriceResult) -> None:
    solver = result.solver
    rows = list(zip(VALUATION_COLUMNS, _valuation_cells(result), strict=True))
    rows += [(name, _with_error(result, name)) for name, _ in result.greeks if name not in GREEK_NAMES]
    if result.implied_vol is not None:
        rows.append(("implied vol", number(result.implied_vol)))
    effort = f"{solver.unknowns:,} unknowns, {solver.time_steps:,} time steps, {solver.seconds:.3g} s"
    print_pairs([*rows, ("method", f"{solver.method} ({effort})")])
    _print_extras(result, "")


def print_batch(batch: BatchResult, requests: Mapping[int, PriceRequest]) -> None:
    rows = []
    for position, item in enumerate(batch.items):
        contract = _describe(requests[position]) if position in requests else "invalid"
        cells = _valuation_cells(item.result) if item.result else ["failed"] + [""] * (len(VALUATION_COLUMNS) - 1)
        rows.append([str(position), contract, *cells])
    print_table(["item", "contract", *VALUATION_COLUMNS], rows)
    for position, item in enumerate(batch.items):
        if item.result:
            _print_extras(item.result, f"Item {position}: ")
        elif item.error:
            print(*(f"\nItem {position} failed: {line}" for line in item.error.lines()), sep="")


def _print_extras(result: PriceResult, label: str) -> None:
    if result.sensitivities:
        print(f"\n{label}Sensitivities")
        print_table(["parameter", "derivative"], ([name, number(d)] for name, d in result.sensitivities.items()))
    if note := result.note:
        print(f"\n{label}Note (probabilities to within {note.probability_error:.2g})")
        calls = zip(note.call_times, note.call_probabilities, strict=True)
        print_table(["time", "chance of a call"], ([number(time), f"{chance:.2%}"] for time, chance in calls))
        par = "none" if note.par_coupon is None else f"{note.par_coupon:.4%}"
        life = f"{note.expected_life:.3g} years"
        print_pairs(
            [("chance of a loss", f"{note.loss_probability:.2%}"), ("expected life", life), ("par coupon", par)]
        )
    if result.ladder:
        print(f"\n{label}Ladder")
        print_table(["spot", *VALUATION_COLUMNS], ([number(p.spot), *_valuation_cells(p)] for p in result.ladder))
    if boundary := result.exercise_boundary:
        print(f"\n{label}Exercise boundary (exercise pays from lower to upper)")
        points = zip(boundary.times, boundary.lower, boundary.upper, strict=True)
        print_table(["time", "lower", "upper"], ([*map(number, point)] for point in points))
    if surface := result.surface:
        print(f"\n{label}Surface (error estimate {surface.error_estimate:.2g})")
        by_spot = zip(surface.spots, *surface.prices, strict=True)
        print_table(["spot \\ variance", *map(number, surface.variances)], ([*map(number, row)] for row in by_spot))
    if only_as_json := [name for name in _ONLY_AS_JSON if getattr(result, name)]:
        print(f"\n{label}Run with --json to see {', '.join(only_as_json)}.")
    print_warnings(result.warnings, label)


def _describe(request: PriceRequest) -> str:
    option = request.instrument
    expiry = f"{option.expiry:g}y" if isinstance(option.expiry, float) else option.expiry
    if option.type == "touch":
        levels = " ".join(f"{level:g}" for level in (option.lower, option.upper) if level)
        return f"{option.pays_on.replace('_', '-')} {levels} {expiry}"
    if option.type == "autocallable":
        return f"autocallable {option.coupon:.2%} on {option.notional:g} {expiry}"
    return f"{option.exercise} {option.type} {option.right} {option.strike:g} {expiry}"


def _with_error(value: Valuation, name: str) -> str:
    error = f" +/- {getattr(value.greek_errors, name):.1e}" if value.greek_errors else ""
    return number(getattr(value.greeks, name)) + error


def _valuation_cells(value: Valuation) -> list[str]:
    greeks = (_with_error(value, name) for name in GREEK_NAMES)
    return [f"{value.price:.10g}", f"{value.error_estimate:.2g}", "yes" if value.converged else "NO", *greeks]
