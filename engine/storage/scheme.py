"""What the three methods share: each steps a field (price nodes, inventory nodes) back through a timeline."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.context import Context
from engine.solvers.refinement import Levels
from engine.storage.interpolation import sample
from engine.storage.inventory_axis import InventoryAxis
from engine.storage.lease import Lease
from engine.storage.price_axis import PriceAxis
from engine.storage.timeline import Timeline

FLOPS_PER_CALL = 3e5  # the dense operations that take as long as one round of calls from Python

_MOST_NODES = 2_000_000
_MOST_STAGES = 200_000
_MOST_JUMP_NODES = 520


class Design(NamedTuple):
    """A discretisation, before anything is built on it."""

    vertices: Floats  # in the price ratio
    inventories: Floats
    counts: Integers  # stages in each period
    substeps: Integers  # steps in each stage of each period
    degree: int

    @property
    def price_nodes(self) -> int:
        return (len(self.vertices) - 1) * self.degree + 1

    @property
    def time_steps(self) -> int:
        return int(self.counts @ self.substeps)


def price_step_work(lease: Lease, design: Design, columns: int, per_node: float) -> float:
    """The work of all the steps in price; infinite if the fields, the stages or the jumps would not fit in memory."""
    rows, has_jumps = design.price_nodes, lease.process.jumps.intensity > 0
    if rows * columns > _MOST_NODES or design.counts.sum() > _MOST_STAGES or (has_jumps and rows > _MOST_JUMP_NODES):
        return math.inf
    return design.time_steps * (rows * columns * (per_node + 3 * rows * has_jumps) + FLOPS_PER_CALL / 2)


class Scheme(ABC):
    """The field of stage n is the discounted value at the inventories of `times[n]` and the prices of `clock[n]`."""

    gains: ClassVar[tuple[float, ...]]  # by how much a level should cut the error in each direction
    timeline: Timeline
    prices: PriceAxis
    inventories: InventoryAxis
    clock: Floats

    @abstractmethod
    def __init__(self, lease: Lease, design: Design, timeline: Timeline | None = None) -> None:
        """A timeline with the design's counts may be given, to save building another."""

    @staticmethod
    @abstractmethod
    def first_levels(lease: Lease) -> Levels: ...

    @classmethod
    @abstractmethod
    def plan_design(cls, lease: Lease, levels: Levels) -> Design:
        """That on which to work out the plan, when the price was found at `levels`."""

    @staticmethod
    @abstractmethod
    def design(lease: Lease, levels: Levels) -> Design: ...

    @staticmethod
    def least_error(lease: Lease, levels: Levels) -> float:
        """What the mesh in inventory may miss without any change showing between levels."""
        return 0.0

    @staticmethod
    def extrapolates_in_time(lease: Lease) -> bool:
        """Whether the last level is that of the time step, and the error in time is smooth and of second order."""
        return False

    @staticmethod
    def unknowns(design: Design) -> int:
        return design.price_nodes * len(design.inventories)

    @staticmethod
    @abstractmethod
    def work(lease: Lease, design: Design) -> float:
        """In floating-point operations; infinite if the memory would be too large."""

    @abstractmethod
    def step(self, stage: int, later: Floats) -> Floats:
        """The field of `stage` from that of the next, which is left as it is."""

    def final_field(self) -> Floats:
        return self.timeline.lease.final_values(self.prices.nodes, self.inventories.nodes(self.timeline.count))

    def at_start(self, stage: int, field: Floats) -> Floats:
        """The field of a stage at the prices of its start."""
        return self.prices.between(field, self.timeline.times[stage], self.clock[stage])

    def solve(self, context: Context) -> Floats:
        """Today's field."""
        field, count = self.final_field(), self.timeline.count
        for stage in reversed(range(count)):
            context.checkpoint(1 - (stage + 1) / count)
            field = self.step(stage, field)
        return self.at_start(0, field)

    def read(self, field: Floats, inventories: Floats) -> Floats:
        """Today's field at the spot."""
        values: Floats = sample(self.prices.evaluate(field, np.ones(1)), self.inventories.nodes(0), inventories)[0]
        return values
