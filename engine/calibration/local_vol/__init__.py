"""Fits a local volatility surface: Dupire's forward equation, its adjoint, and a penalty on roughness."""
