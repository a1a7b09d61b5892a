"""Read a Gmsh or Abaqus file as a SfePy mesh and its named regions."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from sfepy.discrete.fem import Mesh

from ..common.files import PathLike
from ..common.messages import listing, located, warn
from ..host.node_sets import OF_FACES
from . import selectors
from .abaqus import read_abaqus
from .cells import check_overlaps, has_named_joints, oriented_corners, pieces_of, tidy
from .contents import Contents, Group, decode
from .curved import with_shape
from .cutting import cut
from .gmsh import read_gmsh
from .higher_nodes import bulges_of, curvature_of
from .limits import SizeBudget
from .names import region_names
from .ties import condition_lines
from .topology import Topology, keys

_READERS = {'.msh': read_gmsh, '.msh2': read_gmsh, '.msh4': read_gmsh, '.inp': read_abaqus}


def read_mesh(
    path: PathLike, *, curved: bool = False, scale: float = 1
) -> tuple[Mesh, dict[str, Any]]:
    """Read a mesh and its named regions, for a description or for SfePy's Python interface.

    Parameters
    ----------
    path
        A Gmsh .msh or an Abaqus .inp file. CalculiX's decks may be named .msh too.
    curved
        Whether cells of the second order keep their shape. Otherwise they keep only their corners,
        and a `MaxwellWarning` says so. A displacement on curved cells must be of order 2 or higher.
    scale
        The factor of the file's lengths: 1e-3 turns millimetres into metres.

    Returns
    -------
    mesh
        SfePy's mesh. Cells of several shapes are cut into triangles or tetrahedra, and a cell that
        its curvature folds is straightened. A `MaxwellWarning` tells of either.
    regions
        SfePy's definitions of the regions by name, in an order in which they can be made.

    Examples
    --------
    In a description::

        filename_mesh, regions = read_mesh(Path(__file__).parent / 'part.msh', curved=True)
        regions['Omega'] = 'all'
    """
    path = Path(path)
    if isinstance(scale, bool) or not isinstance(scale, Real) or not 0 < float(scale) < np.inf:
        raise ValueError(f'read_mesh: scale must be a positive number, such as 1e-3, not {scale!r}')
    if not isinstance(curved, bool | np.bool_):
        raise ValueError(f'read_mesh: curved must be True or False, not {curved!r}')
    if path.suffix.lower() not in _READERS:
        raise ValueError(
            f'{path}: read_mesh reads Gmsh .msh and Abaqus .inp files; give any '
            'other file to SfePy by its name'
        )
    if not path.exists():
        raise FileNotFoundError(
            f'there is no mesh file {path.resolve()}; for one beside a '
            f'description, write Path(__file__).parent / {path.name!r}'
        )
    with located(path):
        if not path.is_file():
            raise ValueError('this is not a file')
        contents = tidy(_scaled(_reader(path)(path), float(scale)))
        SizeBudget().spend('regions', len(contents.groups))
        contents = _with_usable_groups(Topology(contents), path.name)
        curvature = curvature_of(contents, path.name) if curved else None
        contents = cut(contents, path.name) if contents.kinds else contents
        corners = oriented_corners(contents, path.name)
        check_overlaps(contents, corners, path.name)
        if contents.most_nodes and not curved:
            warn(
                f'{path.name}: its second-order or higher cells, of {contents.most_nodes} nodes, '
                f'keep only their {corners.shape[1]} corner vertices, so curved faces become flat. '
                "To keep their shape, give read_mesh curved=True, and set the field's order to 2"
            )
        mesh, regions = _convert(contents, corners, path)
        if curvature is not None:
            mesh = with_shape(mesh, bulges_of(curvature, contents, corners), path.name)
        return mesh, regions


def _reader(path: Path) -> Callable[[Path], Contents]:
    """CalculiX's preprocessor names its decks as Gmsh does its files."""
    with path.open('rb') as file:
        is_deck = decode(file.read(4096)).lstrip().startswith('*')
    return read_abaqus if is_deck else _READERS[path.suffix.lower()]


def _scaled(contents: Contents, scale: float) -> Contents:
    ties = tuple(replace(tie, reach=tie.reach and scale * tie.reach) for tie in contents.ties)
    with np.errstate(over='ignore'):
        return replace(contents, points=scale * contents.points, ties=ties)


