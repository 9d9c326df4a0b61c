"""A model's family of meshes and steps for one problem, as the refinement sees it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from engine.arrays import Floats
from engine.context import Context
from engine.options.contracts.claim import Claim
from engine.options.pde.beside_boundary import Beside
from engine.options.pde.estimate import Term
from engine.options.pde.problem import Problem
from engine.options.pde.readings import Probes
from engine.options.pde.rollback import Solution
from engine.options.pde.stepper import Stepper
from engine.options.query import Query
from engine.solvers.refinement import Levels


class Stage(NamedTuple):
    """One climb. It adds these levels, of further directions, to those at which the stage before it ended."""

    first_levels: Levels
    tolerance_share: float = 1.0
    budget_share: float = 1.0


class Plan(NamedTuple):
    """The solves that assess some levels, each named by what `Scheme.stepper` takes."""

    finest: Levels
    half: Levels | None  # with half the steps, if the answer is extrapolated from it
    terms: list[Term]
    greek_terms: list[Term]  # fewer, as their solves must carry tangents

    @property
    def compared(self) -> Levels:
        """A solve that the price's error in x is judged by."""
        return self.terms[0].comparisons[0][-1][1]

    @property
    def coarse(self) -> Levels:
        """The solve that the Greeks' error in x is judged by."""
        return self.greek_terms[0].comparisons[0][-1][1]


class Scheme(ABC):
    problem: Problem
    stages: list[Stage]
    gains: tuple[float, ...]  # the factor by which a level is expected to cut each direction's error
    norm = 1.0  # the p of the p-norm that adds up the directions
    overhead = 2.0  # the work of an assessment, over that of its finest solve
    set_up_work = 0.0  # done outside the rollbacks
    tangents_are_dear = False  # whether they are left out until the price has converged
    hard_within = 0.0  # peak widths of today's exercise boundary, within which a spot needs `crowded` meshes

    @abstractmethod
    def stepper(self, solve: Levels, *, final: bool) -> Stepper:
        """Only a `final` one has tangents, and watches the exercise boundary if that was asked for."""

    @abstractmethod
    def plan(self, levels: Levels) -> Plan: ...

    @abstractmethod
    def size(self, levels: Levels) -> float:
        """In proportion to the finest solve's work; infinite if the levels are too large to try."""

    def probes(self, finest: Solution) -> Probes:
        """Two solves can agree at one point by chance, so they are compared all around each spot."""
        return Probes(finest.mesh.line.probes(self.problem.positions))

    def allow_for_unseen(self, errors: Floats, finest: Solution, positions: Floats) -> None:
        """Raise the errors, (directions, positions), by whatever comparisons of solves cannot show."""
        return

    def crowded(self, beside: Beside) -> "Scheme":
        """The same scheme, with its meshes gathered there. Needed only with `hard_within`."""
        raise NotImplementedError


SchemeMaker = Callable[[Claim, Any, Query, Context], Scheme]  # the second argument is the dynamics
