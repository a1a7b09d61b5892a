"""Summing element matrices into a sparse one."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..common.threads import in_threads
from .arrays import Array, Sparse, sparse_rows
from .blocks import compact

CHUNK = 2**18  # The entries of the element matrices that are held at one time.
MOST_KEPT = 2**25  # So many entries may have their places kept, which halves the time to sum them.

# Takes a range of cells to their matrices [cell, row, column]. DOFs go component by component.
Elements = Callable[[slice], Array]


def chunks(n_cells: int, n_entries: int) -> list[slice]:
    """Ranges of cells that stay in the processor's cache, if each cell has so many entries."""
    count = max(1, CHUNK // n_entries)
    return [slice(start, start + count) for start in range(0, n_cells, count)]


class Pattern:
    """The entries that some cells make in a matrix. All of its matrices share their indices.

    Parameters
    ----------
    rows, columns
        The nodes [cell, node] of the test function and of the unknown.
    widths
        The number of components at a node of each.
    """

    def __init__(self, rows: Array, columns: Array, widths: tuple[int, int]) -> None:
        self._rows, self._widths = rows, widths
        self._chunks = chunks(len(rows), rows.shape[1] * columns.shape[1] * widths[0] * widths[1])
        graph = compact(_incidence(rows).T @ _incidence(columns))
        graph.sort_indices()
        lengths = np.diff(graph.indptr)
        # For each pair of a cell's nodes, the second one's place among the first one's neighbours.
        kind = np.min_scalar_type(lengths.max(initial=0))
        self._ranks = np.empty((*rows.shape, columns.shape[1]), kind)
        graph.data = (np.arange(graph.nnz) - np.repeat(graph.indptr[:-1], lengths)).astype(kind)
        for cells in self._chunks:
            first, second = np.broadcast_arrays(rows[cells, :, None], columns[cells, None])
            self._ranks[cells] = graph[first.ravel(), second.ravel()].reshape(first.shape)
        blocks = np.ones((graph.nnz, *widths), bool), graph.indices, graph.indptr
        whole = compact(sp.bsr_array(blocks, shape=np.multiply(graph.shape, widths).tolist()))
        self._starts, self._columns = whole.indptr, whole.indices
        self.shape = whole.shape

    def _places(self, cells: slice) -> Array:
        """Where each entry of these cells' matrices lies among the matrix's values."""
        (height, width), ranks = self._widths, self._ranks[cells].astype(np.intp)
        starts = self._starts[height * self._rows[cells, None] + np.arange(height)[:, None]]
        offsets = np.concatenate([width * ranks + one for one in range(width)], axis=2)
        return (starts[..., None] + offsets[:, None]).ravel()

    @cached_property
    def _kept_places(self) -> list[Array]:
        return list(map(self._places, self._chunks))

    def matrix(self, elements: Elements, factor: float = 1.0, is_frequent: bool = False) -> Sparse:
        """The sum of the element matrices, times a factor.

        A matrix that `is_frequent` is a tangent, which is made again and again. Its cells are made
        on all cores, and their places are kept if they are few. None of its entries is exactly
        zero, so that no sum drops one, and one ordering serves all of its factorizations.
        """
        data, is_kept = np.zeros(len(self._columns)), len(self._chunks) * CHUNK <= MOST_KEPT
        kept = self._kept_places if is_frequent and is_kept else None

        def make(index: int) -> tuple[Array, Array]:
            cells = self._chunks[index]
            return kept[index] if kept else self._places(cells), elements(cells).ravel()

        for places, values in (in_threads if is_frequent else map)(make, range(len(self._chunks))):
            data = data.astype(np.result_type(data, values), copy=False)
            np.add.at(data, places, values)
        if factor != 1:
            data *= factor
        if is_frequent:
            data[data == 0] = 1e-30 * data.max(initial=0.0)
        return sp.csr_array((data, self._columns, self._starts), shape=self.shape)


def _incidence(nodes: Array) -> Sparse:
    """[cell, node]: whether the one has the other."""
    return sparse_rows(np.ones(nodes.shape, bool), nodes, int(nodes.max(initial=0)) + 1)


def placed(block: Sparse, first_row: int, first_column: int, size: int) -> Sparse:
    """A block with sorted columns, within a square matrix of this size. It shares what it can."""
    matrix, below = sp.csr_array((size, size)), size - first_row - block.shape[0]
    matrix.data, matrix.indices, matrix.indptr = block.data, block.indices, block.indptr
    if first_column:
        matrix.indices = block.indices + np.int32(first_column)
    if first_row or below:
        matrix.indptr = np.pad(block.indptr, (first_row, below), mode='edge')
    matrix.has_canonical_format = True
    return matrix
