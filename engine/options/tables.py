"""Calls, puts and digitals by whole columns, under any model whose prices scale, with no Python object for a row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from engine.arrays import Flags, Floats, Integers
from engine.context import Context, PricingError
from engine.options import columns
from engine.options.analytic import heston_table
from engine.options.analytic.black_columns import ROWS
from engine.options.book import answer_at
from engine.options.columns import Vanillas
from engine.options.query import COLUMNS, DELTA, FIGURES, GAMMA, IMPLIED_VOL, VALUE
from engine.options.warnings import warnings_about
from engine.schema.market import Market
from engine.schema.request import PriceRequest

_HESTON = ("v0", "kappa", "theta", "sigma", "rho")
_HESTON_ROWS = [row for row in range(FIGURES) if row != IMPLIED_VOL]
_PLAUSIBLE_HESTON = (0, 2), (1e-9, 1e3), (1e-9, 2), (0, 5), (-1, 1)  # beyond these, /price refuses or warns


@dataclass(frozen=True)
class Trades:
    """Columns of equal length. The market is in years; a rate that is no curve there is read from `vanillas`."""

    market: Market
    model_type: str
    parameters: Mapping[str, Floats]
    vanillas: Vanillas
    american: Flags
    digital: Flags
    spots: Floats
    tolerances: Floats

    def __getitem__(self, rows: Integers) -> "Trades":
        own = self.american[rows], self.digital[rows], self.spots[rows], self.tolerances[rows]
        parameters = {name: column[rows] for name, column in self.parameters.items()}
        vanillas = Vanillas(*(column[rows] for column in self.vanillas))
        return Trades(self.market, self.model_type, parameters, vanillas, *own)


def priced(trades: Trades, wanted: Flags, context: Context) -> Floats:
    """(12, trades): the price and the Greeks, then their errors. The price is NaN for each that /price must do."""
    if trades.model_type in ("black_scholes", "vol_surface"):
        table: Floats = columns.readings(trades.vanillas, trades.american, trades.spots[None], trades.tolerances[None])[
            0
        ]
    else:
        table = np.full((ROWS, len(wanted)), np.nan)
    table[VALUE, trades.digital | ~wanted] = np.nan
    if trades.model_type == "heston":
        plain = wanted & ~(trades.american | trades.digital)
        for name, (lowest, highest) in zip(_HESTON, _PLAUSIBLE_HESTON, strict=True):
            plain &= (trades.parameters[name] >= lowest) & (trades.parameters[name] <= highest)
        if plain.any():
            table[:, plain] = _under_heston(trades[np.flatnonzero(plain)], context.part(0.0, 0.0))
    left = np.flatnonzero(wanted & np.isnan(table[VALUE]))
    if len(left) and trades.model_type != "vol_surface":
        table[:, left] = _in_groups(trades[left], context)
    return table


def _under_heston(trades: Trades, context: Context) -> Floats:
    """The columns are those of `engine.schema.packing`."""
    terms = trades.vanillas
    rates = terms.rates, terms.yields, terms.rates_today, terms.yields_today
    contract = trades.spots, terms.strikes, terms.sides, trades.tolerances
    rows = np.column_stack([*(trades.parameters[name] for name in _HESTON), terms.expiries, *rates, *contract])
    table, nodes = heston_table.priced(rows, context)
    return np.where(nodes > 0, table[_HESTON_ROWS], np.nan)


def _in_groups(trades: Trades, context: Context) -> Floats:
    """One solve for the rows that differ only in spot and strike."""
    terms = trades.vanillas
    keys = [terms.expiries, terms.sides, terms.rates, terms.yields, trades.american, trades.digital]
    groups = np.unique(np.column_stack([*keys, *trades.parameters.values()]), axis=0, return_inverse=True)[1].ravel()
    order = groups.argsort(kind="stable")
    table = np.full((ROWS, len(groups)), np.nan)
    done = 0
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        part = context.part(done / len(order), len(rows) / len(order))
        done += len(rows)
        strikes = terms.strikes[rows]
        units = np.where(trades.digital[rows], 1.0, strikes)
        try:
            request = PriceRequest.model_validate(_body(trades, rows[0])).canonical()
            if warnings_about(request):
                continue
            answer = answer_at(
                request, trades.spots[rows] / strikes, trades.tolerances[rows] / units, part, greeks=True
            )
        except (ValidationError, PricingError):
            continue
        found = units * np.vstack([answer.table[:, :COLUMNS].T, answer.errors, answer.greek_errors.T])
        found[[DELTA, COLUMNS + DELTA]] /= strikes
        found[[GAMMA, COLUMNS + GAMMA]] /= strikes**2
        found[VALUE, ~(found[COLUMNS + VALUE] <= trades.tolerances[rows])] = np.nan
        table[:, rows] = found
    return table


def _body(trades: Trades, row: int) -> dict[str, Any]:
    terms = trades.vanillas
    flat = {"rate": terms.rates.item(row), "dividend_yield": terms.yields.item(row)}
    rates = {name: rate for name, rate in flat.items() if isinstance(getattr(trades.market, name), float)}
    return {
        "market": trades.market.model_copy(update=rates | {"spot": trades.spots.item(row)}),
        "model": {"type": trades.model_type} | {name: column.item(row) for name, column in trades.parameters.items()},
        "instrument": {
            "type": "digital" if trades.digital[row] else "vanilla",
            "right": "call" if terms.sides[row] > 0 else "put",
            "strike": terms.strikes.item(row),
            "expiry": terms.expiries.item(row),
            "exercise": "american" if trades.american[row] else "european",
        },
    }
