"""A call under a local volatility surface, by Crank-Nicolson backward in the log of the spot."""

import math

import numpy as np
from scipy.linalg import solve_banded


def local_vol_calls(model, market, expiry, strikes, cells=2000, steps=300):
    spot, rate, carry = market["spot"], market["rate"], market["rate"] - market.get("dividend_yield", 0)
    reach = 3 * math.sqrt(expiry) + np.abs(np.log(np.array(strikes) / spot)).max()
    x, width = np.linspace(-reach, reach, cells + 1), 2 * reach / cells
    spots = spot * np.exp(x)
    by_time = np.array([np.interp(spots, model.spots, vols) for vols in model.vols])
    within = spots[:, None, None] * np.exp(width * (np.arange(20) - 9.5) / 20)  # a cell's mean smooths the kink
    values = np.maximum(within - np.array(strikes)[:, None], 0).mean(axis=2)
    times = np.union1d(expiry * (1 - np.linspace(0, 1, steps + 1) ** 2), [t for t in model.times if t < expiry - 1e-9])
    for count, (start, end) in enumerate(zip(times[-2::-1], times[:0:-1], strict=True)):
        place = np.interp((start + end) / 2, model.times, np.arange(len(by_time)))
        row, late = int(place), place % 1
        variance = ((1 - late) * by_time[row] + late * by_time[min(row + 1, len(by_time) - 1)]) ** 2
        bend, drift = variance / 2 / width**2, (carry - variance / 2) / 2 / width
        below, own, above = (end - start) * np.array([bend - drift, -2 * bend - rate, bend + drift])
        below[[0, -1]] = own[[0, -1]] = above[[0, -1]] = 0
        implicit = 1.0 if count < 6 else 0.5
        moves = below[:, None] * np.roll(values, 1, 0) + own[:, None] * values + above[:, None] * np.roll(values, -1, 0)
        bands = np.array([-implicit * np.roll(above, 1), 1 - implicit * own, -implicit * np.roll(below, -1)])
        values = solve_banded((1, 1), bands, values + (1 - implicit) * moves)
    return values[cells // 2]
