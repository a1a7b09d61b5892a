"""Stresses and strains at any points, smoothed within each material and never between two."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.messages import warn
from ...host.attachments import Attachment
from ...host.cells import cells_of_mesh
from ...host.materials import is_same_data
from ...host.revolution import quadrature_points
from ...host.terms import label, material_values
from ...numerics.arrays import Array
from ...numerics.cells.grid import NodeGrid
from ...numerics.cells.locate import Places, locate
from ...numerics.cells.mesh import Cells
from ...numerics.cells.recovery import Recovery
from ..model.geometry import ON_AXIS
from ..terms.traits import Trait, has_trait
from .across import across_samples
from .forces import Forces, checked_points, find_region, recalled
from .samples import Sample, StressSource, find_sources, solids, strain_sample, stress_sample

MOST_PROBES = 64  # The sets of points whose recovery is kept.
_IDENTITY = np.array([1.0, 1, 1, 0, 0, 0])


class PiecewiseBody:
    """A problem's cells, cut into pieces wherever the terms or their materials change.

    Attributes
    ----------
    mesh
        All cells. Each piece has vertices of its own.
    pieces
        The piece of each cell.
    probes
        Those of the sets of points that were last asked for.
    at_nodes
        The grid of the last .vtu file, and the probe at its nodes.
    """

    def __init__(self, whole: Cells, terms: list[Any], data: list[Array], pieces: Array) -> None:
        self.whole, self.terms, self.data, self.pieces = whole, terms, data, pieces
        self.mesh = whole.split(pieces)
        self.probes: dict[Any, Probe] = {}
        self.at_nodes: tuple[NodeGrid, Probe] | None = None
        self._parts: dict[str, Cells] = {}

    @cached_property
    def stressed(self) -> Array:
        """The mask of the cells in which some term carries a stress."""
        mask = np.zeros(len(self.pieces), bool)
        for term in self.terms:
            mask[term.region.cells] = True
        return mask

    def part(self, region: Any) -> Cells:
        """The cells of a term's or a field's region."""
        if region.name not in self._parts:
            self._parts[region.name] = self.mesh.subset(region.cells)
        return self._parts[region.name]


_BODY: Attachment[PiecewiseBody] = Attachment('body')  # On the problem's equations.


def body_of(problem: Any, sources: list[StressSource]) -> PiecewiseBody:
    """The same object for as long as the mesh, the terms and the pieces stay the same."""
    whole, terms = cells_of_mesh(problem), [source.term for source in sources]
    if whole is None:
        raise ValueError('stresses at points need a mesh whose cells are all of one type')
    varying = [
        (term.region.cells, values)
        for term in terms
        for values in material_values(term)
        if isinstance(values, np.ndarray) and values.ndim == 4 and len(values) > 1
    ]
    body, data = _BODY.get(problem.equations), [values for _, values in varying]
    if body and (body.whole is not whole or list(map(id, body.terms)) != list(map(id, terms))):
        body = None
    if body and len(body.data) == len(data) and is_same_data(body.data, data):
        return body
    pieces = whole.pieces([term.region.cells for term in terms], varying)
    data = [values.copy() for values in data]
    if body and np.array_equal(body.pieces, pieces):
        body.data = data
    else:
        _BODY.set(problem.equations, body := PiecewiseBody(whole, terms, data, pieces))
    return body


class Probe:
    """Recovers values at fixed places of a body. Where no term acts, they are nan."""

    def __init__(self, body: PiecewiseBody, places: Places) -> None:
        self._body, self._places = body, places
        self._rows: dict[str, tuple[Array, Places]] = {}
        self._recoveries: dict[tuple, Recovery] = {}
        size = np.ptp(body.mesh.coors, axis=0).max()
        self._is_on_axis = np.abs(places.points[:, 0]) <= ON_AXIS * size

    def stress(self, forces: Forces, sources: list[StressSource], only_arms: bool = False) -> Array:
        """The stress now, or the arms' part of it, as rows of xx, yy, zz, xy, xz, yz."""
        total = self._zeros(6)
        for source in sources:
            rows = self._inside(source.term.region)[0]
            if not len(rows) or (only_arms and not has_trait(source.term, Trait.ARMS)):
                continue
            sample = stress_sample(forces, source, only_arms)
            stress = self._recover(sample, sample.values, sample.degree)
            if sample.pressure_degree != sample.degree:
                mean = sample.values[..., :3].mean(axis=2, keepdims=True)
                coarse = self._recover(sample, mean, sample.pressure_degree)
                stress += (coarse - stress[:, :3].mean(axis=1, keepdims=True)) * _IDENTITY
            total[rows] += stress
        if any(source.plane == 'axisymmetric' for source in sources):
            # On the axis no direction is the radial one more than another.
            axis = self._is_on_axis
            total[axis, 0] = total[axis, 2] = (total[axis, 0] + total[axis, 2]) / 2
            total[axis, 3] *= 0.0
        return total

    def strain(self, forces: Forces) -> Array:
        """The strain of the solids, stored like ev_cauchy_strain."""
        dim = self._places.points.shape[1]
        strain = self._zeros(dim * (dim + 1) // 2)
        for sample in (strain_sample(forces, variable) for variable in solids(forces)):
            if len(rows := self._inside(sample.region)[0]):
                strain[rows] = self._recover(sample, sample.values, sample.degree)
        return strain

    def strain_across(self, forces: Forces, sources: list[StressSource], strain: Array) -> Array:
        """The strain zz of a 2D mesh, [place, 1], beside this strain in the plane."""
        across = self._zeros(1)
        for sample in across_samples(forces, sources):
            if len(rows := self._inside(sample.region)[0]):
                is_unknown = np.isnan(sample.values.sum(axis=(1, 2)))
                values = self._recover(sample, np.nan_to_num(sample.values), sample.degree)
                values[is_unknown[self._inside(sample.region)[1].cells]] = np.nan
                across[rows] = values
        if any(source.plane == 'axisymmetric' for source in sources):
            across[self._is_on_axis] = strain[self._is_on_axis, :1]
        return across

    def _zeros(self, count: int) -> Array:
        return np.where(self._body.stressed[self._places.cells, None], np.zeros(count), np.nan)

    def _inside(self, region: Any) -> tuple[Array, Places]:
        """The places in a region, and those with their cells counted in the region."""
        if region.name not in self._rows:
            places, numbers = self._places, np.full(len(self._body.pieces), -1)
            numbers[region.cells] = np.arange(len(region.cells))
            rows = np.flatnonzero(numbers[places.cells] >= 0)
            inside = Places(places.points[rows], numbers[places.cells[rows]], places.shapes[rows])
            self._rows[region.name] = rows, inside
        return self._rows[region.name]

    def _recover(self, sample: Sample, values: Array, degree: int) -> Array:
        region, integral = sample.region, sample.integral
        key = region.name, integral.name, integral.order, degree
        if key not in self._recoveries:
            self._recoveries[key] = Recovery(
                self._body.part(region),
                quadrature_points(region, integral),
                sample.weights,
                degree,
                self._inside(region)[1],
            )
        return self._recoveries[key](values)


def eval_stress(problem: Any, points: ArrayLike, region_name: str | None = None) -> Array:
    """The Cauchy stress now at any points, also on a surface.

    It is the sum over all terms of the momentum balance, recovered from the cells around each
    point. Nothing is smoothed across a change of the material or of the terms.

    Parameters
    ----------
    problem
        The problem, as hooks and `record` receive it, or after it has been solved.
    points
        Coordinates in the undeformed mesh, one row per point.
    region_name
        A region of cells in which to look for the points. It chooses the side for points on the
        border between two materials, where the stress has two values.

    Returns
    -------
    One row of xx, yy, zz, xy, xz, yz per point, also in 2D, in the unit of the moduli. In a body of
    revolution x is the radius, y is the axis, and zz is the hoop stress.

    Raises
    ------
    ValueError
        If a point lies outside the solid, or a term's stress is not known there.
    """
    forces = Forces(problem)
    sources = find_sources(forces)
    if not sources:
        raise ValueError('eval_stress: no term of the equations is the stress of a solid')
    body = body_of(problem, sources)
    coors = checked_points(problem, points, may_be_empty=True)
    if not len(coors):
        return np.zeros((0, 6))

    def probe() -> Probe:
        _warn_of_gradients(forces)
        return Probe(body, _find_places(problem, body, coors, region_name))

    key = coors.tobytes(), region_name
    return recalled(body.probes, key, probe, MOST_PROBES).stress(forces, sources)


def _warn_of_gradients(forces: Forces) -> None:
    """The gradient of a pressure may be meant as a force per volume, or as a part of the stress."""
    for term in (term for name in forces.displacements for term in forces.terms(name)):
        if has_trait(term, Trait.IMPOSED_STRESS) and has_trait(term, Trait.BODY_FORCE):
            warn(
                f'eval_stress takes {label(term)} for a force per volume, so its scalar is no part '
                'of the stress; write a pressure that should be one with dw_stokes or dw_biot'
            )


def _find_places(
    problem: Any, body: PiecewiseBody, points: Array, region_name: str | None
) -> Places:
    cells, where = np.flatnonzero(body.stressed), 'the solid'
    if region_name is not None:
        region, where = find_region(problem, region_name), f'the region {region_name}'
        cells = np.intersect1d(cells, region.cells) if region.kind == 'cell' else cells[:0]
        if not len(cells):
            raise ValueError(
                f'eval_stress: {where} has no cells that carry a stress; name a region of the '
                "solid's cells, or none"
            )
    index, found = locate(body.whole.subset(cells), points)
    if len(outside := np.setdiff1d(np.arange(len(points)), index)):
        corners = body.whole.coors[body.whole.vertices[cells]]
        raise ValueError(
            f'eval_stress: the point {points[outside[0]].tolist()} lies outside {where}, which '
            f'reaches from {corners.min(axis=(0, 1)).tolist()} to '
            f'{corners.max(axis=(0, 1)).tolist()}; give coordinates in the undeformed mesh'
        )
    first, owners = np.unique(index, return_index=True)[1], cells[found.cells]
    is_other_side = body.pieces[owners] != body.pieces[owners[first]][index]
    if is_other_side.any():
        point = index[is_other_side][0]
        cell = owners[first[point]]
        names = ' + '.join(label(term) for term in body.terms if cell in term.region.cells)
        warn(
            f'eval_stress: the point {points[point].tolist()} lies between two materials, where '
            f'the stress has two values. It gets that of cell {cell}, under {names}; give '
            'region_name to choose the side'
        )
    return Places(points, owners[first], found.shapes[first])
