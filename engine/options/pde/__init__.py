"""Method `pde`: high-order finite elements, rolled back from expiry to today."""
