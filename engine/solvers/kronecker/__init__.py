"""Sums of Kronecker products: elements along one axis, and a dense line across it."""
