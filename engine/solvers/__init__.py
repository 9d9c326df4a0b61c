"""Linear systems, complementarity, time stepping and the tolerance loop. Knows no finance."""
