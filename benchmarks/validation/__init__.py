"""Seeded sweeps of every model and contract, against references that share no code with the method under test."""
