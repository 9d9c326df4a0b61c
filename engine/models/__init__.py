"""One file a model: its coefficients, its characteristic function and how far its paths reach."""
