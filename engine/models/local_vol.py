"""Local volatility, as the methods see it. Black and Scholes's model is a surface with one node."""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel

_LEAST_VOLATILITY = 1e-9  # for scales only, so that a volatility of zero still has a domain and a mesh
_NONE = np.empty(0)


class LocalVolDynamics:
    """Spots are in units of the strike. `spot` says where the scales below are taken."""

    jump_times: Floats = _NONE  # at which the volatility is not continuous in time

    def __init__(self, times: Floats, spots: Floats, vols: Floats, spot: float) -> None:
        self.times, self.spots, self.vols, self._spot = times, spots, vols, spot
        self._scales: dict[float, tuple[float, float, float]] = {}
        # The logs of the spots at which some row bends, and the times at which some column does.
        self.kinks, self.kink_times = kinks_of(times, spots, vols) if vols.size > 1 else (_NONE, _NONE)

    @property
    def scales(self) -> bool:
        """Whether the volatility is the same at every spot."""
        return len(self.kinks) == 0

    def sample(self, times: Floats, spots: Floats) -> Floats:
        """The volatility and its derivative in the log of the spot: (2, times, spots)."""
        return sample_surface(self.times, self.spots, self.vols, times, spots)

    def add_to_nodes(self, times: Floats, spots: Floats, weights: Floats, totals: Floats) -> None:
        """The transpose of sampling: share each of the weights (times, spots) among the four nodes around it."""
        _add_to_nodes(self.times, self.spots, times, spots, weights, totals)

    def deviation(self, time: float) -> float:
        return self._deviations(time)[1]

    def peak_width(self, time: float) -> float:
        return self._deviations(time)[0]

    def log_moments(self, expiry: float, orders: Floats) -> Floats:
        """Those of a Gaussian with the greatest volatility of each moment, as in the paper's Lemma 1."""
        return self._deviations(expiry)[2] ** 2 / 2 * orders * (orders - 1.0)

    def reach(self, expiry: float, chance: float) -> tuple[float, float]:
        return reach_of(self._deviations(expiry)[2], chance)

    def _deviations(self, time: float) -> tuple[float, float, float]:
        if time not in self._scales:
            self._scales[time] = three_deviations(self.times, self.spots, self.vols, self._spot, float(time))
        return self._scales[time]


class BlackScholesDynamics(LocalVolDynamics):
    def __init__(self, sigma: float) -> None:
        super().__init__(np.zeros(1), np.array([1.0]), np.array([[sigma]], float), 1.0)
        self.sigma = float(sigma)


@inlined
def _bracket(axis: Floats, point: float) -> tuple[int, int, float]:
    """The nodes on either side, and the weight of the second. Outside the axis they are one node."""
    after, end = 0, len(axis)
    while after < end:
        middle = (after + end) >> 1
        after, end = (middle + 1, end) if axis[middle] < point else (after, middle)
    before, after = max(after - 1, 0), min(after, len(axis) - 1)
    return before, after, (point - axis[before]) / (axis[after] - axis[before]) if after > before else 0.0


@kernel
def sample_surface(grid_times: Floats, grid_spots: Floats, vols: Floats, times: Floats, spots: Floats) -> Floats:
    samples = np.empty((2, len(times), len(spots)))
    for column in range(len(spots)):
        low, high, share = _bracket(grid_spots, spots[column])
        for row in range(len(times)):
            early, late, weight = _bracket(grid_times, times[row])
            below = vols[early, low] + weight * (vols[late, low] - vols[early, low])
            rise = vols[early, high] + weight * (vols[late, high] - vols[early, high]) - below
            samples[0, row, column] = below + share * rise
            samples[1, row, column] = rise * spots[column] / (grid_spots[high] - grid_spots[low]) if rise else 0.0
    return samples


@kernel
def _add_to_nodes(
    grid_times: Floats, grid_spots: Floats, times: Floats, spots: Floats, weights: Floats, totals: Floats
) -> None:
    for row in range(len(times)):
        early, late, weight = _bracket(grid_times, times[row])
        for column in range(len(spots)):
            low, high, share = _bracket(grid_spots, spots[column])
            for time, part in ((early, 1 - weight), (late, weight)):
                totals[time, low] += part * (1 - share) * weights[row, column]
                totals[time, high] += part * share * weights[row, column]


@kernel
def three_deviations(
    times: Floats, spots: Floats, vols: Floats, spot: float, expiry: float
) -> tuple[float, float, float]:
    """Of X, with the lesser and the greater volatility of the spot's and the strike's, and with the greatest of all.

    Each of the three is taken as linear between the times.
    """
    totals = np.zeros(3)
    levels = np.empty(3)
    before = np.empty(3)
    start = 0.0
    moment, places = np.empty(1), np.array([spot, 1.0])
    for index in range(-1, len(times) + 1):
        end = 0.0 if index < 0 else min(times[index], expiry) if index < len(times) else expiry
        moment[0] = end
        near = sample_surface(times, spots, vols, moment, places)[0, 0]
        early, late, weight = _bracket(times, end)
        levels[0], levels[1] = min(near[0], near[1]), max(near[0], near[1])
        levels[2] = (1 - weight) * vols[early].max() + weight * vols[late].max()
        for kind in range(3):
            if end > start:
                totals[kind] += (
                    (end - start) * (before[kind] ** 2 + before[kind] * levels[kind] + levels[kind] ** 2) / 3
                )
            before[kind] = levels[kind]
        start = end
    greatest = math.sqrt(max(totals[2], _LEAST_VOLATILITY**2 * expiry))
    most = max(math.sqrt(totals[1]), greatest / 100)
    return max(math.sqrt(totals[0]), most / 20), most, greatest


@kernel
def reach_of(deviation: float, chance: float) -> tuple[float, float]:
    """How far X falls and rises with at most this chance: Doob's bound on a Gaussian's moments, at its best order."""
    log_odds = -math.log(chance)
    spread = deviation * math.sqrt(2 * log_odds)
    return spread + deviation**2 / 2, spread - deviation**2 / 2 if deviation**2 < 2 * log_odds else log_odds


@kernel
def kinks_of(times: Floats, spots: Floats, vols: Floats) -> tuple[Floats, Floats]:
    return _bends(spots, vols, True), _bends(times, vols.T, False)


@kernel
def _bends(axis: Floats, rows: Floats, as_logs: bool) -> Floats:
    """The points of the axis at which the slope of some row changes by more than rounding. It is zero outside."""
    found = np.empty(len(axis))
    count = 0
    last = len(axis) - 1
    for index in range(len(axis)):
        for row in rows:
            before = (row[index] - row[index - 1]) / (axis[index] - axis[index - 1]) if index > 0 else 0.0
            after = (row[index + 1] - row[index]) / (axis[index + 1] - axis[index]) if index < last else 0.0
            if abs(after - before) > 1e-10 * (abs(after) + abs(before)):
                found[count] = math.log(axis[index]) if as_logs else axis[index]
                count = count + 1
                break
    return found[:count]
