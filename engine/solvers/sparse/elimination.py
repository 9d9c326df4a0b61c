"""The order in which a sparse matrix is factorised: a tree of dense fronts, found from its graph alone.

A front eliminates its pivots, and passes a Schur complement on its border to its parent. Fronts are numbered so that
each comes straight after its descendants.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import spilu

from engine.arrays import Indices, Integers
from engine.jit import inlined, kernel
from engine.solvers.simd.dense import padded

_FRONT_OVERHEAD = 100  # stored entries that take as long to go through as it takes to start on a front


class FrontTree(NamedTuple):
    """Front f has `unknowns[starts[f] : starts[f + 1]]`: first its `pivots[f]`, then its border."""

    unknowns: Integers
    starts: Integers
    pivots: Integers
    eldest: Integers  # the first front of each one's subtree


def minimum_degree(graph: csr_array) -> Integers:
    """An order that keeps the fill low. SciPy offers SuperLU's only with factors, so these are made trivial."""
    nodes = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr))
    lower = nodes <= graph.indices
    starts = np.searchsorted(nodes[lower], np.arange(graph.shape[0] + 1)).astype(np.int32)
    identity = csc_array(((nodes == graph.indices)[lower].astype(float), graph.indices[lower], starts), graph.shape)
    options = {"SymmetricMode": True, "Equil": False}
    factors = spilu(identity, 0.5, 1, "basic", "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options=options)
    return np.argsort(factors.perm_c)


def front_tree(graph: csr_array, order: Integers | None = None, width: int = 1) -> FrontTree:
    """The graph is symmetric and has its diagonal. Node i stands for the `width` unknowns from `width` x i on."""
    order = minimum_degree(graph) if order is None else order
    links = graph.indptr.astype(np.int32, copy=False), graph.indices.astype(np.int32, copy=False)
    parents, borders, sizes, tops = _merged_tree(*links, order, np.argsort(order), width)
    heads = np.flatnonzero(sizes)
    above = np.where(parents[heads] < 0, -1, heads.searchsorted(tops[parents[heads]]))
    numbers, eldest = _postorder(above)
    by_number, fronts = np.argsort(numbers), np.empty_like(order)
    fronts[order] = numbers[heads.searchsorted(tops)]
    starts = np.concatenate([[0], np.cumsum((sizes + borders)[heads[by_number]])])
    nodes = _members(*links, np.argsort(fronts, kind="stable"), fronts, numbers[above[by_number]], starts)
    unknowns = (width * nodes[:, None] + np.arange(width)).ravel()
    return FrontTree(unknowns, width * starts, width * sizes[heads[by_number]], eldest[by_number])


@inlined
def _cost(pivots: int, border: int) -> int:
    return _FRONT_OVERHEAD + padded(pivots) * (padded(pivots) + 2 * padded(border)) + border * border // 4


@kernel
def _merged_tree(
    starts: Indices, links: Indices, order: Integers, ranks: Integers, width: int
) -> tuple[Integers, Integers, Integers, Integers]:
    """Liu's elimination tree, with each node merged into its parent if one front costs less than two.

    By rank: the parent, the size of the border, the pivots of the front that the node tops, and the top of its own.
    """
    parents, borders = np.full(len(order), -1), np.full(len(order), 0)
    sizes, tops = np.full(len(order), 1), np.full(len(order), -1)
    for rank in range(len(order)):
        tops[rank] = rank  # for now, the latest row that reached this node
        for slot in range(starts[order[rank]], starts[order[rank] + 1]):
            node = ranks[links[slot]]
            while node < rank and tops[node] != rank:
                if parents[node] < 0:
                    parents[node] = rank
                borders[node] += 1
                tops[node], node = rank, parents[node]
    for node in range(len(order)):
        parent = parents[node]
        if parent >= 0:
            own, theirs, border = width * sizes[node], width * sizes[parent], width * borders[parent]
            is_free = borders[node] == sizes[parent] + borders[parent]
            if is_free or _cost(own + theirs, border) <= _cost(own, width * borders[node]) + _cost(theirs, border):
                sizes[parent], sizes[node] = sizes[parent] + sizes[node], 0
    for node in range(len(order) - 1, -1, -1):
        tops[node] = node if sizes[node] else tops[parents[node]]
    return parents, borders, sizes, tops


@kernel
def _postorder(parents: Integers) -> tuple[Integers, Integers]:
    """Each node's number, and the least in its subtree. Parents come after their children, and a root's is -1."""
    counts, numbers = np.full(len(parents) + 1, 1), np.full(len(parents), 0)
    eldest, vacant = np.full(len(parents), 0), np.full(len(parents) + 1, 0)
    for node in range(len(parents)):
        counts[parents[node]] += counts[node]
    for node in range(len(parents) - 1, -1, -1):
        eldest[node] = vacant[node] = vacant[parents[node]]
        vacant[parents[node]] += counts[node]
        numbers[node] = eldest[node] + counts[node] - 1
    return numbers, eldest


@kernel
def _members(
    starts: Indices, links: Indices, order: Integers, fronts: Integers, parents: Integers, offsets: Integers
) -> Integers:
    """A node is in its own front, and in every one on the way there from an earlier neighbour's."""
    members, filled, latest = np.full(offsets[-1], 0), np.full(len(parents), 0), np.full(len(parents), -1)
    for node in order:
        own = fronts[node]
        members[offsets[own] + filled[own]] = node
        filled[own] += 1
        for slot in range(starts[node], starts[node + 1]):
            front = fronts[links[slot]]
            while front < own and latest[front] != node:
                members[offsets[front] + filled[front]] = node
                filled[front] += 1
                latest[front], front = node, parents[front]
    return members
