"""The Lévy models: a mesh in log-spot, and a stepper for the integro-differential equation."""
