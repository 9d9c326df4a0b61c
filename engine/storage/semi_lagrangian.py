"""Finite elements in price and characteristics in inventory, after Folstad's chapter 5, raised to second order."""

import math

import numpy as np

from engine.arrays import Floats, Integers
from engine.solvers.refinement import Levels
from engine.storage.decisions import NO_TARGETS, decide
from engine.storage.inventory_axis import COARSEST_CELLS, InventoryAxis, fitted_inventories
from engine.storage.lease import Lease
from engine.storage.price_axis import CERTAIN, PriceAxis, price_vertices
from engine.storage.scheme import FLOPS_PER_CALL, Design, Scheme, price_step_work
from engine.storage.timeline import Timeline, stage_counts

_PLAN_STAGES = 180  # at least, so that the policy has about a row for every other day of a year
_LATE_PLAN_LEVEL = 3  # eight stages a month or more
# Measured bounds, as shares of the worth of one cell of gas for each year of the lease.
_MISSED_AT_STEPS = 0.1
_MISSED_IF_CERTAIN = 0.005
_SMOOTHING = 0.04  # the spread of log prices at which kinks begin to fade
_DAILY_PERSISTENCE = 0.07  # how much more of it the kinks of daily decisions outlast


class SemiLagrangian(Scheme):
    """Levels are (price, inventory, time). With daily decisions, the last divides the price's step within a day."""

    gains = (6.0, 4.0, 3.5)

    def __init__(self, lease: Lease, design: Design, timeline: Timeline | None = None) -> None:
        self.timeline = timeline or Timeline(lease, design.counts)
        self.prices = PriceAxis(lease.process, design.vertices, design.degree)
        self.inventories = InventoryAxis(self.timeline, design.inventories, follow_kinks=True)
        self.clock = np.append(self.timeline.decisions, lease.horizon)
        cuts = np.linspace(self.clock[:-1], self.clock[1:], design.substeps[0] + 1, axis=1)
        self._spans = cuts[:, 1] - cuts[:, 0]
        self._pulls = lease.process.pull(cuts[:, :-1], cuts[:, 1:])

    def step(self, stage: int, later: Floats) -> Floats:
        timeline = self.timeline
        for pull in self._pulls[stage, ::-1].tolist():
            later = self.prices.step(later, self._spans[stage], pull)
        nodes = self.inventories.nodes(stage + 1)
        stations = self.inventories.stations(stage)
        prices = timeline.worths[stage] * self.prices.nodes
        tariff = timeline.lease.tariff(timeline.discounts[stage])
        return decide(later, nodes, stations, prices, tariff, True, NO_TARGETS)

    @staticmethod
    def first_levels(lease: Lease) -> Levels:
        if not lease.process.spread:
            return (0, 6, 0) if lease.daily else (0, 5, 3)
        return 3, 5 if _has_jumps_in_value(lease) else 3, 1 if lease.daily else 2

    @staticmethod
    def least_error(lease: Lease, levels: Levels) -> float:
        """Where the value has kinks a day's move apart, nested meshes can all stop at the same wrong node."""
        smoothing = max(_reshuffling(lease) - _DAILY_PERSISTENCE * lease.daily, 0.0)
        share = _MISSED_IF_CERTAIN * math.exp(-smoothing / _SMOOTHING)
        if _has_jumps_in_value(lease):
            share = _MISSED_AT_STEPS
        return share * lease.highest_worth * max(lease.horizon - lease.start, 1.0) / (COARSEST_CELLS << levels[1])

    @staticmethod
    def extrapolates_in_time(lease: Lease) -> bool:
        """Unless noise smooths the kinks, that error depends on where each falls within a stage."""
        return _reshuffling(lease) > _SMOOTHING

    @classmethod
    def plan_design(cls, lease: Lease, levels: Levels) -> Design:
        """Fine enough for smooth triggers, and no finer than the plan can use."""
        if not lease.process.spread:
            return cls.design(lease, (0, min(levels[1], 9), min(levels[2], 6)))
        design = cls.design(lease, (3, min(max(levels[1], 4), 6), 0))
        return design if lease.daily else design._replace(counts=design.counts << _plan_time_levels(lease, levels[2]))

    @staticmethod
    def design(lease: Lease, levels: Levels) -> Design:
        degree = lease.request.solver.degree
        counts = stage_counts(lease, levels[2])
        vertices = price_vertices(lease.process, 4 // degree, levels[0]) if lease.process.spread else CERTAIN
        substeps = np.full_like(counts, 2 ** levels[2] if lease.daily else 1)
        return Design(vertices, fitted_inventories(lease, levels[1]), counts, substeps, degree)

    @staticmethod
    def work(lease: Lease, design: Design) -> float:
        columns = len(design.inventories)
        rows = design.price_nodes
        stages = int(design.counts.sum())
        deciding = columns * (80 * rows + 1000) + 1.3 * FLOPS_PER_CALL
        return stages * deciding + price_step_work(lease, design, columns, 50)


def _plan_time_levels(lease: Lease, level: int) -> Integers:
    """For each period. The policy has few rows for a long lease, so later years take ever longer stages."""
    enough = math.ceil(math.log2(max(_PLAN_STAGES / stage_counts(lease, 0).sum(), 1)))
    first_year = max(min(level, 5), enough)
    years = np.array([max(int(period.start - lease.start), 0) for period in lease.periods])
    levels: Integers = np.maximum(first_year - years, min(first_year, _LATE_PLAN_LEVEL))
    return levels


def _reshuffling(lease: Lease) -> float:
    """Roughly how far noise moves one month's log price against another's, which is what smooths the value's kinks."""
    return -lease.process.spread * math.expm1(-lease.process.speed * lease.horizon)


def _has_jumps_in_value(lease: Lease) -> bool:
    """A day that begins just on the good side of a ratchet's step keeps the better rate throughout."""
    return lease.daily and any(period.pumps.steps for period in lease.periods)
