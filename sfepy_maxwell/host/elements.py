"""The element matrices of SfePy's commonest terms, for a range of cells at a time.

SfePy evaluates a term in all cells at once, which takes more memory than the assembled matrix.
These matrices lack the term's factor.
"""

from typing import Any

import numpy as np
from sfepy.discrete.common.mappings import PyCMapping
from sfepy.discrete.fem.fields_nodal import H1NodalVolumeField
from sfepy.discrete.fem.mappings import FEMapping, eval_mapping_data_in_qp
from sfepy.linalg.utils import dets_fast
from sfepy.terms.terms_dot import DotProductTerm
from sfepy.terms.terms_elastic import LinearElasticIsotropicTerm, LinearElasticTerm

from ..numerics.arrays import Array
from ..numerics.pattern import Elements
from .curved.mesh import curved_cells
from .terms import has_trace


def elastic_elements(term: Any, unknown: Any) -> Elements | None:
    """Those of `dw_lin_elastic` and `dw_lin_elastic_iso`; None for any other term."""
    if type(term) not in (LinearElasticTerm, LinearElasticIsotropicTerm):
        return None
    if (arguments := _plain_arguments(term, unknown)) is None:
        return None
    factor, strain, moduli, mapping, mode = term.get_fargs(*arguments, 'weak', None, unknown.name)

    def elements(cells: slice) -> Array:
        arrays = (mapping.bf, mapping.det, mapping.volume, mapping.bfg)
        bf, det, volume, bfg = (_in_cells(array, cells) for array in arrays)
        part, size = PyCMapping(bf, det, volume, bfg, None, mapping.dim), bfg[0, 0].size
        out = np.empty((len(det), 1, size, size))
        term.call_function(out, (factor, strain, _in_cells(moduli, cells), part, mode))
        return out[:, 0]

    return elements


def scalar_mass_elements(term: Any, unknown: Any) -> Elements | None:
    """Those of one component in `dw_dot` with a scalar density in 3D; None for any other term.

    SfePy would also make the gradients at every point of the integral, and keep them.
    """
    if type(term) is not DotProductTerm or term.region.dim != 3 or unknown.n_components != 3:
        return None
    arguments, field = _plain_arguments(term, unknown), unknown.field
    if (
        arguments is None
        or type(field) is not H1NodalVolumeField
        or field.basis_transform is not None
    ):
        return None
    density = np.ones((1, 1, 1, 1)) if arguments[0] is None else arguments[0]
    if density.shape[2:] != (1, 1):
        return None
    points, coors = field.get_qp('v', term.integral), field.domain.get_mesh_coors(actual=True)
    vertices = field.domain.get_conn(tdim=3, cells=term.region.get_cells())
    slopes = FEMapping(coors, vertices, field.geom_poly_space).eval_basis(points.vals, diff=True)
    shapes = field.eval_basis('v', 0, term.integral)[:, 0]
    products, curved = shapes[:, :, None] * shapes[:, None], curved_cells(field.domain, coors)

    def elements(cells: slice) -> Array:
        if curved is None:
            volumes = eval_mapping_data_in_qp(coors, vertices[cells], slopes, points.weights)[0]
        else:
            jacobians = curved.jacobians(term.region.cells[cells], points.vals)[1]
            volumes = (dets_fast(jacobians) * points.weights)[..., None, None]
        return np.tensordot((volumes * _in_cells(density, cells))[..., 0, 0], products, 1)

    return elements


def _plain_arguments(term: Any, unknown: Any) -> list[Any] | None:
    """The checked arguments, if the term tests one real field with itself over solid cells."""
    region = term.region
    if (
        term.get_virtual_variable().field is not unknown.field
        or unknown.is_complex()
        or has_trace(term)
        or term.act_integration != 'cell'
        or region.tdim != region.dim
        or not len(region.cells)
    ):
        return None
    arguments = term.get_args()
    term.check_shapes(*arguments)
    return arguments


def _in_cells(array: Array, cells: slice) -> Array:
    """An array with one row stands for all cells."""
    return array if len(array) == 1 else np.ascontiguousarray(array[cells])
