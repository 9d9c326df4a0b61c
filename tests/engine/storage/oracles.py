"""Answers that share no code with the engine: a linear programme, and a policy run on simulated prices."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def daily_limits(facility):
    """Functions from inventory to the most injection and withdrawal in a day."""
    rates = facility["rates"]
    table = rates.get("table", [rates | {"inventory": 0}])
    levels = np.array([row["inventory"] for row in table])

    def limit(name):
        column = np.array([row[name] for row in table], float)
        if rates.get("interpolation") == "step":
            return lambda inventory: column[np.searchsorted(levels, inventory + 1e-6, "right") - 1]
        return lambda inventory: np.interp(inventory, levels, column)

    return limit("injection_per_day"), limit("withdrawal_per_day")


def forwards(body, times):
    """For a curve in years, or for mean reversion to a constant level."""
    market, model = body["market"], body["model"]
    if "forward_curve" not in market:
        return model["level"] + (market["spot"] - model["level"]) * np.exp(-model["mean_reversion"] * times)
    starts, prices = zip(*((month["delivery"], month["price"]) for month in market["forward_curve"]), strict=True)
    return np.array(prices)[np.searchsorted(starts, times + 1e-9) - 1]


def best_schedule(body, steps_a_day=1):
    """The value of the best schedule, for limits that are concave in the inventory. Unknowns: in, out, stock, short."""
    facility, capacity = body["facility"], body["facility"]["capacity"]
    count, span = round(365 * facility["horizon"]) * steps_a_day, 1 / (365 * steps_a_day)
    times, is_daily = span * np.arange(count + 1), facility.get("decisions") == "daily"
    traded = times[:-1] + (0 if is_daily else span / 2)
    prices, discounts = forwards(body, traded), np.exp(-body["market"]["rate"] * traded)
    paid = discounts * (prices * (1 + facility.get("injection_fuel", 0)) + facility.get("injection_cost", 0))
    earned = discounts * (prices * (1 - facility.get("withdrawal_fuel", 0)) - facility.get("withdrawal_cost", 0))
    terminal = facility.get("terminal") or {"target": 0}
    last_price = forwards(body, times[-1:] - 1e-8)[0] * np.exp(-body["market"]["rate"] * times[-1])
    costs = np.concatenate([paid, -earned, np.zeros(count + 1), [terminal.get("multiplier", 0) * last_price]])

    lower, upper = np.zeros(count + 1), np.ones(count + 1)
    for limit in facility.get("inventory_limits", ()):
        held = (times >= limit.get("start", 0) - 1e-9) & (times <= limit.get("end", np.inf) + 1e-9)
        lower[held] = np.maximum(lower[held], limit.get("minimum", 0) / capacity)
        upper[held] = np.minimum(upper[held], limit.get("maximum", capacity) / capacity)
    lower[0] = upper[0] = facility.get("inventory", 0) / capacity
    if terminal.get("type") == "required_inventory":
        lower[-1] = upper[-1] = terminal["target"] / capacity
    bounds = [(0, None)] * (2 * count) + list(zip(lower, upper, strict=True)) + [(0, None)]

    one, none, unused = sparse.eye_array(count), sparse.csr_array((count, count)), sparse.csr_array((count, 1))
    before, after = sparse.eye_array(count, count + 1), sparse.eye_array(count, count + 1, k=1)
    stock = before if is_daily else (before + after) / 2
    rows = [sparse.csr_array(([-1.0, -1.0], ([0, 0], [3 * count, 3 * count + 1])))]
    sides = [[-terminal["target"] / capacity]]
    knots = np.union1d([0, capacity], [row["inventory"] for row in facility["rates"].get("table", ())])
    for limit, flows in zip(daily_limits(facility), ((one, none), (none, one)), strict=True):
        most = limit(knots) / steps_a_day
        for knot, at_knot, slope in zip(knots, most, np.diff(most) / np.diff(knots), strict=False):
            rows.append(sparse.hstack([*flows, -slope * stock, unused]))
            sides.append(np.full(count, (at_knot - slope * knot) / capacity))
    balance = sparse.hstack([-one, one, after - before, unused])
    solution = linprog(costs, sparse.vstack(rows), np.concatenate(sides), balance, np.zeros(count), bounds)
    return -solution.fun * capacity if solution.success else None


def simulate_prices(body, times, paths, seed):
    """(times, paths). The log model is exact; the level model splits each step into its exact drift and noise."""
    random, model = np.random.default_rng(seed), body["model"]
    speed, sigma, prices = model["mean_reversion"], model["sigma"], []
    state, variance = np.zeros(paths), 0.0
    price = np.full(paths, float(body["market"]["spot"]))
    for earlier, time in zip([0.0, *times], times, strict=False):
        span, noise = time - earlier, random.standard_normal(paths)
        if model["type"] == "log_mean_reverting":
            decay = np.exp(-speed * span)
            added = sigma**2 * (1 - decay**2) / (2 * speed)
            state, variance = state * decay + np.sqrt(added) * noise, variance * decay**2 + added
            price = forwards(body, np.array([time])) * np.exp(state - variance / 2)
        else:
            waves = model.get("seasonality", ())
            level = model["level"] + sum(
                w["amplitude"] * np.cos(2 * np.pi * (time - span / 2 - w["peak"])) for w in waves
            )
            mean, std, expected = model.get("jump_mean", 0), model.get("jump_std", 0), model.get("intensity", 0) * span
            jumps = random.poisson(expected, paths)
            shock = jumps * mean + np.sqrt(jumps * std**2 + sigma**2 * span) * noise
            shock -= expected * np.expm1(mean + std**2 / 2) + sigma**2 * span / 2
            decay = np.exp(-speed * span / 2)
            price = level + ((level + (price - level) * decay) * np.exp(shock) - level) * decay
        prices.append(price)
    return np.array(prices)


def run_policy(body, result, limits, paths=20_000, seed=7):
    """The cash on each path, less a hedge with no expected gain; and the mean inventory at the end of each row."""
    facility, policy = body["facility"], result.policy
    edges, is_daily = np.array(result.inventory_path.times), facility.get("decisions") == "daily"
    traded = np.append(edges[:-1] if is_daily else (edges[:-1] + edges[1:]) / 2, edges[-1] - 1e-8)
    prices, discounts = simulate_prices(body, traded, paths, seed), np.exp(-body["market"]["rate"] * traded)
    inventory, cash, means = np.full(paths, float(facility.get("inventory", 0))), np.zeros(paths), []
    loss, parts = facility.get("injection_loss_per_day", 0), 4 if is_daily else 12
    for row, price in enumerate(prices[:-1]):
        days, start, pumped = 365 * (edges[row + 1] - edges[row]) / parts, inventory, 0.0
        for _ in range(parts):  # so that a move can stop on the way
            up, down = (limit(start if is_daily else inventory) for limit in limits)
            higher = np.minimum(inventory + days * np.maximum(up - loss, 0), facility["capacity"])
            lower = np.maximum(inventory - days * down, 0)
            injects = price < np.interp((inventory + higher) / 2, policy.inventories[row], policy.inject_below[row])
            withdraws = price > np.interp((inventory + lower) / 2, policy.inventories[row], policy.withdraw_above[row])
            inventory, pumped = (
                np.where(injects, higher, np.where(withdraws, lower, inventory)),
                pumped + days * injects,
            )
        inventory = np.clip(inventory, policy.inventories[row][0], policy.inventories[row][-1])
        added, taken = np.maximum(inventory - start, 0), np.maximum(start - inventory, 0)
        gas = added * (1 + facility.get("injection_fuel", 0)) + 2 * loss * pumped
        gas -= taken * (1 - facility.get("withdrawal_fuel", 0))
        fees = added * facility.get("injection_cost", 0) + taken * facility.get("withdrawal_cost", 0)
        cash -= discounts[row] * (price * gas + fees)
        means.append(inventory.mean())
    terminal = facility.get("terminal") or {"target": 0}
    cash -= discounts[-1] * terminal.get("multiplier", 0) * prices[-1] * np.maximum(terminal["target"] - inventory, 0)
    if not body["model"].get("seasonality"):
        surprises = (prices - forwards(body, traded)[:, None])[5::10].T
        cash -= surprises @ np.linalg.lstsq(surprises - surprises.mean(axis=0), cash)[0]
    return cash * facility.get("price_units_per_volume", 1), np.array(means)
