"""Black-Scholes Americans from the integral equation of the exercise boundary.

After Andersen, Lake and Offengenden, "High-performance American option pricing". All of it is for a put with a strike
of 1; a call is the put with spot and strike swapped, and rate and yield swapped.
"""
