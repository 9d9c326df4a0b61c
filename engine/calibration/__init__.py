"""Fits a model to option quotes, by least squares on implied volatility. `run.py` shows the whole."""
