"""The edges and faces of a mesh's cells, found by their corners."""

from collections import defaultdict
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array
from sfepy.discrete.fem.geometry_element import GeometryElement

from .contents import SHAPES, Contents, Group, format_point


@cache
def reference_cell(shape: str) -> GeometryElement:
    return GeometryElement('{}_{}'.format(*SHAPES[shape]))


def keys(rows: np.ndarray) -> list[frozenset[int]]:
    return [frozenset(row) for row in rows.tolist()]


def _canonical(rows: np.ndarray) -> np.ndarray:
    """Sorted corners, with -1 in place of those that are repeated."""
    ordered = np.sort(rows)
    return np.sort(np.where(np.diff(ordered, prepend=-1) == 0, -1, ordered))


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

    def count_unspanned(self, nodes: np.ndarray) -> int:
        """How many of some nodes lie on edges whose ends are not both among them."""
        edges, n_corner = self.local[1], self.mesh.corners.shape[1]
        given = np.unique(nodes[self.is_node[nodes] & ~self.is_vertex[nodes]])
        near = self.mesh.cells[self.cells_at(nodes)] if len(given) else self.mesh.cells[:0]
        middles = near[:, n_corner : n_corner + len(edges)]
        is_spanned = np.isin(near[:, edges[: middles.shape[1]]], nodes).all(axis=2)
        return len(
            np.setdiff1d(
                given, np.c_[np.where(is_spanned, middles, -1), near[:, n_corner + len(edges) :]]
            )
        )

    def span(self, group: Group) -> Group:
        """A set of nodes as the cells, facets or edges that it spans, else as its vertices.

        A condition on the vertices alone would leave a field's nodes between them free.
        """
        mesh, given = self.mesh, np.unique(group.members)
        vertices = given[self.is_vertex[given]]
        near = mesh.cells[self.cells_at(vertices)]
        # Second-order cells say by the nodes on their edges which edges belong.
        edges, n_corner = self.local[1], mesh.corners.shape[1]
        middles = near[:, n_corner : n_corner + len(edges)]
        ends = near[:, edges[: middles.shape[1]]]
        gaps = set(keys(ends[np.isin(ends, given).all(axis=2) & ~np.isin(middles, given)]))

        faces = None
        for dim in range(mesh.dim, 0, -1):
            rows, cells = self.entities(dim, vertices)
            if not len(rows):
                continue
            whole = (
                np.array(
                    [
                        not any(frozenset((a, b)) in gaps for a in row for b in row)
                        for row in rows.tolist()
                    ]
                )
                if gaps
                else np.ones(len(rows), bool)
            )
            is_facet = dim == mesh.dim - 1
            for chosen in [whole & self.is_single(rows), whole] if is_facet else [whole]:
                if np.array_equal(np.unique(rows[chosen]), vertices):
                    if dim == mesh.dim:
                        return Group(group.name, dim, cells[chosen])
                    rows = rows[chosen]
                    if is_facet:
                        normals = self.normals(rows)
                        rows = np.where((normals @ normals[0] < 0)[:, None], rows[:, ::-1], rows)
                    return Group(group.name, dim, rows, faces=faces)
            faces = rows[whole] if dim == 2 < mesh.dim and whole.any() else None
        if gaps.issuperset(keys(self.entities(1, vertices)[0])):
            return Group(group.name, 0, vertices[:, None])
        return Group(group.name, None, vertices[:, None])
