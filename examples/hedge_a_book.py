"""From a chain file to a fit, a book, its hedge and a plot: python examples/hedge_a_book.py plot.png"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import meshprice

EXAMPLES = Path(__file__).parent
SHIFTS = [step / 100 for step in range(-15, 16)]

fit = meshprice.calibrate(EXAMPLES / "calibration/chain.csv", model="vol_surface")
print(fit)


def option(quantity, right, strike, expiry):
    terms = {"type": "vanilla", "right": right, "strike": strike, "expiry": expiry, "exercise": "american"}
    return {"underlying": "XMPL", "quantity": quantity, "multiplier": 100, "instrument": terms}


def risk_of(positions):
    scenarios = {"spot_shifts": SHIFTS, "days": [1]}
    return meshprice.risk({"underlyings": {"XMPL": fit}, "positions": positions, "scenarios": scenarios})


book = [option(-20, "put", 95, "2026-06-18"), option(10, "call", 110, "2026-09-18")]
unhedged = risk_of(book)
hedge = {"underlying": "XMPL", "quantity": unhedged.underlyings["XMPL"].hedge, "instrument": {"type": "stock"}}
hedged = risk_of([*book, hedge])
print(hedged)
print(f"Delta after the hedge: {abs(hedged.underlyings['XMPL'].greeks.delta):.0f}")

figure = Figure()
axes = figure.subplots()
for label, result in (("Options alone", unhedged), ("With the hedge", hedged)):
    axes.plot([100 * shift for shift in SHIFTS], result.scenarios.pnl[0][0], label=label)
axes.set(xlabel="Move of the spot, %", ylabel="Change in value after a day")
axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "hedge.png")
