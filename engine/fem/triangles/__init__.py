"""Continuous and discontinuous Galerkin on triangles, for u_t - div(A grad u) + b . grad u + c u = f."""
