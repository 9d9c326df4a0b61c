"""The error estimate on triangles.

The price comes from a mesh with every triangle of the adapted one cut in four. Its error in space is taken as 1.5
times the difference between the two, which holds if the cut removes 40% of the error, whatever the indicator missed.
Where Feller's condition fails, the density is singular at v = 0 and errors fall more slowly, so the factor is 3.
The error in time is read from doubling the steps on the adapted mesh.
"""

import math
from collections import deque
from statistics import fmean

import numpy as np

from engine.arrays import Floats
from engine.context import Context, PricingError
from engine.fem.triangles.bisection import bisect
from engine.fem.triangles.mesh import TriangleMesh
from engine.options.query import Query
from engine.options.triangles import adaptation
from engine.options.triangles.march import March, Stage, stages_of
from engine.options.triangles.region import Region
from engine.options.triangles.solution import Solution
from engine.schema.result import ComplementarityReport
from engine.schema.solver import MAX_STEPS, MAX_UNKNOWNS
from engine.solvers.active_set import NoConvergence
from engine.solvers.refinement import Assessment, Levels, OutOfWork

_X_PROBES = np.array([0.0, -0.5, -0.25, 0.25, 0.5, 0.0, 0.0])  # in sizes of the adapted mesh's triangle at the spot
_V_PROBES = np.array([0.0, 0.0, 0.0, 0.0, 0.0, -0.5, 0.5])
_SPACE_SAFETY, _SINGULAR_SAFETY, _TIME_SAFETY = 1.5, 3.0, 1.25
_GROWTH = 1.9  # of the triangles in a round, at most
_FLOPS_PER_STEP = 2e6  # of the interpreter's own time
_PROGRESS_PER_SOLVE = 0.1  # of what is left


