"""The edges and faces of a mesh's cells, found by their corners."""

from collections import defaultdict
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array
from sfepy.discrete.fem.geometry_element import GeometryElement

from ..common.messages import format_point
from ..numerics.cells.curvature import pair_keys
from .contents import SHAPES, Contents, Group


@cache
def reference_cell(shape: str) -> GeometryElement:
    return GeometryElement('{}_{}'.format(*SHAPES[shape]))


def keys(rows: np.ndarray) -> list[frozenset[int]]:
    return [frozenset(row) for row in rows.tolist()]


def _canonical(rows: np.ndarray) -> np.ndarray:
    """Sorted corners, with -1 in place of those that are repeated."""
    ordered = np.sort(rows)
    return np.sort(np.where(np.diff(ordered, prepend=-1) == 0, -1, ordered))


def _sides(rows: np.ndarray) -> np.ndarray:
    """[row, side]: the keys of the edges around each face or edge."""
    return pair_keys(rows, np.roll(rows, 1, axis=1))


class Topology:
    """Searches in a mesh. Their time grows with the number of nodes given, not with the mesh."""

    def __init__(self, mesh: Contents) -> None:
        self.mesh = mesh
        cell = reference_cell(mesh.shape)
        self.local = {
            0: cell.vertices[:, None],
            1: cell.edges,
            2: cell.faces,
            mesh.dim: cell.vertices[None, :],
        }

    @cached_property
    def _cells_by_vertex(self) -> csr_array:
        corners = self.mesh.corners
        cells = np.repeat(np.arange(len(corners)), corners.shape[1])
        shape = len(self.mesh.points), len(corners)
        return csr_array((np.ones(corners.size, dtype=bool), (corners.ravel(), cells)), shape=shape)

    @cached_property
    def is_vertex(self) -> np.ndarray:
        return np.diff(self._cells_by_vertex.indptr) > 0

    @cached_property
    def is_node(self) -> np.ndarray:
        return np.bincount(self.mesh.cells.ravel(), minlength=len(self.mesh.points)) > 0

    def cells_at(self, nodes: np.ndarray) -> np.ndarray:
        """The cells that have one of these nodes as a corner, in order."""
        return np.unique(self._cells_by_vertex[np.unique(nodes)].indices).astype(np.intp)

    def entities(self, dim: int, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entities whose corners are all among the nodes, once for each cell, and the cells."""
        near = self.cells_at(nodes)
        inside = np.isin(self.mesh.corners[near], nodes)
        cells, local = np.nonzero(inside[:, self.local[dim]].all(axis=2))
        rows = self.mesh.corners[near[cells, None], self.local[dim][local]]
        if self.mesh.kinds:  # A collapsed cell has faces that are edges, and edges that are points.
            is_real = np.sum(_canonical(rows) >= 0, axis=1) > dim
            return rows[is_real], near[cells[is_real]]
        return rows, near[cells]

    @staticmethod
    def is_single(rows: np.ndarray) -> np.ndarray:
        """Which entities occur once. A facet that does lies on the outside."""
        _, index, counts = np.unique(
            _canonical(rows), axis=0, return_inverse=True, return_counts=True
        )
        return counts[index.ravel()] == 1

    def around(self, dim: int, members: np.ndarray) -> list[list[int]]:
        """The cells that each row of corners is an edge or a face of, if there are any."""
        rows, cells = self.entities(dim, members)
        around = defaultdict(list)
        for key, cell in zip(keys(rows), cells.tolist(), strict=True):
            around[key].append(cell)
        return [around[key] for key in keys(members)]

    def find(self, group: Group) -> list[list[int]]:
        """The cells around each member of a group, all of which must have some."""
        assert group.dim is not None
        found = self.around(group.dim, group.members)
        if loose := [index for index, cells in enumerate(found) if not cells]:
            where = self.mesh.points[group.members[loose[0]]].mean(axis=0)
            raise ValueError(
                f'{group.name}: {len(loose)} elements do not lie on the '
                f'{"edges" if group.dim == 1 else "faces"} of the cells, the first near '
                f'{format_point(where)}. Remove them, or mesh them together '
                'with the body; in Gmsh every body needs a physical group'
            )
        return found

    def normals(self, facets: np.ndarray) -> np.ndarray:
        """The facets' normals, not of unit length. The order of the corners sets their sign."""
        x = self.mesh.points[facets]
        if self.mesh.dim == 2:
            return (x[:, 1] - x[:, 0])[:, ::-1] * [1, -1]
        return np.cross(x[:, 2] - x[:, 0], x[:, -1] - x[:, 1])

    def _edges_between(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The keys of the second-order edges with both ends among the nodes, and their middles."""
        edges, n_corner = self.local[1], self.mesh.corners.shape[1]
        near = self.mesh.cells[self.cells_at(nodes)]
        middles = near[:, n_corner : n_corner + len(edges)]
        ends = near[:, edges[: middles.shape[1]]]
        # A first-order cell among others has an end in place of each middle.
        chosen = np.isin(ends, nodes).all(axis=2) & ~self.is_vertex[middles]
        return pair_keys(*ends[chosen].T), middles[chosen]

    def count_unspanned(self, nodes: np.ndarray, span: Group) -> int:
        """How many of some nodes lie in the middles of edges that their span does not hold."""
        first_inner = self.mesh.corners.shape[1] + len(self.local[1])
        edges, middles = self._edges_between(nodes)
        if span.dim == self.mesh.dim - 1:
            middles = middles[np.isin(edges, _sides(span.members))]
        spanned = middles, self.mesh.cells[self.cells_at(nodes), first_inner:]
        between = nodes[self.is_node[nodes] & ~self.is_vertex[nodes]]
        return len(np.setdiff1d(between, np.union1d(*spanned)))

    def span(self, group: Group) -> Group:
        """A set of nodes as the cells, facets or edges that it spans, else as its vertices.

        A condition on the vertices alone would leave a field's nodes between them free.
        """
        name, top, given = group.name, self.mesh.dim, np.unique(group.members)
        vertices = given[self.is_vertex[given]]
        # Second-order cells say by the nodes on their edges which edges belong. A joined tie has
        # left two such nodes on an edge, and one will do.
        between, middles = self._edges_between(given)
        listed = between[np.isin(middles, given)]
        gaps = np.setdiff1d(between, listed)

        def spanned(dim: int) -> tuple[np.ndarray, np.ndarray]:
            rows, cells = self.entities(dim, vertices)
            if not len(gaps):
                return rows, cells
            is_whole = ~np.isin(pair_keys(rows[:, :, None], rows[:, None]), gaps).any(axis=(1, 2))
            return rows[is_whole], cells[is_whole]

        def adds_to(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
            """Which facets or edges have a node of the set that none of the others has."""
            is_new = np.isin(_sides(rows), np.setdiff1d(listed, _sides(others)))
            return np.count_nonzero(is_new | ~np.isin(rows, others), axis=1) > 0

        rows, cells = spanned(top)
        if len(rows) and np.isin(vertices, rows).all():
            return Group(name, top, cells)
        facets, edges = spanned(top - 1)[0], spanned(1)[0]
        if not len(edges):
            return Group(name, 0, vertices[:, None])
        if not np.isin(vertices, edges).all():
            return Group(name, None, vertices[:, None])
        is_outer = self.is_single(facets)
        for rows in (facets[is_outer], facets):
            # A set that whole facets cover stays a surface, which a load needs.
            if np.isin(vertices, rows).all():
                normals = self.normals(rows)
                is_turned = normals @ normals[0] < 0
                return Group(name, top - 1, np.where(is_turned[:, None], rows[:, ::-1], rows))
        # What merely runs through the body, from one of its faces to another, does not belong.
        faces = facets[is_outer | adds_to(facets, facets[is_outer])]
        return Group(name, 1, edges[adds_to(edges, faces)], faces=faces if len(faces) else None)
