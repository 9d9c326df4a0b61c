"""Fits the leverage of `stochastic_local_vol` to a volatility surface, by the forward equation."""
