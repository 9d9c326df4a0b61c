"""Local volatility: a mesh in log-spot, and its stepper."""
