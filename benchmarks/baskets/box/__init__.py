"""Multilinear elements on the unit box, zero outside it, for -Laplace plus symmetric jumps along each axis."""
