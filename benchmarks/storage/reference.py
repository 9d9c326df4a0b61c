"""Storage: the thesis's cavern over three years with a penalty, by plain differences that share nothing with ours.

The scheme is implicit in price, and explicit and upwind in inventory. It smears the penalty's kink, so its error is
a sqrt(h) + b h in the inventory's spacing h. Extrapolating as if it were of first order leaves the value too low.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.storage.draws import CAVERN, request, stratton_ridge
from engine import storage
from engine.arrays import Floats
from engine.jit import kernel

HORIZON, TARGET, MULTIPLIER = 3.0, 1000.0, 2.0
STATES = ((4, 0), (4, 2000), (6, 1000), (9, 0), (9, 2000))  # spot and inventory
_STEPS_PER_CELL = 140  # just within the CFL condition


def report(cases: int, seed: int) -> Iterator[str]:
    coarse, fine = _limit(12, (100, 200, 400)), _limit(12, (200, 400, 800))
    by_price = [_values(density, 200) for density in (12, 24, 48)]
    beyond = (by_price[2] - by_price[1]) / 3
    references = fine + by_price[2] + beyond - by_price[0]
    uncertainties = np.abs(fine - coarse) + np.abs(beyond)
    yield "| Spot | Inventory | Reference | Its uncertainty | `auto` less that | Its estimate |"
    yield "|---" * 6 + "|"
    penalty = {"type": "shortfall_penalty", "target": TARGET, "multiplier": MULTIPLIER}
    for (spot, inventory), reference, uncertainty in zip(STATES, references, uncertainties, strict=True):
        ours = storage.value(request(stratton_ridge(spot, inventory, HORIZON, terminal=penalty), tolerance=400 * spot))
        figures = (spot, inventory, reference, uncertainty, ours.price - reference, ours.error_estimate)
        yield f"| {' | '.join(f'{figure:,.0f}' for figure in figures)} |"


def _limit(density: int, cells: tuple[int, int, int]) -> Floats:
    spacings = cells[0] / np.array(cells)
    terms = np.column_stack([np.ones(3), np.sqrt(spacings), spacings])
    limit: Floats = np.linalg.solve(terms, [_values(density, count) for count in cells])[0]
    return limit


def _values(density: int, cells: int) -> Floats:
    """At each of the states. Prices run from 0.5 to 150, with `density` nodes to a factor of 1.5."""
    body = stratton_ridge()
    model, facility = body["model"], body["facility"]
    prices = 4 * 1.5 ** (np.arange(-5 * density, 9 * density + 1) / density)
    inventories = np.linspace(0, facility["capacity"], cells + 1)
    steps = _STEPS_PER_CELL * cells
    span = HORIZON / steps
    down, up = _price_rates(prices, model["mean_reversion"] * (model["level"] - prices), model["sigma"])
    loss = 365 * facility["injection_loss_per_day"]
    injection = CAVERN["k2"] * np.sqrt(np.maximum(1 / (inventories + CAVERN["k3"]) - 1 / CAVERN["k4"], 0))
    withdrawal = CAVERN["k1"] * np.sqrt(inventories)
    gained = np.maximum(injection - loss, 0)
    moves = span * np.array([gained / inventories[1], injection + loss, withdrawal / inventories[1], withdrawal])
    field = -MULTIPLIER * np.outer(prices, np.maximum(TARGET - inventories, 0))
    _march(field, prices, moves, span * down, span * up, span * body["market"]["rate"], steps)
    places = [(np.abs(prices - spot).argmin(), np.abs(inventories - held).argmin()) for spot, held in STATES]
    values: Floats = facility["price_units_per_volume"] * np.array([field[place] for place in places])
    return values


def _price_rates(prices: Floats, drift: Floats, sigma: float) -> tuple[Floats, Floats]:
    """The weights of the node below and the node above, by central differences. The ends keep only their drift."""
    below, above = np.diff(prices)[:-1], np.diff(prices)[1:]
    variance = (sigma * prices[1:-1]) ** 2
    down = (variance - drift[1:-1] * above) / (below * (below + above))
    up = (variance + drift[1:-1] * below) / (above * (below + above))
    return np.r_[0.0, down, -drift[-1] / above[-1]], np.r_[drift[0] / below[0], up, 0.0]


@kernel
def _march(field: Floats, prices: Floats, moves: Floats, down: Floats, up: Floats, discount: float, steps: int) -> None:
    """`moves` has, for one step: the cells gained and the gas bought, and the cells lost and the gas sold."""
    rows, columns = field.shape
    pivots, multipliers = 1 + down + up + discount, np.zeros(rows)
    for row in range(1, rows):
        multipliers[row] = down[row] / pivots[row - 1]
        pivots[row] -= multipliers[row] * up[row - 1]
    rises = np.zeros(columns + 1)
    for _ in range(steps):
        for row in range(rows):
            own, before, price, multiplier = field[row], field[max(row - 1, 0)], prices[row], multipliers[row]
            for column in range(columns - 1):
                rises[column + 1] = own[column + 1] - own[column]
            for column in range(columns):
                injecting = moves[0, column] * rises[column + 1] - price * moves[1, column]
                withdrawing = price * moves[3, column] - moves[2, column] * rises[column]
                own[column] += max(max(injecting, withdrawing), 0.0) + multiplier * before[column]
        for row in range(rows - 1, -1, -1):
            own = field[row]
            after = field[min(row + 1, rows - 1)]
            weight = up[row]
            scale = 1 / pivots[row]
            for column in range(columns):
                own[column] = (own[column] + weight * after[column]) * scale