class TriangleLadder:
    """Levels are (rounds of adaptation, doublings of the steps). What the request fixes stays at level 0."""

    def __init__(self, region: Region, mesh: TriangleMesh, steps: int, query: Query, context: Context) -> None:
        self.region, self.spent = region, 0.0
        self._query, self._settings, self._context = query, query.settings, context
        self._first_steps, self._meshes = query.settings.steps or steps, [mesh]
        second_order = self._settings.scheme in ("rannacher", "crank_nicolson") and not region.problem.constrained
        self.gains: tuple[float, ...] = (2.0 if self._settings.degree == 1 else 3.0, 4.0 if second_order else 2.0)
        model = region.problem.model
        self._space_safety = _SPACE_SAFETY if 2 * model.kappa * model.theta >= model.sigma**2 else _SINGULAR_SAFETY
        self._solved: dict[Levels, tuple[Solution, Solution, Solution]] = {}
        self._budget, self._work_per_unit, self._progress = math.inf, 0.0, 0.0

    @property
    def has_usual_steps(self) -> bool:
        return self._settings.scheme == "rannacher" and self._settings.steps is None

    def adapted_mesh(self, level: int) -> TriangleMesh:
        while len(self._meshes) <= level:
            shares = adaptation.indicators(self.region, self._meshes[-1], self._query, self._spend)
            self._meshes.append(adaptation.refined(self._meshes[-1], shares))
        return self._meshes[level]

    def solution(self, levels: Levels) -> Solution:
        return self._solved[levels][0]

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget, problem = budget, self.region.problem
        mesh, earlier_work = self.adapted_mesh(levels[0]), self.spent
        while levels not in self._solved:
            try:
                self._solved[levels] = self._solve_all(mesh, levels[1])
            except NoConvergence:
                self._shorten_steps()
        self._work_per_unit = (self.spent - earlier_work) / (len(mesh) << levels[1])
        positions, frame = problem.frame.positions(self._query.spots, 0.0), problem.frame
        widths, heights = self._solved[levels][1].cell_sizes(positions)
        probes = (positions[:, None] + widths[:, None] * _X_PROBES).clip(frame.left, frame.right)
        variances = (problem.model.v0 + heights[:, None] * _V_PROBES).clip(0.0, self.region.top)
        iteration_error = 2 * problem.slack * problem.constrained * frame.numeraire(positions)
        return Assessment(levels, self.errors(levels, probes, variances), problem.domain_error + iteration_error)

    def errors(self, levels: Levels, positions: Floats, variances: Floats) -> Floats:
        """In space and in time, the worst over each row of points."""
        fine, coarse, doubled = (solution.values(positions, variances) for solution in self._solved[levels])
        in_time = _TIME_SAFETY / (1 - 1 / self.gains[1]) * (coarse - doubled)
        worst: Floats = np.abs([self._space_safety * (fine - coarse), in_time]).max(axis=2)
        return worst

    def cost(self, levels: Levels) -> float:
        known = min(levels[0], len(self._meshes) - 1)
        triangles = len(self._meshes[known]) * _GROWTH ** (levels[0] - known)
        degree = self._settings.degree or 2
        unknowns = 4 * triangles * (degree**2 / 2 if self._settings.method == "cg" else 3 * degree)
        if levels[0] and (self._settings.mesh or unknowns > MAX_UNKNOWNS):
            return math.inf
        if levels[1] and (self._settings.steps or self._first_steps << levels[1] > MAX_STEPS):
            return math.inf
        return self._work_per_unit * triangles * (1 << levels[1])

    def _solve_all(self, mesh: TriangleMesh, time_level: int) -> tuple[Solution, Solution, Solution]:
        """The final solve, the one on the coarser mesh, and that with twice the steps."""
        fixed = self._settings.mesh
        finer = self.region.fixed_mesh(fixed.spot_cells, fixed.variance_cells) if fixed else bisect(mesh)
        fine, coarse = (March(self.region, each, self._settings, self._spend) for each in (finer, mesh))
        problem = self.region.problem
        graded = problem.constrained and self._settings.steps is None and self._settings.scheme != "forward_euler"
        first = stages_of(problem.periods, self._stable_steps(fine, coarse), graded=graded)
        stages, doubled = ([Stage(period, steps << time_level + more) for period, steps in first] for more in (0, 1))
        return (
            self._solve(fine, stages, rho=problem.needs_rho_tangent),
            self._solve(coarse, stages),
            self._solve(coarse, doubled),
        )

    def _stable_steps(self, *marches: March) -> int:
        if self._settings.scheme != "forward_euler":
            return self._first_steps
        step, given = min(march.stable_step() for march in marches), self._settings.steps
        fewest = math.ceil(self.region.problem.claim.expiry / step)
        if fewest <= (given or MAX_STEPS):
            return max(fewest, self._first_steps)
        if self._solved and not given:
            raise OutOfWork
        remedy = f"Set solver.steps to {fewest} or more" if fewest <= MAX_STEPS else "Use a coarser solver.mesh"
        raise PricingError(
            f"Forward Euler is unstable with {given or MAX_STEPS} steps on this mesh of {len(marches[0].space.mesh)} "
            f"triangles: its stable step is {step:.3g} years, which takes {fewest}. {remedy}, or choose another scheme."
        )

    def _shorten_steps(self) -> None:
        if self._settings.steps or self._first_steps > 1000:
            raise PricingError(
                f"The complementarity solver {self._settings.complementarity} does not converge with "
                f"{self._first_steps} steps on this mesh. Raise solver.steps, or change solver.complementarity."
            )
        self._first_steps *= 2

    def _solve(self, march: March, stages: list[Stage], *, rho: bool = False) -> Solution:
        start, expiry, efforts = self._progress, self.region.problem.claim.expiry, []
        rates: deque[Floats] = deque(maxlen=3)
        for step in march.run(stages, rho=rho):
            self._progress = start + (1 - start) * _PROGRESS_PER_SOLVE * min(step.time / expiry, 1.0)
            self._spend(_FLOPS_PER_STEP)
            rates.append(step.rate)
            efforts.append((step.solver.iterations, step.solver.sweeps))
        report = None
        if self.region.problem.constrained:
            iterations, sweeps = map(fmean, zip(*efforts, strict=True))
            report = ComplementarityReport(
                solver=str(self._settings.complementarity),
                iterations_per_step=iterations,
                sweeps_per_step=sweeps or None,
                relaxation=step.solver.relaxation,
            )
        rate = step.rate
        if stages[-1].steps >= 6:  # second order, and blind to the sawtooth that Crank-Nicolson leaves
            rate = rates[2] + (rates[1] - rates[0]) / 2
        pins = step.solver.pinned
        return Solution(
            self.region, march.space, step.field, rate, step.tangent, pins, sum(stage.steps for stage in stages), report
        )

    def _spend(self, work: float) -> None:
        self.spent += work
        self._context.checkpoint(self._progress)
        if self.spent > self._budget:
            raise OutOfWork
