"""Stochastic local volatility, on the meshes and steps of `heston`."""
