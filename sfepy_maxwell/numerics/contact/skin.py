"""The surface of a deformable part, as another one sees it while both move."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Array, sparse_rows
from ..cells.locate import cells_holding
from ..cells.mesh import Cells
from ..surface import normal_to, unit
from .mortar import Mortar
from .pieces import plane_axes
from .smooth import middle_normals, smooth_facets


class Skin:
    """A surface whose displacement begins at `first_dof` in x, and the `cells` of its field.

    Straight facets are given the bulge of the smooth surface, which turns with them. Otherwise two
    meshes of one cylinder would overlap by more than most press fits.

    Attributes
    ----------
    dofs
        [facet, node, axis], in x.
    rest
        The undeformed surface.
    depths
        [facet]: that of the cell behind it.
    """

    def __init__(self, region: str, mortar: Mortar, first_dof: int, cells: Cells) -> None:
        self.region, self.mortar, self.first_dof, self._cells = region, mortar, first_dof, cells
        surface = mortar.surface
        self.reference, self.dim = surface.reference, surface.coors.shape[1]
        self.dofs = first_dof + self.dim * surface.nodes[..., None] + np.arange(self.dim)
        self.n_corners = surface.corners.shape[1]
        self._to_quadratic = mortar.facet.full(self.reference.nodes)
        self._plain = self._to_quadratic @ surface.coors[surface.nodes]
        corners, normals = surface.coors[surface.corners], surface.facet_normals()
        self.signs = np.sign(np.sum(middle_normals(corners) * normals, axis=1, keepdims=True))
        bulges = smooth_facets(surface) - self._plain
        self._bulges = bulges @ plane_axes(corners, normals).swapaxes(1, 2)
        self.depths = 2 * np.abs(np.sum((corners.mean(axis=1) - surface.inside) * normals, axis=1))
        self.rest = self.at(np.zeros(self.dofs.max() + 1))

    def at(self, x: Array) -> 'Placed':
        """The surface where the unknowns are x."""
        nodes = self._plain + self._to_quadratic @ x[self.dofs]
        corners = nodes[:, : self.n_corners]
        normals = self.signs * middle_normals(corners)
        return Placed(self, nodes + self._bulges @ plane_axes(corners, normals), normals)

    def rounding(self, facets: Array, local: Array) -> Array:
        """[point]: how far a cylinder or a sphere through a facet's nodes lies outside the facet.

        That is of fourth order, but such short waves would make a press fit's pressure ripple.
        """
        shapes = self.reference.quadratic(local)
        return np.einsum('pa,pab,pb->p', shapes, self._roundings[facets], shapes, optimize=True)

    @cached_property
    def _roundings(self) -> Array:
        """[facet, node, node]: that as a quadratic form of the shape functions."""
        rest, (i, j) = self.rest, np.triu_indices(self.dim - 1)
        nodes = (rest.nodes - rest.centres[:, None]) / rest.radii[:, None, None]
        nodes = nodes @ plane_axes(rest.corners, rest.normals).swapaxes(1, 2)
        along, heights = nodes[..., :-1], nodes[..., -1:]
        fit = np.linalg.pinv(np.dstack([along[..., i] * along[..., j], along, 1 + 0 * heights]))
        # The surface is height = X' form X and linear terms, with the largest bend across it too.
        form = np.zeros((len(nodes), self.dim, self.dim))
        for _ in range(3):
            form[:, i, j] = (fit @ (heights - form[:, -1:, -1:] * heights**2))[:, : len(i), 0]
            form[:, j, i] = form[:, i, j] = form[:, i, j] / (1 + (i != j))
            bends = np.linalg.eigvalsh(form[:, :-1, :-1])
            form[:, -1, -1] = bends[np.arange(len(form)), np.abs(bends).argmax(axis=1)]
        products = rest.radii[:, None, None] * (nodes @ form @ nodes.swapaxes(1, 2))
        return products - np.einsum('faa->fa', products)[:, None]

    def normals(self, facets: Array, tangents: Array) -> Array:
        """The outward normals of these facets, at points with tangents [point, direction, axis]."""
        return self.signs[facets] * normal_to(tangents[:, 0], tangents[:, -1])

    @cached_property
    def bodies(self) -> Array:
        """[facet]: a number for the connected cells that it belongs to."""
        vertices = self._cells.vertices
        members = sparse_rows(np.ones(vertices.shape), vertices, len(self._cells.coors))
        return connected_components(members.T @ members)[1][self.mortar.surface.corners[:, 0]]

    def is_buried_in(self, other: 'Skin', x: Array) -> Array:
        """[facet]: whether it lies clearly inside the cells of another surface, or of its own."""
        surface, cells = self.mortar.surface, other._cells
        corners = (surface.coors + self._displacement(x))[surface.corners]
        points = corners.mean(axis=1) - self.at(x).normals * self.depths[:, None] / 5
        moved = replace(cells, coors=cells.coors + other._displacement(x))
        facets, holders, _ = cells_holding(moved, points)
        is_own = np.any(cells.vertices[holders] == surface.corners[facets, :1], axis=1)
        return np.isin(range(len(points)), facets[~is_own | (other.first_dof != self.first_dof)])

    def _displacement(self, x: Array) -> Array:
        coors = self.mortar.surface.coors
        return x[self.first_dof :][: coors.size].reshape(coors.shape)


@dataclass(frozen=True, eq=False)
class Placed:
    """A skin at one position: its quadratic facets' [facet, node, axis], and outward normals."""

    skin: Skin
    nodes: Array
    normals: Array

    @property
    def corners(self) -> Array:
        return self.nodes[:, : self.skin.n_corners]

    @cached_property
    def centres(self) -> Array:
        reference = self.skin.reference
        return reference.quadratic(reference.corners.mean(axis=0)) @ self.nodes

    @cached_property
    def radii(self) -> Array:
        return np.linalg.norm(self.corners - self.centres[:, None], axis=2).max(axis=1)

    def points(self, facets: Array, local: Array) -> Array:
        """[point, axis], at these places on these facets."""
        return (self.skin.reference.quadratic(local)[:, None] @ self.nodes[facets])[:, 0]

    def kinks(self) -> Array:
        """[facet, corner, axis]: from its own normal there to the mean of its neighbours'."""
        skin, sides = self.skin, self.skin.mortar.smooth.sides
        tangents = skin.reference.slopes(skin.reference.corners) @ self.nodes[:, None]
        facets = np.arange(len(sides)).repeat(skin.n_corners)
        own = skin.normals(facets, tangents.reshape(sides.size, -1, skin.dim))
        sums = np.zeros((sides.max() + 1, skin.dim))
        np.add.at(sums, sides.ravel(), own)
        return unit(sums)[sides] - own.reshape(*sides.shape, -1)

    def distances(self, points: Array, own: tuple[Array, Array] | None = None) -> Array:
        """From some points to this surface, and negative behind it.

        Nodes of the surface itself are given as `own`, by a facet and their place in it. Then only
        those other facets count that face them.
        """
        normals = None if own is None else self.normals[own[0]]
        count = min(4 if normals is None else 300, len(self.nodes))
        apart, near = KDTree(self.centres).query(points, k=range(1, count + 1))
        if own is not None and normals is not None:
            heights = np.einsum('pkd,pd->pk', self.centres[near] - points[:, None], normals)
            faces = np.einsum('pkd,pd->pk', self.normals[near], normals) < -0.1
            firsts = self.skin.dofs[..., 0]
            faces &= np.all(firsts[near] != firsts[own][:, None, None], axis=2)
            apart = np.where(faces & (heights > -self.skin.depths[near] / 4), apart, np.inf)
            best = np.argsort(apart, axis=1)[:, :12]
            apart, near = (np.take_along_axis(one, best, axis=1) for one in (apart, near))
        which, rank = np.nonzero(np.isfinite(apart))
        facets, reference = near[which, rank], self.skin.reference
        local = reference.clamped(reference.nearest(self.nodes[facets], points[which]))
        offsets, found = points[which] - self.points(facets, local), np.full(apart.shape, np.inf)
        sides = np.sum(offsets * self.normals[facets], axis=1)
        lengths = np.linalg.norm(offsets, axis=1)
        if normals is not None:  # The other side of a curved wall can have its centre in front.
            heights = np.minimum(sides, -np.sum(offsets * normals[which], axis=1))
            lengths[heights < -self.skin.depths[facets] / 4] = np.inf
        found[which, rank] = np.where(sides < -0.7 * lengths, -lengths, lengths)
        return found[np.arange(len(found)), np.abs(found).argmin(axis=1)]
