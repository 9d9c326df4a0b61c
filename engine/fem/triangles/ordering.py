"""The order in which a space's unknowns are eliminated. It is found on the mesh, whose graph is far smaller."""

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Integers
from engine.fem.triangles.assembly import Pattern
from engine.fem.triangles.space import Space
from engine.solvers.sparse.elimination import FrontTree, front_tree, minimum_degree


def fronts_of(space: Space, mass: csr_array) -> FrontTree:
    mesh = space.mesh
    if not space.continuous:
        owners = mesh.edges.owners
        return front_tree(_graph(np.where(owners < 0, owners[:, :1], owners) // 3, len(mesh)), width=3 * space.degree)
    if space.degree == 1:
        return front_tree(mass)
    ranks = np.argsort(minimum_degree(_graph(mesh.triangles, len(mesh.vertices))))
    # A midpoint goes just before the earlier of its edge's ends, which adds no fill to theirs.
    turns = np.concatenate([2 * ranks + 1, 2 * np.minimum(*ranks[mesh.edges.ends.T])])
    return front_tree(mass, np.argsort(turns, kind="stable"))


def _graph(cliques: Integers, nodes: int) -> csr_array:
    pattern = Pattern(cliques, nodes)
    return pattern.matrix(pattern.zeros())
