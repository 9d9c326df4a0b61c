"""The figures that the general path shares with the kernel for a plain vanilla.

A pair is for a claim with no exercise boundary, whose degrees are one apart, and for one with, where they are two.
"""

from engine.solvers.line.condensation import DEGREE

DEGREES = (DEGREE, DEGREE - 1), (DEGREE, DEGREE - 2)
FIRST_LEVELS = (1, 3), (2, 3)
SAFETIES = 2.0, 1.3
GREEK_SAFETIES = (1.0, 0.5), (1.0, 0.5)  # in x and in time

PECLETS = (8.0, 2.5)  # the lower degree adds four times the diffusion, so that its effect shows in the estimate
ITERATION_SHARE = 1e-4  # of the tolerance, in each step
SLACK_SHARE = 0.01  # and in all the active sets together
