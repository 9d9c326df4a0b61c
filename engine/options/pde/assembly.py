"""What a solve needs of its mesh in x and of its mesh in v. Each part is built once, for all the solves that use it."""

from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.options.conditions import Dividend, Exercise, Transfer, terminal_state
from engine.options.levy.overshoot import exercisable
from engine.options.pde.problem import Problem
from engine.options.schedule import Period, may_exercise
from engine.solvers.complementarity import Constraint
from engine.solvers.kronecker import mirrored, stored_across

_TANGENT_WEIGHT = 0.02  # keeps tangents from ruling the Krylov space that they share with the value


class Along:
    """The mesh in x.

    Fronts before the first changed pin are kept, so a constrained period takes the nodes in `order`, which starts
    from the side on which nothing is ever pinned.
    """

    def __init__(self, problem: Problem, line: Line) -> None:
        self._problem, self.line, frame = problem, line, problem.frame
        self.order = slice(None, None, problem.claim.payoff.side)
        self.matrices = _with_still_ends(line.weak_derivatives(lumped=problem.constrained), line)
        self.held = np.zeros(len(line.nodes), bool)
        self.held[0], self.held[-1] = frame.left_is_barrier, frame.right_is_barrier
        self._constraints: dict[Period, Constraint] = {}
        self._transfers: dict[Exercise | Dividend, Transfer] = {}

    @cached_property
    def payoff(self) -> Floats:
        """With a lumped mass and the kink on a vertex, the nodal values are already the projection."""
        frame = self._problem.frame
        if self._problem.constrained and not frame.barriers and 0.0 in self.line.vertices:
            return frame.payoff(self.line.nodes, frame.claim.expiry)
        return terminal_state(frame, self.line, 0, 1)[:, 0, 0]

    @cached_property
    def ordered_matrices(self) -> Floats:
        return mirrored(self.matrices) if self.order.step < 0 else self.matrices

    def constraint(self, period: Period) -> Constraint:
        """In `order`."""
        if period not in self._constraints:
            problem, nodes = self._problem, self.line.nodes[self.order]
            if problem.jumps:
                eligible = exercisable(problem.frame, period, np.exp(nodes))
            else:
                eligible = may_exercise(problem.claim, period.rate, period.dividend_yield, np.exp(nodes))
            obstacle = np.where(eligible, problem.frame.payoff(nodes, period.end), -np.inf)
            ordered = self.held[self.order].copy(), self.line.lumped_mass()[self.order].copy()
            rate_slack = problem.slack / problem.claim.expiry
            self._constraints[period] = Constraint(obstacle, *ordered, problem.slack, rate_slack)
        return self._constraints[period]

    def transfer(self, condition: Exercise | Dividend) -> Transfer:
        if condition not in self._transfers:
            self._transfers[condition] = condition.on(self._problem.frame, self.line)
        return self._transfers[condition]


class Across:
    """The mesh in v.

    The tangents are in the rate, then in the model's parameters, each multiplied by its entry of `scales`.
    """

    def __init__(self, problem: Problem, variances: MappedLine, *, rho: bool, parameters: bool) -> None:
        self._problem, self.variances = problem, variances
        model, expiry, tilt = problem.model, problem.claim.expiry, problem.frame.tilt
        terms, scales = model.generator(variances, tilt, derivatives=parameters), []
        if rho:
            in_rate = np.multiply.outer([[tilt - 1.0, 1.0, 0.0]], np.eye(len(variances.nodes)))
            terms = np.concatenate([terms[:1], in_rate, terms[1:]])
            scales.append(model.deviation(expiry) / expiry)
        if parameters:
            scales += model.parameter_scales(expiry)
        of_jumps = problem.jumps.parameter_scales(expiry) if problem.jumps and parameters else []
        if of_jumps:
            terms = np.concatenate([terms, np.zeros((len(of_jumps), *terms.shape[1:]))])
        self.scales = _TANGENT_WEIGHT * np.array(scales + of_jumps)
        self.jump_scales: list[float] = self.scales[len(scales) :].tolist()
        if len(self.scales):
            terms[1:] *= self.scales[:, None, None, None]
        self._without_rates = stored_across(terms)
        self._matrices: dict[tuple[float, float], Floats] = {}

    def matrices(self, period: Period) -> Floats:
        """The model's generator plus drift w_x + (tilt drift - rate) w. A `JumpOperator` has the rest of the jumps."""
        rates = period.rate, period.dividend_yield
        if rates not in self._matrices:
            frame, jumps = self._problem.frame, self._problem.jumps
            drift = -(jumps.frame_speed if jumps else 0.0) if frame.moving else period.rate - period.dividend_yield
            matrices = self._matrices[rates] = self._without_rates.copy()
            diagonals = matrices[0].reshape(3, -1)[:, :: matrices.shape[-1] + 1]
            diagonals[0] += frame.tilt * drift - period.rate - self._problem.implicit_jump_rate
            diagonals[1] += drift + (jumps.drift if jumps else 0.0)
        return self._matrices[rates]


def _with_still_ends(along: Floats, line: Line) -> Floats:
    """Leave only a lumped mass in the two end rows, so that a far end evolves with no x-derivatives."""
    for end in (0, -1):
        along[:, end, end] = 0.0
        along[0, end, end, end] = line.widths[end] * line.reference.weights[end]
    return along
