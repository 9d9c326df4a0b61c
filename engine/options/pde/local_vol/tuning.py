"""The figures that the general path shares with the kernel for a plain vanilla.

A pair is for a claim with no exercise boundary, whose degrees are one apart, and for one with, where they are two.
"""

from engine.solvers.line.condensation import DEGREE

DEGREES = (DEGREE, DEGREE - 1), (DEGREE, DEGREE - 2)
FIRST_LEVELS = (1, 3), (2, 3)
SAFETIES = 2.0, 1.3
GREEK_SAFETIES = (1.3, 0.6), (1.4, 0.7)  # in x and in time
RESTING = 0.1  # of `free_boundary.resting_errors`

PECLETS = (8.0, 2.5)  # the lower degree adds four times the diffusion, so that its effect shows in the estimate
DOMAIN_SHARE = 0.001  # of the tolerance; on a line, a wider domain costs next to nothing
ITERATION_SHARE = 1e-4  # of the tolerance, in each step
SLACK_SHARE = 0.001  # and in all the active sets together
