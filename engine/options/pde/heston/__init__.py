"""Heston's and Bates's models: a tensor mesh in log-spot and variance, and its stepper."""
