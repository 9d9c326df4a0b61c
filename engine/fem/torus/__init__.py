"""Spline elements on uniform periodic grids, where a constant operator is circulant and the FFT makes it diagonal."""
