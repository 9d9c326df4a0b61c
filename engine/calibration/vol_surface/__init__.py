"""Fits `vol_surface`: splines of total variance, as smooth as the noise allows, and free of arbitrage."""