def _convert(contents: Contents, corners: np.ndarray, path: Path) -> tuple[Mesh, dict[str, Any]]:
    vertices = np.unique(contents.corners)
    corners = np.searchsorted(vertices, corners)
    topology = Topology(contents)
    groups = [group for group in contents.groups if not group.is_section]
    parents = _add_sides(topology, groups, path.name)
    count = len(groups)
    groups += [group for group in contents.groups if group.is_section]
    kinds, given = [_kind(group, contents.dim) for group in groups], [each.name for each in groups]
    names = region_names(given[:count], kinds[:count])
    names += region_names(given[count:], kinds[count:], used=names)
    if changed := [
        f'the {kind} region {group.name!r} is {name}'
        for group, kind, name in zip(groups, kinds, names, strict=True)
        if name != group.name
    ]:
        warn(
            f'{path.name}: a region needs a name of its own, of letters, digits and underscores, '
            f'so {listing(changed, 100)}'
        )

    if contents.ties:
        warn(
            f'{path.name}: the meshes of its tied surfaces do not match, so they are not bonded '
            'until you add this to lcbcs, with the name of your displacement for u:\n    '
            + '\n    '.join(condition_lines(contents.ties, names))
        )

    numbers = selectors.cell_groups(
        len(corners), [group for group in groups if group.dim == contents.dim]
    )
    regions: dict[str, Any] = {}
    sets = {}
    # An inner surface needs its side to be made before it.
    sides = set(parents.values())
    for index in sorted(range(len(groups)), key=lambda index: index not in sides):
        group, kind, name = groups[index], kinds[index], names[index]
        if kind == 'cell':
            regions[name] = selectors.union(
                [f'cells of group {number}' for number in np.unique(numbers[group.members])], '+c'
            )
            continue
        sets[name] = np.unique(group.members)
        pieces = [] if kind == 'vertex' else selectors.vertex_sets(topology, group)
        # No region's name starts with an underscore.
        parts = (
            {f'_{name}_{number}': piece for number, piece in enumerate(pieces)}
            if len(pieces) > 1 or group.faces is not None
            else {name: sets[name]}
        )
        if group.faces is not None:
            sets[name] = np.union1d(sets[name], group.faces)
            pieces = selectors.vertex_sets(topology, Group(name, 2, group.faces))
            parts |= {f'{OF_FACES}{name}_{number}': piece for number, piece in enumerate(pieces)}
        sets.update(parts)
        select = selectors.union(
            [f'vertices of set {part}' for part in parts], '+s' if kind == 'facet' else '+e'
        )
        regions[name] = (select, kind, *([names[parents[index]]] if index in parents else []))

    mesh = Mesh.from_data(
        path.stem,
        contents.points[vertices],
        None,
        [corners],
        [numbers],
        [f'{contents.dim}_{corners.shape[1]}'],
        {name: np.searchsorted(vertices, nodes).astype(np.uint32) for name, nodes in sets.items()},
    )
    # A refinement must add no vertices between these.
    mesh.point_sets = {name for name, kind in zip(names, kinds, strict=True) if kind == 'vertex'}
    if count := (numbered := pieces_of(corners, len(vertices))).max():
        message = (
            f'{path.name}: the mesh has {count + 1} pieces that share no vertices, so nothing '
            'holds them together. If they are bonded, join their surfaces by a tie in lcbcs, or '
            "merge them where they are meshed. If they touch, give them the kind 'contact'"
        )
        surfaces = [
            mesh.nodal_bcs[name] for name, kind in zip(names, kinds, strict=True) if kind == 'facet'
        ]
        if has_named_joints(mesh.coors, numbered, surfaces):
            mesh.unless_tied = message  # The run will tell, if no condition joins two regions.
        else:
            warn(message)
    return mesh, regions


def _kind(group: Group, dim: int) -> str:
    return {0: 'vertex', 1: 'edge', dim - 1: 'facet', dim: 'cell'}[group.dim or 0]


def _with_usable_groups(topology: Topology, source: str) -> Contents:
    """The groups that lie on the cells, with sets of nodes turned into what they span."""
    mesh = topology.mesh
    is_vertex, is_node = topology.is_vertex, topology.is_node
    groups: dict[object, tuple[int, Group]] = {}
    places = {}
    for index, group in enumerate(mesh.groups):
        if not group.dim:
            nodes, is_set = np.unique(group.members), group.dim is None
            group = (
                topology.span(group)
                if is_set
                else replace(group, members=nodes[is_vertex[nodes], None])
            )
            if is_vertex[nodes].any():
                if count := np.sum(~is_node[nodes]):
                    warn(f'{source}: {group.name!r} loses {count} nodes that belong to no cell')
                if is_set and (count := topology.count_unspanned(nodes, group)):
                    warn(
                        f'{source}: {group.name!r} loses {count} of its {len(nodes)} nodes, which '
                        'lie on edges or faces that it holds only in part. So a support there is '
                        "smaller than the deck's; let the set end on the borders of the cells"
                    )
        if not group.members.size:
            warn(
                f'{source}: {group.name!r} is left out, because it has no cell, face, edge or '
                'corner vertex of the mesh'
            )
            continue
        if group.dim is None:
            warn(
                f'{source}: the nodes of {group.name!r} are not all on whole faces or edges, so '
                'the region holds only vertices, and no nodes of a higher-order field between '
                'them'
            )
        elif 0 < group.dim < mesh.dim:
            topology.find(group)
        # A surface and the set of its nodes are often one group.
        members = group.members.reshape(len(group.members), -1)
        content = (
            np.unique(members).tobytes()
            if members.shape[1] == 1
            else frozenset(keys(members) + ([] if group.faces is None else keys(group.faces)))
        )
        places[index], _ = groups.setdefault((group.name, group.dim, content), (len(groups), group))
    ties = tuple(replace(tie, sides=tuple(places[x] for x in tie.sides)) for tie in mesh.ties)
    return replace(mesh, groups=[group for _, group in groups.values()], ties=ties)


def _add_sides(topology: Topology, groups: list[Group], source: str) -> dict[int, int]:
    """The index of each inner surface's parent. New parents are appended to the groups."""
    dim = topology.mesh.dim
    bodies = selectors.Bodies(
        len(topology.mesh.cells), [each for each in groups if each.dim == dim]
    )
    places = {id(group): index for index, group in enumerate(groups)}
    parents = {}
    for index, group in enumerate(list(groups)):
        parent = selectors.side(topology, group, bodies) if group.dim == dim - 1 else None
        if parent is None:
            continue
        if id(parent) not in places:
            places[id(parent)] = len(groups)
            groups.append(parent)
        parents[index] = places[id(parent)]
        if count := selectors.count_two_sided(topology, group, parent):
            warn(
                f'{source}: {count} facets of {group.name!r} are seen from both sides, so an '
                'integral counts them twice; name each side or each flat part by itself'
            )
    return parents
