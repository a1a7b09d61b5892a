"""The ready post_process_hook: strain and stress, as cell means or at the nodes of a .vtu file.

A term's mean stress in a cell is the first moment of its nodal forces there, over the volume.
That holds for whichever terms the equations have, so none is left out of the total. Only a whole
material and anisotropic arms, whose stress across the plane does not follow from their nodal
forces, are averaged over their quadrature points.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from sfepy.base.base import Struct

from ...host.assembly import element_nodes
from ...host.attachments import notices_of
from ...host.fields import is_hierarchical, n_cell_vertices
from ...host.saving import is_refined
from ...host.stresses import weights_of
from ...host.terms import label
from ...numerics.arrays import Array
from ...numerics.cells.grid import NodeGrid
from ...numerics.kinematics import stored_indices
from ..terms.base import IN_PLANE
from ..terms.traits import Trait, has_trait, terms_with
from .across import across_samples
from .forces import Forces
from .nodal import OFFERS, NodalOutput
from .recovered import Probe, body_of
from .samples import (
    StressSource,
    find_sources,
    has_point_stress,
    solids,
    strain_sample,
    stress_across,
    stress_sample,
)

_COMPONENTS = ('xx', 'yy', 'zz', 'xy', 'xz', 'yz')
_VTK_ORDER = [0, 1, 2, 3, 5, 4]


def post_process(
    out: dict[str, Any], problem: Any, state: Any, extend: bool = False
) -> dict[str, Any]:
    """Add `strain`, `stress`, `arm_stress`, `von_mises_stress` and, in 2D, `stress_zz`.

    It adds `stress_tensor` and `strain_tensor` too, in the layout that ParaView's filters expect.
    With a `dw_viscoelastic_heat` in the equations it also adds `dissipated_power`, per volume.
    Use it as the option 'post_process_hook', or call it from your own. The items are cell means.
    With the output format 'vtu' the file gets recovered values at the nodes in their place.

    Parameters
    ----------
    out
        SfePy's items of output, by name.
    problem, state, extend
        As SfePy gives them to the hook.

    Returns
    -------
    `out`, with the new items. Tensors are stored as xx, yy, zz, xy, xz, yz, or as xx, yy, xy in 2D,
    and the strain's shears are doubled. In a body of revolution `stress_zz` is the hoop stress.
    Those for ParaView are always xx, yy, zz, xy, yz, xz, with no shear doubled.
    At finite strain the stress is Cauchy's, and the strain is logarithmic.
    """
    forces, mesh = Forces(problem), problem.domain.mesh
    sources = find_sources(forces)
    strain = np.zeros((mesh.n_el, mesh.dim * (mesh.dim + 1) // 2))
    total, arms = np.zeros((2, mesh.n_el, 6))
    for sample in (strain_sample(forces, variable) for variable in solids(forces)):
        strain[sample.region.cells] = sample.means()
    across = np.zeros((mesh.n_el, 1))
    for sample in across_samples(forces, sources):
        across[sample.region.cells] = sample.means()
    for source in sources:
        term, cells = source.term, source.term.region.cells
        stress = _cell_stress(forces, source)
        total[cells] += stress
        if has_trait(term, Trait.WHOLE_MATERIAL):
            arms[cells] += stress_sample(forces, source, only_arms=True).means()
        elif has_trait(term, Trait.ARMS):
            arms[cells] += stress

    name = forces.displacements[0]
    region = forces.variables[name].field.region
    # The adaptive linearization writes each item on the whole mesh, into the file of its var_name.
    has_own_files = is_refined(out) or (
        not (out or extend) and problem.linearization.kind == 'adaptive'
    )
    is_split = problem.split_results_by in ('variable', 'region') and not (extend or has_own_files)
    fields = _named(mesh.dim, strain, across, total, arms)
    items = {
        key: Struct(
            name='output_data',
            mode='cell',
            data=(values[region.cells] if is_split else values)[:, None, :, None],
            dofs=None,
            var_name=key if has_own_files else name,
            region_name=region.name,
        )
        for key, values in (fields | _heat_fields(problem)).items()
    }
    if (offers := OFFERS.get(problem)) is not None and sources:
        _offer_nodal_values(offers, {key: items[key] for key in fields}, forces, sources)
    out.update(items)
    return out


def von_mises_squares(stress: Array) -> Array:
    """[row, 1], from rows of xx, yy, zz, xy, xz, yz."""
    normal, shear = stress[:, :3], stress[:, 3:]
    squares = (normal - np.roll(normal, 1, axis=1)) ** 2 / 2 + 3 * shear**2
    return squares.sum(axis=1, keepdims=True)


def _named(dim: int, strain: Array, across: Array, total: Array, arms: Array) -> dict[str, Array]:
    """The fields, from stresses as rows of xx, yy, zz, xy, xz, yz, and in 2D the strain zz."""
    stored, whole = _stored(dim), np.tile(0 * strain[:, :1], 6)  # It is nan outside the solid.
    whole[:, 2:3] = across
    whole[:, stored] = strain
    return {
        'strain': strain,
        'stress': total[:, stored],
        'arm_stress': arms[:, stored],
        'von_mises_stress': np.sqrt(von_mises_squares(total)),
        **({'stress_zz': total[:, 2:3]} if dim == 2 else {}),
        'stress_tensor': total[:, _VTK_ORDER],
        'strain_tensor': whole[:, _VTK_ORDER] * [1, 1, 1, 0.5, 0.5, 0.5],
    }


def _heat_fields(problem: Any) -> dict[str, Array]:
    """With a heat term, the cell means of the power that the arms dissipate per volume."""
    if not terms_with(problem, Trait.ARM_HEAT):
        return {}
    power = np.zeros((problem.domain.mesh.n_el, 1))
    for term in terms_with(problem, Trait.WHOLE_MATERIAL):
        if has_trait(term, Trait.FINITE_LAW):
            power[term.region.cells] = np.nan
        elif term.arm_sets() and (memory := term.memory()) is not None:
            weights = term.operator().weights
            power[term.region.cells, 0] += np.sum(
                memory.power(term) * weights, axis=1
            ) / weights.sum(axis=1)
    return {'dissipated_power': power}


def _stored(dim: int) -> list[int]:
    return {1: [0], 2: IN_PLANE, 3: list(range(6))}[dim]


def _offer_nodal_values(
    offers: NodalOutput, items: dict[str, Any], forces: Forces, sources: list[StressSource]
) -> None:
    problem = forces.problem
    if unknown := [source.term for source in sources if not has_point_stress(source.term)]:
        notices_of(problem.equations).tell(
            'cell means',
            f'the stress of {label(unknown[0])} is known only as a mean over each cell, so the '
            '.vtu files hold cell means, which understate the stress at a surface',
        )
        return
    body, dim = body_of(problem, sources), problem.domain.mesh.dim
    offers.mesh = body.mesh

    @cache
    def fields(grid: NodeGrid) -> dict[str, Array]:
        if body.at_nodes is None or body.at_nodes[0] is not grid:
            body.at_nodes = grid, Probe(body, grid.places)
        probe = body.at_nodes[1]
        total, arms = probe.stress(forces, sources), probe.stress(forces, sources, only_arms=True)
        strain = probe.strain(forces)
        return _named(dim, strain, probe.strain_across(forces, sources, strain), total, arms)

    for key, item in items.items():
        names = [_COMPONENTS[at] for at in (_VTK_ORDER if key.endswith('tensor') else _stored(dim))]
        at_nodes = partial(lambda key, grid: fields(grid)[key], key)
        offers.add(item, at_nodes, names if item.data.shape[2] > 1 else ())


def _cell_stress(forces: Forces, source: StressSource) -> Array:
    """A term's share of the mean stress in its cells, as rows of xx, yy, zz, xy, xz, yz."""
    term = source.term
    if has_trait(term, Trait.WHOLE_MATERIAL | Trait.ANISOTROPIC):
        return stress_sample(forces, source).means()
    if source.plane == 'axisymmetric':
        raise ValueError(
            f'post_process cannot know what {label(term)} adds to the stress of a body of '
            'revolution; write your own hook'
        )
    whole, stress = np.zeros((len(term.region.cells), 6)), _mean_stress(forces, term)
    if stress is not None:
        whole[:, _stored(term.region.dim)] = stress
        if source.plane == 'strain':
            whole[:, 2] = _mean_stress_zz(forces, term, stress)
    return source.sign * whole


