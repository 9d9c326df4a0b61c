"""The compressed matrix of a circulant operator in products of wavelets.

The entry of two wavelets depends only on their levels and on the offset between them. So one stencil holds a whole
block, and small entries are dropped from the stencils: the dense matrix is never formed.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse import csr_array, hstack, vstack

from engine.arrays import Complexes, Floats

Level = Sequence[Floats]  # the wavelets of one level along each axis, as from `wavelet_levels`


class _Block(NamedTuple):
    rows: tuple[int, ...]  # wavelets along each axis
    columns: tuple[int, ...]
    stencil: Floats  # by the row's place less the column's, in steps of the finer of the two

    @property
    def repeats(self) -> tuple[int, ...]:
        """How often each entry of the stencil comes along each axis."""
        return tuple(map(min, self.rows, self.columns))


def compressed_matrix(
    symbol: Complexes, levels: Sequence[Level], threshold: float, most_entries: int, pause: Callable[[], None]
) -> csr_array:
    """An entry is kept if it passes `threshold` times the geometric mean of its two diagonal entries.

    The threshold is raised if more than `most_entries` would be kept. The symbol's last axis is halved.
    """
    blocks = {}
    for row, column in product(range(len(levels)), repeat=2):
        pause()
        blocks[row, column] = _block(symbol, levels[row], levels[column])
    scales = [math.sqrt(abs(blocks[index, index].stencil.flat[0])) for index in range(len(levels))]

    def kept(row: int, column: int) -> Floats:
        stencil = blocks[row, column].stencil
        return np.where(np.abs(stencil) > threshold * scales[row] * scales[column], stencil, 0.0)

    while sum(np.count_nonzero(kept(*pair)) * math.prod(blocks[pair].repeats) for pair in blocks) > most_entries:
        threshold *= 1.5
    strips = []
    for row in range(len(levels)):
        pause()
        strip = [_spread(blocks[row, column]._replace(stencil=kept(row, column))) for column in range(len(levels))]
        strips.append(hstack(strip, format="csr"))
    return vstack(strips, format="csr")


def _block(symbol: Complexes, row: Level, column: Level) -> _Block:
    cells = [wavelets.shape[1] for wavelets in row]
    factors = [fft.fft(test[0]).conj() * fft.fft(trial[0]) for test, trial in zip(row, column, strict=True)]
    factors[-1] = factors[-1][: symbol.shape[-1]]
    stencil = fft.irfftn(symbol * reduce(np.multiply.outer, factors), cells)
    rows = tuple(map(len, row))
    columns = tuple(map(len, column))
    strides = [count // finer for count, finer in zip(cells, map(max, rows, columns), strict=True)]
    return _Block(rows, columns, stencil[tuple(slice(None, None, stride) for stride in strides)].copy())


def _spread(block: _Block) -> csr_array:
    """Along each axis, an offset pairs every wavelet of the coarser level with one of the finer."""
    offsets = np.nonzero(block.stencil)
    entry, *coarser = np.ix_(*(np.arange(count, dtype=np.int32) for count in (len(offsets[0]), *block.repeats)))
    rows = columns = np.zeros_like(entry)
    for along, place, height, width in zip(offsets, coarser, block.rows, block.columns, strict=True):
        offset = along.astype(np.int32)[entry]
        if height >= width:
            rows = rows * height + (place * (height // width) + offset) % height
            columns = columns * width + place
        else:
            rows = rows * height + place
            columns = columns * width + (place * (width // height) - offset) % width
    values, rows, columns = np.broadcast_arrays(block.stencil[offsets][entry], rows, columns)
    shape = math.prod(block.rows), math.prod(block.columns)
    return csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=shape)
