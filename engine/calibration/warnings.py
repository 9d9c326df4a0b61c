"""Warnings about a market that is valid, but may not be the one in which the quotes were made."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.calibration.contracts import Contracts
from engine.calibration.parity import Parity
from engine.warnings import PLAUSIBLE_RATE, PLAUSIBLE_VOLATILITY, if_percentage

_LOOSE_RATE = 0.01
_USUAL = {"rate": (-0.01, 0.15), "dividend_yield": (-0.03, 0.15)}
_PARITY_GAP = 0.01  # in volatility


def market_cautions(contracts: Contracts, vols: Floats, parity: Parity | None) -> Iterator[str]:
    carry, expiry = contracts.carry, np.unique(contracts.quotes.expiry)
    curves = carry.zero_rates(expiry)
    for name, curve in curves.items():
        place = np.abs(curve).argmax()
        if abs(curve[place]) <= PLAUSIBLE_RATE:
            continue
        if parity and name in parity.names:
            yield (
                f"Parity implies a {name} of {curve[place]:.0%} up to expiry {expiry[place]:.4g}, whose forward is "
                f"{carry.forward(expiry)[place]:.6g}. Unless a dividend is due, the spot ({carry.spot:g}) may be stale."
            )
        else:
            yield from if_percentage(f"market.{name}", getattr(carry.market, name), PLAUSIBLE_RATE)
    if parity:
        yield from _implausible(parity.names, {name: curve[-1] for name, curve in curves.items()}, expiry[-1])
    if parity and parity.rate_error > _LOOSE_RATE:
        yield f"Parity fixes the rate only to about ±{parity.rate_error:.1%}. If you know it, give market.rate."
    if (level := np.median(vols)) > PLAUSIBLE_VOLATILITY:
        yield f"The quotes' volatilities are around {level:.0%}. Check that they are decimals and expiries are years."
    if not parity and abs(gap := _parity_gap(contracts, vols)) > _PARITY_GAP:
        yield (
            f"At the money, calls imply volatilities {abs(gap):.3f} {'above' if gap > 0 else 'below'} those of puts, "
            'so the forwards look wrong. Check the spot and the rates, or set market.dividend_yield to "implied".'
        )


def _implausible(names: tuple[str, ...], implied: dict[str, float], expiry: float) -> Iterator[str]:
    """At the last expiry, where parity says the most."""
    for name in names:
        lowest, highest = _USUAL[name]
        if not lowest <= implied[name] <= highest and abs(implied[name]) <= PLAUSIBLE_RATE:
            yield (
                f"Parity implies a {name} of {implied[name]:.1%} up to expiry {expiry:.4g}, which is implausible in "
                "most markets. The usual causes are American quotes read as European, a wrong spot or date, and "
                "large cash dividends. Check those, or give market.rate and market.dividends."
            )


def _parity_gap(contracts: Contracts, vols: Floats) -> float:
    """The typical step from the put's volatility to the call's, where a strike has both."""
    twins = contracts.quotes.twins()
    near = np.abs(contracts.log_strike) < vols * contracts.root_time
    calls = np.flatnonzero((twins >= 0) & (contracts.side > 0) & near)
    return float(np.median(vols[calls] - vols[twins[calls]])) if len(calls) else 0.0
