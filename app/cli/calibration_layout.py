"""A calibration laid out for people. The quotes are summed up by expiry; --json has each one."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from app.cli.remarks import print_source, print_warnings
from app.cli.tables import number, print_pairs, print_table
from engine import CalibrationResult
from engine.schema.models import LocalVol, StochasticLocalVol, numeric_parameters
from engine.schema.vol_surface import VolSurface

MOST_LISTED = 10
_QUALITIES = {
    "good": "good",
    "fair": "FAIR: near the market, but see the warnings",
    "poor": "POOR: do not mark to it; see the warnings",
    None: "not graded",
}


def print_calibration(result: CalibrationResult) -> None:
    fit = result.fit
    solver = result.solver
    inside = "" if fit.quotes_inside_spread is None else f", {fit.quotes_inside_spread:,} inside bid and ask"
    print_pairs(
        [
            ("quality", _QUALITIES[fit.quality]),
            ("model", result.model.type + (f" of {result.underlying}" if result.underlying else "")),
            ("converged", "yes" if result.converged else "NO"),
            ("rmse vol", number(fit.rmse_vol)),
            ("max vol error", number(fit.max_vol_error)),
            ("quotes", f"{fit.quotes_used:,} used{inside}, {fit.quotes_dropped:,} dropped"),
            ("spot", f"{result.market.spot:.10g}"),
            ("method", f"{solver.method} ({solver.evaluations:,} evaluations, {solver.seconds:.3g} s)"),
        ]
    )
    print()
    _print_model(result)
    print()
    print_table(["expiry", "forward", "discount", "quotes", "rmse vol", "max vol error"], _by_expiry(result))
    _print_doubtful_quotes(result)
    print_source(result.source)
    print_warnings(result.warnings)


def _print_model(result: CalibrationResult) -> None:
    model = result.model
    if isinstance(model, LocalVol):
        extremes = f"{min(map(min, model.vols)):.3g} to {max(map(max, model.vols)):.3g}"
        print(f"The surface has {len(model.times)} times by {len(model.spots)} spots, and vols from {extremes}.")
    elif isinstance(model, VolSurface):
        print(f"The surface has {sum(map(len, model.strikes)):,} nodes at {len(model.expiries)} expiries.")
    else:
        numbers = numeric_parameters(model)
        errors = {name: "-" if error is None else f"{error:.2g}" for name, error in result.standard_errors.items()}
        rows = ([name, number(value), errors.get(name, "fixed")] for name, value in model if name in numbers)
        print_table(["parameter", "value", "standard error"], rows)
    if isinstance(model, StochasticLocalVol):
        extremes = f"{min(map(min, model.leverage)):.3g} to {max(map(max, model.leverage)):.3g}"
        print(f"\nThe leverage has {len(model.times)} times by {len(model.spots)} spots, and runs from {extremes}.")


def _print_doubtful_quotes(result: CalibrationResult) -> None:
    if result.dropped:
        print("\nDropped")
        for message, count in Counter(quote.message for quote in result.dropped).most_common():
            print(f"{count:>7,}  {message}")
    names = {quote.index: quote.label or f"{quote.strike:g} at {quote.expiry:.4g}y" for quote in result.quotes}
    if result.stale:
        listed = ", ".join(names[index] for index in result.stale[:MOST_LISTED])
        print(f"\nStale (the first {min(len(result.stale), MOST_LISTED)} of {len(result.stale):,})\n  {listed}")
    if result.arbitrage:
        print(f"\nArbitrage (the largest {min(len(result.arbitrage), MOST_LISTED)} of {len(result.arbitrage):,})")
        for spread in result.arbitrage[:MOST_LISTED]:
            print(f"{spread.amount:>9.3g}  {spread.kind}: {', '.join(names[index] for index in spread.quotes)}")


def _by_expiry(result: CalibrationResult) -> Iterator[list[str]]:
    errors = defaultdict(list)
    for quote in result.quotes:
        errors[quote.expiry].append(abs(quote.vol_error))
    for point in result.forwards:
        own = errors[point.expiry]
        market = [f"{point.expiry:.4f}", f"{point.forward:.7g}", f"{point.discount_factor:.6f}"]
        yield [*market, str(len(own)), f"{math.hypot(*own) / math.sqrt(len(own)):.5f}", f"{max(own):.5f}"]
