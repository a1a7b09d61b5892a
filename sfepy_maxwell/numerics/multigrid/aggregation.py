"""Coarser levels where the order cannot be lowered: pieces of the mesh that move as a whole."""

import numpy as np
import scipy.sparse as sp

from ...common.messages import import_extra
from ..arrays import Array, Sparse
from ..blocks import BLOCK, compact, in_blocks, row_blocks, rows_of, triple_product
from .layout import LevelUnknowns
from .saddle import SPRINGS, Saddle

WEAK = 0.02  # Nodes that are tied by less, as rubber is to steel, go into different pieces.
WEAK_PRESSURES = 0.01


def aggregate_motions(
    stiffness: Sparse, unknowns: LevelUnknowns, radius: float
) -> tuple[Sparse, LevelUnknowns]:
    """Smoothed aggregation: the interpolation from the pieces' rigid motions, and those unknowns.

    `radius` is the largest eigenvalue of the stiffness over its diagonal.
    """
    pyamg = import_extra('pyamg', 'amg', 'multigrid below order 1, which this model needs,')
    diagonal = stiffness.diagonal()
    roots = np.sqrt(np.abs(diagonal))
    firsts, nodes = np.unique(unknowns.nodes, return_index=True, return_inverse=True)[1:]
    ties = _ties(stiffness, roots, nodes, unknowns.fields[firsts])
    strong = pyamg.strength.symmetric_strength_of_connection(ties, WEAK)
    pieces = sp.csr_array(pyamg.aggregation.aggregate.standard_aggregation(strong)[0])
    members = compact(pieces[nodes])
    members.data = np.ones(members.nnz)
    shapes, motions = pyamg.aggregation.fit_candidates(
        members, roots[:, None] * unknowns.motions, tol=1e-6
    )
    shapes = sp.csc_array(sp.diags_array(1 / roots) @ sp.csr_array(shapes))
    shapes.eliminate_zeros()
    # A small piece may have fewer motions than a body.
    kept = np.flatnonzero(np.diff(shapes.indptr))
    fields = unknowns.fields[shapes.indices[shapes.indptr[kept]]]
    shapes, step = compact(shapes[:, kept]), 4 / (3 * radius) / diagonal

    def smoothed(rows: slice) -> Sparse:
        change = sp.diags_array(step[rows]) @ (rows_of(stiffness, rows) @ shapes)
        return compact(rows_of(shapes, rows) - change.real)

    spread = in_blocks(smoothed, row_blocks(stiffness, stiffness.nnz // BLOCK), len(kept))
    return spread, LevelUnknowns(fields, kept // unknowns.motions.shape[1], motions[kept])


def _ties(stiffness: Sparse, roots: Array, nodes: Array, fields: Array) -> Sparse:
    """[node, node]: the size of the scaled entries between two nodes of one field."""
    sums = compact(sp.csr_array((roots**-2.0, nodes, np.arange(len(nodes) + 1))))
    squares = rows_of(stiffness, slice(0, len(nodes)), lambda values: np.abs(values) ** 2)
    ties = triple_product(compact(sums.T), [(1.0, squares)], sums)
    ties.data = np.sqrt(ties.data) * (
        np.repeat(fields, np.diff(ties.indptr)) == fields[ties.indices]
    )
    ties.eliminate_zeros()
    return ties


def aggregate_pressures(saddle: Saddle) -> tuple[Sparse, Array]:
    """The interpolation from pressures that are uniform in each piece, and those pieces' groups."""
    sizes = np.abs(saddle.uniform)
    at = np.flatnonzero(sizes > 1e-8 * sizes.max())
    rows = saddle.divergence[at]
    rows.data = np.abs(rows.data)
    ties = compact(rows @ sp.diags_array(1 / np.abs(saddle.pivots[0])) @ rows.T)
    own = np.sqrt(ties.diagonal())
    first = np.repeat(np.arange(len(at)), np.diff(ties.indptr))
    ties.data *= (saddle.groups[at][first] == saddle.groups[at][ties.indices]) / np.maximum(
        own[first] * own[ties.indices], 1e-300
    )
    ties.data[(ties.data < WEAK_PRESSURES) | (saddle.groups[at][first] == SPRINGS)] = 0
    ties = compact(ties + sp.eye_array(len(at)))
    ties.eliminate_zeros()
    roots = _independent_set(ties)
    pieces = np.asarray(ties[:, roots].argmax(axis=1)).ravel()
    shape = saddle.n_pressures, len(roots)
    spread = sp.csr_array((saddle.uniform[at], (at, pieces)), shape=shape)
    return compact(spread), saddle.groups[at[roots]]


def _independent_set(graph: Sparse) -> Array:
    """Vertices of which no two are neighbours, and one is near every other, by Luby's method."""
    ranks = 1 + np.random.default_rng(0).permutation(graph.shape[0])
    is_root = np.zeros(len(ranks), bool)
    while ranks.any():
        is_root |= (ranks > 0) & (
            ranks == np.maximum.reduceat(ranks[graph.indices], graph.indptr[:-1])
        )
        ranks[graph @ (1.0 * is_root) > 0] = 0
    return np.flatnonzero(is_root)
