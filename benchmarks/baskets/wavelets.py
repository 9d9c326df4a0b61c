"""The coarse operator in compressed sparse-tensor wavelets, beside its Toeplitz and circulant forms."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import fft

from benchmarks.baskets.manufactured import ORDERS
from benchmarks.measure import seconds
from engine.arrays import Floats
from engine.fem.box.interval import Interval
from engine.fem.box.sparse_tensor import WaveletEquation

TOP_LEVELS = {2: range(4, 10), 3: range(3, 7)}  # by the number of axes


def report(cases: int, seed: int) -> Iterator[str]:
    yield (
        "| Axes | Cells an axis | Wavelets, N | Non-zeros | Over N (log₂ N)^(2d) | One product: wavelets, ms "
        "| Toeplitz, ms | Circulant, ms |"
    )
    yield "|---" * 8 + "|"
    random = np.random.default_rng(seed)
    for count, tops in TOP_LEVELS.items():
        for top in tops:
            axes = [Interval(2 << top, order) for order in ORDERS[count]]
            matrix = WaveletEquation(axes, 0.0, 1.0).matrix
            size, field = matrix.shape[0], random.normal(size=[axis.cells - 1 for axis in axes])
            symbols = [fft.rfft(np.r_[row, 0, 0, 0, row[:0:-1]]) for row in (axis.jumps[0] for axis in axes)]
            modes = fft.rfftn(field)
            products = (
                partial(matrix.dot, random.normal(size=size)),
                partial(_toeplitz_product, symbols, field),
                partial(np.multiply, modes, modes.copy()),
            )
            times = " | ".join(f"{1e3 * seconds(product):.3g}" for product in products)
            share = matrix.nnz / size / math.log2(size) ** (2 * count)
            yield f"| {count} | {axes[0].cells} | {size:,} | {matrix.nnz:,} | {share:.3g} | {times} |"


def _toeplitz_product(symbols: list[Floats], field: Floats) -> Floats:
    """The jumps along each axis, each embedded in a circulant. The mass across them is left out, in its favour."""
    total = np.zeros_like(field)
    for axis, symbol in enumerate(symbols):
        lines, length = np.moveaxis(field, axis, -1), 2 * len(symbol) - 2
        total += np.moveaxis(fft.irfft(symbol * fft.rfft(lines, length))[..., : lines.shape[-1]], -1, axis)
    return total
