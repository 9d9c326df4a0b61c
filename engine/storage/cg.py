"""Folstad's chapter 6: continuous elements on triangles, with edge stabilisation and noise in the inventory.

The thesis assembles and factorises at every step of backward Euler. Here trading is explicit and the rest implicit, by
Ascher, Ruuth and Spiteri's (2, 2, 2) scheme, so the steps are of second order and share their factors.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.schema.storage.pumps import Pumps
from engine.solvers.refinement import Levels
from engine.solvers.sparse.lu import FLOPS_PER_FACTOR_ENTRY, SparseLu
from engine.solvers.sparse.system import FLOPS_PER_ENTRY
from engine.storage.cg_forms import Forms
from engine.storage.inventory_axis import InventoryAxis
from engine.storage.lease import Lease, Tariff
from engine.storage.price_axis import PriceAxis, price_vertices
from engine.storage.scheme import FLOPS_PER_CALL, Design, Scheme, price_step_work
from engine.storage.substeps import explicit_steps, substeps_of
from engine.storage.timeline import Timeline

STABILISATION = {1: 0.02, 2: 0.01}  # by degree
COURANT = {1: 0.5, 2: 0.25}  # the share of an element that one step may cross

_GAMMA = 1 - math.sqrt(0.5)
_DELTA = 1 - 1 / (2 * _GAMMA)
_LEAST_SPREAD = 0.01  # a price with no noise still needs triangles
_MOST_UNKNOWNS = 40_000  # about 110 MB of factors


class Galerkin(Scheme):
    """Levels are (price, inventory). The time step follows the second. The nodes form a grid, which holds the field."""

    gains = (4.0, 2.5)

    def __init__(self, lease: Lease, design: Design, timeline: Timeline | None = None) -> None:
        self.timeline = timeline or Timeline(lease, design.counts)
        self.prices = PriceAxis(lease.process, design.vertices, design.degree)
        self._forms = Forms(lease, design, self.prices)
        self.inventories = InventoryAxis(self.timeline, self._forms.inventories, follow_kinks=False)
        self.clock, self._substeps = self.timeline.times, design.substeps
        given = lease.request.solver.stabilisation
        self._weight = STABILISATION[design.degree] if given is None else given
        # How many nodes a unit of pull carries the price across in a year.
        self._leverage = float(np.abs(lease.process.lever(self.prices.nodes) / np.gradient(self.prices.nodes)).max())
        self._period, self._pull = -1, 0.0  # that the factors were made for
        self._pumps: Pumps | None = None

    def step(self, stage: int, later: Floats) -> Floats:
        span, substeps = substeps_of(self.timeline, stage, self._substeps)
        half = None if self.prices.jumps is None else self.prices.jumps.matrix(span * len(substeps) / 2)
        field = (later if half is None else half @ later).ravel()
        for pull, worth, tariff in substeps:
            self._factorise(stage, span, pull)
            field = self._advance(field, span, pull - self._pull, worth, tariff)
        return field.reshape(later.shape) if half is None else half @ field.reshape(later.shape)

    def _advance(self, field: Floats, span: float, extra_pull: float, worth: float, tariff: Tariff) -> Floats:
        forms = self._forms
        first = span * forms.trading(field, self._limits, worth, tariff)
        pulled = span * extra_pull * (forms.lever @ field)
        middle = self._factors.solve(forms.mass @ (field + _GAMMA * first) - _GAMMA * pulled)
        second = span * forms.trading(middle, self._limits, worth, tariff)
        # The implicit terms at the middle are read off its own equation, which saves a product with the operator.
        known = field + (1 - _GAMMA) / _GAMMA * (middle - field) + (_DELTA + _GAMMA - 1) * first + (1 - _DELTA) * second
        pulled = (_DELTA + _GAMMA - 1) * pulled + (1 - _DELTA) * span * extra_pull * (forms.lever @ middle)
        return self._factors.solve(forms.mass @ known - pulled)

    def _factorise(self, stage: int, span: float, pull: float) -> None:
        """Keep the factors while the part of the pull that they lack is small enough to be explicit."""
        index, forms = self.timeline.period_of[stage], self._forms
        if index == self._period and abs(pull - self._pull) * self._leverage * span < 0.1:
            return
        pumps = self.timeline.period(stage).pumps
        if pumps is not self._pumps:
            typical = float(self.timeline.lease.process.pull(np.array(0.0), np.array(self.timeline.lease.horizon)))
            self._pumps, self._limits = pumps, forms.limits(pumps)
            self._operator = forms.operator + self._weight * forms.stabilisation(pumps, typical)
        matrix = forms.mass + _GAMMA * span * (self._operator + pull * forms.lever)
        self._period = index
        self._pull = pull
        self._factors = SparseLu(matrix, np.zeros(matrix.shape[0], bool))

    @staticmethod
    def first_levels(lease: Lease) -> Levels:
        return 2, 2

    @classmethod
    def plan_design(cls, lease: Lease, levels: Levels) -> Design:
        return cls.design(lease, (2, 2))

    @staticmethod
    def design(lease: Lease, levels: Levels) -> Design:
        degree = lease.request.solver.degree
        coarsest = np.linspace(0, 1, 8 // degree + 1)
        if lease.target is not None and 0.06 < lease.target < 0.94:  # put a vertex on the penalty's kink
            coarsest[min(max(round(lease.target * (len(coarsest) - 1)), 1), len(coarsest) - 2)] = lease.target
        places = np.linspace(0, len(coarsest) - 1, (len(coarsest) - 1) * 2 ** levels[1] + 1)
        inventories = np.interp(places, np.arange(len(coarsest)), coarsest)
        vertices = price_vertices(lease.process, 4 // degree, levels[0], _LEAST_SPREAD)
        steps = explicit_steps(lease, COURANT[degree] * float(np.diff(coarsest).min()), levels[1])
        return Design(vertices, inventories, *steps, degree)

    @staticmethod
    def unknowns(design: Design) -> int:
        return design.price_nodes * ((len(design.inventories) - 1) * design.degree + 1)

    @staticmethod
    def work(lease: Lease, design: Design) -> float:
        unknowns = Galerkin.unknowns(design)
        if unknowns > _MOST_UNKNOWNS or math.isinf(price_step_work(lease, design, 1, 1)):
            return math.inf
        entries = 8 * design.degree * unknowns * unknowns**0.3  # in the factors, as measured
        step = 2 * (FLOPS_PER_ENTRY * entries / 2 + 1500 * unknowns) + 8 * FLOPS_PER_CALL
        return float(design.time_steps * step + 2 * len(lease.periods) * FLOPS_PER_FACTOR_ENTRY * entries)
