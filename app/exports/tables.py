"""The tables of a book's risk or of a batch, from the result as JSON."""

import re
from typing import Any, NamedTuple

from engine.schema.result import GREEK_NAMES

Cell = str | float | bool | None
Result = dict[str, Any]

# The Greeks bear their path, as delta, theta and rho are also the names of parameters.
_GREEK_COLUMNS = tuple(f"{part}.{name}" for part in ("greeks", "greek_errors") for name in GREEK_NAMES)
PRICE_COLUMNS = ("price", "error_estimate", "converged", *_GREEK_COLUMNS[:5], "warnings", "error", *_GREEK_COLUMNS[5:])
_POSITION_COLUMNS = (
    *("id", "underlying", "description", "units", "value", "error_estimate", "converged"),
    *(*_GREEK_COLUMNS, "warnings", "error"),
)
_TOTAL_COLUMNS = ("value", "error_estimate", "positions_left_out", "cash_delta", "cash_gamma", "hedge", *_GREEK_COLUMNS)


class Table(NamedTuple):
    header: tuple[str, ...]
    rows: list[list[Cell]]


def tables_of(result: Result) -> dict[str, Table]:
    """By name, the chief one first. Empty for any other kind of result."""
    if "items" in result:
        rows = [[index, *price_cells(item["result"], item["error"])] for index, item in enumerate(result["items"])]
        return {"prices": Table(("item", *PRICE_COLUMNS), rows)}
    return _risk_tables(result) if "positions" in result else {}


def price_cells(result: Result | None, error: Result | None) -> list[Cell]:
    return _cells((result or {}) | {"error": error}, PRICE_COLUMNS)


def _risk_tables(result: Result) -> dict[str, Table]:
    underlyings = result["underlyings"].items()
    totals = [[name, *_cells(each, _TOTAL_COLUMNS)] for name, each in underlyings]
    totals.append(["whole book", *_cells(result | {"greeks": {"theta": result["theta"]}}, _TOTAL_COLUMNS)])
    vega = ("expiry", "strike", "vega", "error_estimate")
    buckets = [
        (name, bucket) for name, each in underlyings for bucket in each["vega_by_strike"] or each["vega_by_expiry"]
    ]
    tables = {
        "positions": Table(_POSITION_COLUMNS, [_cells(row, _POSITION_COLUMNS) for row in result["positions"]]),
        "totals": Table(("underlying", *_TOTAL_COLUMNS), totals),
        "vega": Table(("underlying", *vega), [[name, *_cells(bucket, vega)] for name, bucket in buckets]),
    }
    if result["scenarios"]:
        tables["scenarios"] = _scenario_table(result["scenarios"])
    if result["explain"]:
        tables["explain"] = Table(("part", "value"), [list(pair) for pair in result["explain"].items()])
    if result["warnings"]:
        tables["warnings"] = Table(("warning",), [[warning] for warning in result["warnings"]])
    return tables


def _scenario_table(grid: Result) -> Table:
    rows = [
        [days, vol_shift, spot_shift, grid["pnl"][d][v][s], grid["error_estimates"][d][v][s]]
        for d, days in enumerate(grid["days"])
        for v, vol_shift in enumerate(grid["vol_shifts"])
        for s, spot_shift in enumerate(grid["spot_shifts"])
    ]
    return Table(("days", "vol_shift", "spot_shift", "pnl", "error_estimate"), rows)


def _cells(record: Result, columns: tuple[str, ...]) -> list[Cell]:
    texts = {"warnings": " ".join(record.get("warnings", ())), "error": _explained(record.get("error"))}
    cells: list[Cell] = []
    for column in columns:
        name, _, inner = column.partition(".")
        cells.append((record.get(name) or {}).get(inner) if inner else texts.get(name, record.get(name)))
    return cells


def _explained(problem: Result | None) -> str:
    if not problem:
        return ""
    lines = [f"{error['field']}: {error['message']}" for error in problem["errors"]] or [problem["detail"]]
    return "; ".join(re.sub(r"^(requests|positions)\[\d+\](\.|: )", "", line) for line in lines)
