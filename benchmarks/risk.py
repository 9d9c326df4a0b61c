"""A book of Americans on a grid of 21 spots by 5 volatilities, beside QuantLib's QdFpAmericanEngine revaluing it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import QuantLib as ql

import engine
from benchmarks.market_files import MARKETS, chain_request
from benchmarks.measure import peak_megabytes, seconds
from benchmarks.quantlib_side import fixed_point_american
from engine.models.carry import Carry
from engine.models.vol_surface import Smiles

MARKET = {"spot": 100, "rate": 0.04, "dividend_yield": 0.015}
HESTON = {"type": "heston", "v0": 0.04, "kappa": 2, "theta": 0.05, "sigma": 0.5, "rho": -0.7}
SURFACE = {
    "type": "vol_surface",
    "expiries": [0.25, 2.1],
    "strikes": [[80, 90, 100, 110, 125], [60, 80, 100, 120, 150]],
    "vols": [[0.29, 0.245, 0.205, 0.18, 0.175], [0.3, 0.255, 0.22, 0.2, 0.195]],
}
GRID = {"spot_shifts": (np.arange(-10, 11) / 50).tolist(), "vol_shifts": [-0.05, -0.025, 0, 0.025, 0.05]}
LISTED_DAYS = (9, 16, 30, 58, 86, 121, 177, 268, 359, 730)
SAMPLED = 100  # positions that QuantLib revalues; its time is scaled from those


def book(count: int, model: dict, random: np.random.Generator, **more: object) -> dict:
    positions = []
    for days in random.choice(LISTED_DAYS, count).tolist():
        strike = round(100 * np.exp(random.normal(0, 0.2 * (days / 365) ** 0.5)), 1)
        terms = {"type": "vanilla", "right": str(random.choice(["call", "put"])), "strike": strike}
        instrument = terms | {"expiry": days / 365, "exercise": "american"}
        positions.append({"underlying": "A", "quantity": int(random.integers(-50, 50)), "instrument": instrument})
    return {"underlyings": {"A": {"market": MARKET, "model": model}}, "positions": positions} | more


def risk(body: dict) -> engine.RiskResult:
    result = engine.risk(engine.RiskRequest.model_validate(body))
    if not result.converged:
        raise RuntimeError(f"The book did not converge, so its time would mean nothing: {result.warnings}")
    return result


def report(cases: int, seed: int) -> Iterator[str]:
    random = np.random.default_rng(seed)
    yield "| Work | Seconds | Compared |"
    yield "|---" * 3 + "|"
    body = book(1000, SURFACE, random, scenarios=GRID)
    span = seconds(partial(risk, body))
    schemes = ql.QdFpAmericanEngine.fastScheme(), ql.QdFpAmericanEngine.accurateScheme()
    fast, default = (span / _by_quantlib(body, scheme) for scheme in schemes)
    yield f"| 1,000 under a surface | {span:.2f} | {fast:.2f} of QuantLib's fast scheme, {default:.3f} of its default |"
    larger = book(10_000, SURFACE, random, scenarios=GRID)
    longer = seconds(partial(risk, larger), 2)
    peak = peak_megabytes(partial(risk, larger))
    yield f"| 10,000 under a surface | {longer:.2f} | {longer / span:.1f} times 1,000, in {peak:.0f} MB |"
    body = book(1000, HESTON, random)
    alone, on_the_grid = seconds(partial(risk, body), 2), seconds(partial(risk, body | {"scenarios": GRID}), 1)
    yield f"| 1,000 under Heston | {on_the_grid:.2f} | {on_the_grid / alone:.1f} times the book's own price |"
    if MARKETS.is_dir():
        yield _spy(random)


def _by_quantlib(body: dict, scheme: ql.QdFpIterationScheme) -> float:
    """Each option is built once, and priced again when its quotes change."""
    setting = engine.RiskRequest.model_validate(body).underlyings["A"]
    smiles = Smiles.of(setting.model, Carry(setting.market))
    spot = ql.SimpleQuote(100)
    options = []
    for position in body["positions"][:SAMPLED]:
        terms = position["instrument"]
        sigma = smiles.vols(np.array([terms["expiry"]]), np.array([terms["strike"]])).item()
        vol = ql.SimpleQuote(sigma)
        options.append((fixed_point_american({"market": MARKET, "instrument": terms}, scheme, spot, vol), vol, sigma))

    def revalue() -> None:
        for vol_shift in GRID["vol_shifts"]:
            for _, vol, sigma in options:
                vol.setValue(sigma + vol_shift)
            for spot_shift in GRID["spot_shifts"]:
                spot.setValue(100 * (1 + spot_shift))
                for option, _, _ in options:
                    option.NPV()

    return seconds(revalue, 2) * len(body["positions"]) / SAMPLED


def _spy(random: np.random.Generator) -> str:
    """Any 200 of the chain's quotes that have a bid, in the money or out."""
    request = chain_request("cboe_spy_quotedata.csv", model="vol_surface")
    fit = engine.calibrate(request)
    quoted = [quote for quote in request.quotes if quote.bid > 0]
    held = [
        (quoted[at], int(random.integers(1, 20) * random.choice([-1, 1])))
        for at in random.permutation(len(quoted))[:200]
    ]
    positions = [
        {"underlying": "SPY", "quantity": quantity, "multiplier": 100}
        | {"instrument": {"type": "vanilla"} | quote.model_dump(include={"right", "strike", "expiry", "exercise"})}
        for quote, quantity in held
    ]
    body = {"underlyings": {"SPY": {"market": fit.market, "model": fit.model}}, "positions": positions}
    gap = risk(body).value - sum(50 * quantity * (quote.bid + quote.ask) for quote, quantity in held)
    spreads = sum(50 * abs(quantity) * (quote.ask - quote.bid) for quote, quantity in held)
    span = seconds(partial(risk, body | {"scenarios": GRID}), 1)
    remark = f"{abs(gap):,.0f} from the mids, whose half-spreads add to {spreads:,.0f}"
    return f"| 200 of SPY's chain, on its fit | {span:.2f} | {remark} |"
