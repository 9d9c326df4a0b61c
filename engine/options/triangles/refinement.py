"""The meshes and steps that the tolerance loop climbs through, and the solves at each rung."""

import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.context import Context, PricingError
from engine.fem.triangles.bisection import bisect
from engine.fem.triangles.mesh import TriangleMesh
from engine.options.query import Query
from engine.options.triangles import adaptation
from engine.options.triangles.estimate import Comparison, confirmed
from engine.options.triangles.exercise import ExerciseHistory
from engine.options.triangles.head_start import HeadStart, fewest_triangles
from engine.options.triangles.march import March, Stage, stages_of
from engine.options.triangles.region import Region
from engine.options.triangles.solution import Solution
from engine.schema.solver import MAX_STEPS, MAX_UNKNOWNS, Solver
from engine.solvers.refinement import Assessment, Levels, OutOfWork
from engine.solvers.sparse.system import NoConvergence
from engine.solvers.sparse.theta import Step

_GROWTH = 1.9  # of the triangles in a round, at most
_FLOPS_PER_STEP = 2e6  # of the interpreter's own time
_PROGRESS_PER_SOLVE = 0.1  # of what is left


def has_usual_steps(settings: Solver) -> bool:
    """Only the default scheme's own choice of steps is handed from one solve to the next."""
    return settings.scheme == "rannacher" and settings.steps is None


class TriangleRefinement:
    """Levels are (rounds of adaptation, doublings of the steps). What the request fixes stays at level 0."""

    def __init__(self, region: Region, start: HeadStart, query: Query, context: Context) -> None:
        self.region, self.spent = region, 0.0
        self._start, self._query, self._settings, self._context = start, query, query.settings, context
        self._first_steps = query.settings.steps or start.steps
        self._meshes = [start.mesh]
        self._indicators: list[Floats] = []  # of each mesh that was refined
        second_order = self._settings.scheme in ("rannacher", "crank_nicolson") and not region.problem.constrained
        self.gains: tuple[float, ...] = (2.0 if self._settings.degree == 1 else 3.0, 4.0 if second_order else 2.0)
        self.solved: dict[Levels, Comparison] = {}
        self._space_shares: dict[int, float] = {}  # of the tolerance, by level
        self._budget, self._work_per_unit, self._progress = math.inf, 0.0, 0.0

    def adapted_mesh(self, level: int) -> TriangleMesh:
        while len(self._meshes) <= level:
            self._indicators.append(adaptation.indicators(self.region, self._meshes[-1], self._query, self._spend))
            self._meshes.append(adaptation.refined(self._meshes[-1], self._indicators[-1]))
        return self._meshes[level]

    def assess(self, levels: Levels, budget: float) -> Assessment:
        self._budget = budget
        mesh, earlier_work = self.adapted_mesh(levels[0]), self.spent
        while True:
            try:
                self.solved[levels], assessment = self._compare(mesh, levels)
                break
            except NoConvergence:
                self._shorten_steps()
        self._work_per_unit = (self.spent - earlier_work) / (len(mesh) << levels[1])
        self._space_shares[levels[0]] = float((assessment.by_direction[0] / self._query.tolerances).max())
        return assessment

    def head_start(self, best: Assessment) -> HeadStart:
        """For a like request. An American keeps its whole mesh, which its exercise history needs."""
        (fine, coarse, _, _), tolerances = self.solved[best.levels], self._query.tolerances
        errors = (best.by_direction / tolerances).max(axis=1) * tolerances.min() * [1, has_usual_steps(self._settings)]
        steps = self._first_steps << best.levels[1]
        if self.region.problem.constrained:
            return HeadStart(coarse.space.mesh, steps, errors, fine.history, coarse.history)
        sizes = [len(self._meshes[level]) for level in self._space_shares]
        wanted, share = fewest_triangles(sizes, list(self._space_shares.values()), coarse.space.degree)
        level = float(np.interp(wanted, [len(mesh) for mesh in self._meshes], range(len(self._meshes))))
        mesh, errors[0] = self._meshes[int(level)], share * tolerances.min()
        if level % 1:
            mesh = adaptation.refined(mesh, self._indicators[int(level)], level % 1)
        return HeadStart(mesh, steps, errors)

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

    def _compare(self, mesh: TriangleMesh, levels: Levels) -> tuple[Comparison, Assessment]:
        fixed = self._settings.mesh
        finer = self.region.fixed_mesh(fixed.spot_cells, fixed.variance_cells) if fixed else bisect(mesh)
        fine, coarse = (March(self.region, each, self._settings, self._spend) for each in (finer, mesh))
        problem = self.region.problem
        graded = problem.constrained and self._settings.steps is None and self._settings.scheme != "forward_euler"
        first = stages_of(problem.periods, self._stable_steps(fine, coarse), graded=graded)
        stages = [Stage(period, steps << levels[1]) for period, steps in first]
        start = self._start
        on_finer_mesh, on_mesh = (None, None) if levels[0] else (start.on_finer_mesh, start.on_mesh)
        final = self._solve(fine, stages, on_finer_mesh, rho=problem.needs_rho_tangent)
        plain = self._solve(coarse, stages, on_mesh)
        if levels == (0, 0) and start.errors[1] and all(stage.steps > 1 for stage in stages):
            halved = self._solve(coarse, [Stage(period, (steps + 1) // 2) for period, steps in stages], plain.history)
            comparison = Comparison(final, plain, halved, self.gains[1])
            if assessment := confirmed(comparison.assessment(levels, self._query), start.errors[1], self._query):
                return comparison, assessment
        doubled = self._solve(coarse, [Stage(period, 2 * steps) for period, steps in stages], None)
        comparison = Comparison(final, plain, doubled, self.gains[1])
        return comparison, comparison.assessment(levels, self._query)

    def _stable_steps(self, *marches: March) -> int:
        if self._settings.scheme != "forward_euler":
            return self._first_steps
        step = min(march.stable_step() for march in marches)
        given = self._settings.steps
        fewest = math.ceil(self.region.problem.claim.expiry / step)
        if fewest <= (given or MAX_STEPS):
            return max(fewest, self._first_steps)
        if self.solved and not given:
            raise OutOfWork
        remedy = f"Set solver.steps to {fewest} or more" if fewest <= MAX_STEPS else "Use a coarser solver.mesh"
        raise PricingError(
            f"Forward Euler is unstable with {given or MAX_STEPS} steps on this mesh of {len(marches[0].space.mesh)} "
            f"triangles: its stable step is {step:.3g} years, which takes {fewest}. {remedy}, or choose another scheme."
        )

    def _shorten_steps(self) -> None:
        if self._settings.steps or self._first_steps > 1000:
            raise PricingError(
                f"The solver {self._settings.complementarity} does not converge with "
                f"{self._first_steps} steps on this mesh. Raise solver.steps, or change solver.complementarity."
            )
        self._first_steps *= 2

    def _solve(self, march: March, stages: list[Stage], like: ExerciseHistory | None, *, rho: bool = False) -> Solution:
        def watched() -> Iterator[Step]:
            start, expiry = self._progress, self.region.problem.claim.expiry
            for step in march.run(stages, rho=rho, like=like):
                self._progress = start + (1 - start) * _PROGRESS_PER_SOLVE * min(step.time / expiry, 1.0)
                self._spend(_FLOPS_PER_STEP)
                yield step

        return Solution.after(march, stages, watched())

    def _spend(self, work: float) -> None:
        self.spent += work
        self._context.checkpoint(self._progress)
        if self.spent > self._budget:
            raise OutOfWork
