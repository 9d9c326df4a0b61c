"""M u' = A u, where A is a skyline matrix, which is factorised, plus a weak remote part, which is iterated on."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.jit import kernel
from engine.solvers.fixed_point import fixed_point
from engine.solvers.skyline import matrix as skyline

# Work is counted as the operations that the dense kernels would make in the same time.
FLOPS_PER_ENTRY = 25.0  # of a product or a substitution
FLOPS_PER_MULTIPLICATION = 12.0  # in a factorisation
FLOPS_PER_CALL = 1e6
_FREE_ROUNDS = 8  # of the active set, after any one node has changed sides twice
_MAX_ROUNDS = 2000


class SplitSystem(NamedTuple):
    """Operator 0 is A, and the others are its derivatives in some parameters."""

    profile: Integers
    near: list[Floats]  # each operator's values on the profile
    remote: Callable[[int, Floats], Floats] | None  # the rest of an operator, times a field
    remote_flops: float
    mass: Floats  # on the profile
    mass_product: Callable[[Floats], Floats]

    def product(self, operator: int, field: Floats) -> Floats:
        near = skyline.product(self.profile, self.near[operator], field)
        return near if self.remote is None else near + self.remote(operator, field)


class Resolvent:
    """Solves (shift M - A) u = b at the nodes that are not pinned.

    When pins change, the factors are redone from the first change on. So `order` should put the pinned side last.
    """

    def __init__(self, system: SplitSystem, held: Flags, order: slice) -> None:
        self.system = system
        self._order = order
        self._held = held[order].copy()
        self._profile = skyline.mirrored(system.profile) if order.step == -1 else system.profile
        self._matrix, self._factors = np.empty((2, len(system.mass)))
        self._pinned, self._shift = self._held.copy(), np.nan
        self.work = self.error = 0.0

    @property
    def pinned(self) -> Flags:
        return self._pinned[self._order]

    def pin(self, pinned: Flags) -> None:
        self._pinned, self._shift = pinned[self._order] | self._held, np.nan

    def set_shift(self, shift: float) -> float:
        """Returns the shift to use: the last one, if that differs only by rounding in the dates."""
        if not abs(shift - self._shift) <= 1e-11 * shift:
            self._shift = shift
            np.subtract(shift * self.system.mass, self.system.near[0], out=self._matrix[self._order])
            multiplications = skyline.factorise(self._profile, self._matrix, self._pinned, self._factors, 0)
            self.work += FLOPS_PER_MULTIPLICATION * multiplications
        return self._shift

    def solve(self, right_side: Floats, guess: Floats, tolerance: float) -> Floats:
        """Pinned nodes keep the values that they have in `guess`."""

        def solve_near(right_side: Floats, field: Floats) -> None:
            skyline.substitute(self._profile, self._factors, self._pinned, right_side, field)

        return self._iterate(solve_near, right_side, guess, tolerance)

    def solve_above(self, obstacle: Floats, right_side: Floats, guess: Floats, tolerance: float) -> Floats:
        """The complementarity problem, which moves the pins. The obstacle is -inf where there is none."""
        floor = np.where(self._held, -np.inf, obstacle[self._order])

        def solve_near(right_side: Floats, field: Floats) -> None:
            state = self._profile, self._matrix, self._factors, self._held, self._pinned
            self.work += _settle_pins(*state, floor, right_side, field, tolerance)

        return self._iterate(solve_near, right_side, guess, tolerance)

    def _iterate(
        self, solve_near: Callable[[Floats, Floats], None], right_side: Floats, guess: Floats, tolerance: float
    ) -> Floats:
        remote, order = self.system.remote, self._order

        def step(field: Floats) -> Floats:
            total = right_side if remote is None else right_side + remote(0, field)
            solved = guess[order].copy()
            solve_near(np.ascontiguousarray(total[order]), solved)
            self.work += (
                FLOPS_PER_CALL * (1 if remote is None else 4)
                + FLOPS_PER_ENTRY * len(self._matrix)
                + self.system.remote_flops
            )
            return np.ascontiguousarray(solved[order])

        if remote is None:
            return step(guess)
        field, error = fixed_point(step, guess, tolerance)
        self.error += error
        return field


@kernel
def _settle_pins(
    profile: Integers,
    matrix: Floats,
    factors: Floats,
    held: Flags,
    pinned: Flags,
    obstacle: Floats,
    right_side: Floats,
    field: Floats,
    slack: float,
) -> float:
    """A primal-dual active set: pin what is below the obstacle, and release what it pulls on. Returns the work.

    High-order elements give no M-matrix, so the set can cycle. A node that keeps changing sides is left pinned.
    """
    work, changes = 0.0, np.zeros(len(field), np.int64)
    for _ in range(_MAX_ROUNDS):
        for row in range(len(field)):
            if pinned[row] and obstacle[row] > -np.inf:
                field[row] = obstacle[row]
        skyline.substitute(profile, factors, pinned, right_side, field)
        first_change = len(field)
        for row in range(len(field) - 1, -1, -1):
            if obstacle[row] == -np.inf:
                flips = pinned[row] and not held[row]  # a moving obstacle has left it
            elif pinned[row]:
                pull = right_side[row] - skyline.row_product(profile, matrix, row, field)
                diagonal = abs(matrix[profile[skyline.ORIGIN, row] + row])
                flips = pull > 1e-14 * diagonal and changes[row] < _FREE_ROUNDS
            else:
                flips = field[row] < obstacle[row] - slack
            if flips:
                pinned[row], first_change = not pinned[row], row
                changes[row] += 1
        if first_change == len(field):
            break
        work += FLOPS_PER_MULTIPLICATION * skyline.factorise(profile, matrix, pinned, factors, first_change)
        work += FLOPS_PER_ENTRY * len(matrix)
    return work
