"""The facets along which fluids may travel.

A use is one node of one facet. The nodes, facets and uses of all fields are laid end to end.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse
from ..constraints import Constraints
from ..contact.facets import ReferenceFacet
from ..contact.mortar import Mortar, summed_blocks
from ..contact.pairs import Pairs
from ..contact.pressure import ContactSurface, Wet
from ..surface import Surface, unit, united
from .areas import NodalAreas


class Field(NamedTuple):
    """A displacement: where it lies in x, and whether it is at finite strain."""

    dofs: slice
    is_finite: bool


class Sheet:
    """All facets of one field that a fluid or a contact has."""

    def __init__(
        self, field: Field, own: list[Surface], mortars: list[Mortar], is_revolved: bool
    ) -> None:
        self.field, first = field, field.dofs.start
        self.contact = ContactSurface(mortars, field.dofs) if mortars else None
        self.surface = united([*own, *(mortar.surface for mortar in mortars)])
        # Where straight cells lie on a wall, it is their smooth surface that is flat.
        coors = self.surface.coors.copy()
        for mortar in mortars if field.is_finite else ():
            coors[mortar.nodes] = mortar.points
        self.areas = NodalAreas(
            replace(self.surface, coors=coors), first, is_revolved, field.is_finite
        )

    def neighbours(self) -> Array:
        """[2, pair]: the nodes of a facet that lie side by side."""
        facet, shape = ReferenceFacet(self.surface.shape), self.surface.shape
        if shape.shape[1] == 3:
            apart = np.abs(shape[:, None] - shape).max(axis=2)
        else:
            apart = np.abs(facet.nodes[:, None] - facet.nodes).sum(axis=2)
        return np.array(np.nonzero(np.triu(apart < 1.01 / facet.order, 1)))


class Network:
    """The `surfaces` of the fluids, by their fields, and those of the contact `pairs`.

    Attributes
    ----------
    dofs, points
        [node, axis]: its DOFs, and its undeformed place.
    nodes, facets
        [use]
    joints
        The last constraints, and their `tied_joints`.
    """

    def __init__(
        self,
        surfaces: Sequence[tuple[Field, list[Surface]]],
        pairs: Pairs | None,
        is_revolved: bool,
        size: int,
    ) -> None:
        sides = [side for pair in (pairs.pairs if pairs else ()) for side in pair.surfaces]
        self.sheets = [
            Sheet(field, own, mortars, is_revolved)
            for field, own in surfaces
            for mortars in [[*{one: None for _, one, first in sides if first == field.dofs.start}]]
            if own or mortars
        ]
        self.pairs, self.size, dim = pairs, size, self.sheets[0].surface.coors.shape[1]
        self._uses: dict[int, tuple[Array, Array]] = {}
        self._numbers = np.full(size, -1)  # At the first DOF of a node.
        firsts, points, facets, links, n_uses = [], [], [], [], 0
        for sheet in self.sheets:
            surface, first = sheet.surface, sheet.field.dofs.start
            uses: Array = n_uses + np.arange(surface.nodes.size).reshape(surface.nodes.shape)
            self._uses[first], n_uses = (surface.numbers, uses), n_uses + uses.size
            firsts.append(first + dim * np.unique(surface.nodes))
            points.append(surface.coors[np.unique(surface.nodes)])
            facets.append(uses[:, :1].repeat(uses.shape[1]))
            links.append(uses[:, sheet.neighbours()].swapaxes(0, 1).reshape(2, -1))
        self.dofs, self.points = np.hstack(firsts)[:, None] + np.arange(dim), np.vstack(points)
        self._numbers[self.dofs[:, 0]] = np.arange(len(self.dofs))
        self.nodes = np.hstack(
            [
                self.node_at(one.field.dofs.start + dim * one.surface.nodes.ravel())
                for one in self.sheets
            ]
        )
        self.facets, self.sides = (
            np.unique(np.hstack(facets), return_inverse=True)[1],
            np.hstack(links),
        )
        self.joints: tuple[Constraints | None, Array, Array] = None, self.facets, self.sides

    def node_at(self, first_dofs: Array) -> Array:
        """The nodes that have these first DOFs, or -1."""
        return self._numbers[first_dofs]

    def uses_of(self, surface: Surface, first_dof: int) -> Array:
        """[facet, node]: those of a surface whose displacement begins there."""
        numbers, uses = self._uses[first_dof]
        return uses[np.searchsorted(numbers, surface.numbers)]

    def mask_of(self, surface: Surface, first_dof: int) -> Array:
        """[use]: whether it belongs to such a surface, which may have other facets too."""
        mask = np.zeros(len(self.nodes), bool)
        if first_dof in self._uses:
            numbers, uses = self._uses[first_dof]
            mask[uses[np.isin(numbers, surface.numbers)]] = True
        return mask

    def any_on_facet(self, mask: Array) -> Array:
        """[use]: whether its facet has any of the masked uses."""
        return (np.bincount(self.facets, mask) > 0)[self.facets]

    def any_at_node(self, mask: Array) -> Array:
        """[node]: whether it has any of the masked uses."""
        return np.bincount(self.nodes, mask) > 0

    def areas(self, x: Array) -> Array:
        """[use, axis]: its area times its outward normal."""
        return np.vstack([sheet.areas.at(x) for sheet in self.sheets])

    def places(self, x: Array) -> Array:
        """[node, axis]: where it is. At small strain that is where it was."""
        moves = np.zeros(self.size)
        for dofs in (sheet.field.dofs for sheet in self.sheets if sheet.field.is_finite):
            moves[dofs] = x[dofs]
        return self.points + moves[self.dofs]

    def sizes(self, areas: Array) -> Array:
        """[use]: the sizes of such areas, negative where one points against its facet's."""
        whole = np.transpose([np.bincount(self.facets, values) for values in areas.T])
        return np.linalg.norm(areas, axis=1) * np.sign(np.sum(areas * whole[self.facets], axis=1))

    def normals(self, x: Array) -> Array:
        """[use, axis]: the outward one of its facet, or zero if that has no area."""
        whole = np.transpose([np.bincount(self.facets, values) for values in self.areas(x).T])
        return unit(whole)[self.facets]

    def area_slopes(self, x: Array) -> Sparse:
        """[use and axis, DOF]"""
        return sp.vstack([sheet.areas.slopes(x) for sheet in self.sheets], format='csr')

    @cached_property
    def has_area(self) -> Array:
        """[use]: False on the axis of a body of revolution."""
        sizes = np.linalg.norm(self.areas(np.zeros(self.size)), axis=1)
        return self.any_on_facet(sizes > 1e-9 * sizes.mean())

    @cached_property
    def across_surface(self) -> Sparse:
        """[DOF, DOF]: keeps of nodal forces what lies along the loads of a fluid.

        At small strain those have the undeformed normals, while the contact has the deformed ones.
        """
        dim = self.dofs.shape[1]
        blocks = np.tile(np.eye(dim), (len(self.dofs), 1, 1))
        for sheet in (sheet for sheet in self.sheets if not sheet.field.is_finite):
            nodes, normals = sheet.surface.normals()
            is_smooth = np.bincount(nodes)[nodes] == 1
            own = self.node_at(sheet.field.dofs.start + dim * nodes[is_smooth])
            blocks[own] = normals[is_smooth, :, None] * normals[is_smooth, None]
        return summed_blocks(blocks, self.dofs, self.dofs, (self.size, self.size))

    def wet_on(self, surface: ContactSurface, wet: Wet) -> Wet:
        """Values by use, as those by facet and node of a contact surface."""
        uses = self.uses_of(surface.surface, surface.dofs.start)
        return Wet(wet.pushes[uses], wet.pressures[uses], wet.dry_areas)