def _mean_stress(forces: Forces, term: Any) -> Array | None:
    """[cell, component], or None for a force per volume."""
    virtual, dim = term.get_virtual_variable(), term.region.dim
    nodes, field = element_nodes(term, virtual), virtual.field
    nodal = forces.element_values(term).reshape(len(nodes), dim, -1)
    if is_hierarchical(field):  # A linear function has no share in the higher modes.
        nodes, nodal = nodes[:, : n_cell_vertices(field)], nodal[..., : n_cell_vertices(field)]
    if np.abs(nodal.sum(axis=2)).max() > 1e-6 * np.abs(nodal).max():
        return None
    coors = field.get_coor()[nodes]
    tensor = nodal @ (coors - coors[:, :1]) / term.get_mapping(virtual)[0].volume[:, 0]
    i, j = stored_indices(dim)
    return (tensor[:, i, j] + tensor[:, j, i]) / 2


def _mean_stress_zz(forces: Forces, term: Any, stress: Array) -> Array:
    """A term's stress across the plane in plane strain, from its mean stress in the plane."""
    if has_trait(term, Trait.DEVIATORIC):
        return -stress[:, 0] - stress[:, 1]
    weights = weights_of(term)
    across = stress_across(forces, term, term.sign * stress[:, None])
    return term.sign * np.sum(across * weights, axis=1) / weights.sum(axis=1)
