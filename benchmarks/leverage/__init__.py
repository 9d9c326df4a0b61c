"""Stochastic local volatility."""
