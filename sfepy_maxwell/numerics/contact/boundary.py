"""The nodes of a surface that may touch a rigid body, and the facets that their forces act on."""

import numpy as np

from ..arrays import Array, Sparse, sparse_rows
from ..surface import Surface
from .facets import ReferenceFacet
from .smooth import smooth_surface

# A true edge counts as a tip once all of its faces lean from the rigid body by this angle.
LEANING = np.cos(0.02)
FACING = 0.8  # A side of a true edge takes a share of its force if it faces it nearly as well.


class ContactBoundary:
    """A surface whose nodes must not enter a rigid body. Each node's condition is called a row.

    Parameters
    ----------
    surface
        The facets.
    is_revolved
        Whether they stand for a surface of revolution about the y axis.

    Attributes
    ----------
    rows
        [facet, node]
    nodes, points, sizes, doubts
        [row]: its node of the field, its place on the smooth surface, the size of its facets, and
        by how much that place is in doubt.
    """

    def __init__(self, surface: Surface, is_revolved: bool) -> None:
        self.surface, self.is_revolved = surface, is_revolved
        self.smooth = smooth = smooth_surface(surface)
        self.facet = ReferenceFacet(surface.shape)
        self.nodes, rows = np.unique(surface.nodes, return_inverse=True)
        self.rows = rows = rows.reshape(surface.nodes.shape)
        vertices = surface.coors[surface.corners]
        self.points = (surface.coors + smooth.offsets)[self.nodes]
        self.doubts, self.sizes = smooth.doubts[self.nodes], np.zeros(len(self.nodes))
        self.sizes[rows] = np.linalg.norm(np.ptp(vertices, axis=1), axis=1, keepdims=True)
        self.is_quadratic = len(surface.shape) > vertices.shape[1]

    def held_by(self, basis: Sparse) -> Array:
        """[facet, node]: whether these allowed motions keep it from moving along its normal."""
        nodes, dim = self.surface.nodes, self.points.shape[1]
        dofs = dim * nodes.reshape(-1, 1) + np.arange(dim)
        moves = sparse_rows(self.smooth.normals.reshape(-1, dim), dofs, basis.shape[0]) @ basis
        return moves.power(2).sum(axis=1).reshape(nodes.shape) < 0.01

    def tips(self, gradients: Array) -> Array:
        """The mask of the rows on tips, at order 2, where the distance has these gradients."""
        is_on_rim = self.smooth.is_on_rim & self.is_quadratic
        rows, normals = self.rows[is_on_rim], self.smooth.normals[is_on_rim]
        rigid, is_tip = gradients[rows], np.zeros(len(self.nodes), bool)
        is_tip[rows] = True
        is_tip[rows[-np.sum(rigid * normals, 1) > LEANING * np.linalg.norm(rigid, axis=1)]] = False
        return is_tip

    def facet_forces(self, forces: Array, gradients: Array, normals: Array) -> Array:
        """[facet, node]: the rows' forces, shared out among facets with these outward normals."""
        rows, best = self.rows, np.zeros(len(forces))
        facing = np.maximum(-np.einsum('fnd,fd->fn', gradients[rows], normals), 0.0)
        np.maximum.at(best, rows, facing)
        shares = (facing >= FACING * best[rows]) * self.sizes[rows].mean(axis=1, keepdims=True)
        return shares * (forces / np.bincount(rows.ravel(), shares.ravel()))[rows]

    def closed_nodes(self, forces: Array) -> Array:
        """[facet, node]: whether it is in contact, where the rows have these forces.

        At order 2, the corners of triangles and the nodes on the axis carry nothing of a uniform
        pressure. Such a node counts as closed beside a closed one.
        """
        is_closed, shape = (forces > 0)[self.rows], self.surface.shape
        if shape.shape == (6, 3):
            is_closed[:, :3] |= is_closed[:, 3:] @ (shape[3:] > 1e-9)
        if self.is_quadratic and self.is_revolved:
            radii = self.points[self.rows, 0]
            is_closed |= (radii < 1e-6 * radii.max(axis=1, keepdims=True)) & is_closed[:, -1:]
        return is_closed
