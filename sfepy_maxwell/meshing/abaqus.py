"""Abaqus's .inp files.

meshio's reader is not used: it skips surfaces and instances, keeps only the last *NODE block and
gives sets to the wrong elements.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..common.messages import listing, warn
from .assembly import Assembly
from .contents import SHAPES, Contents, Group, Tie
from .element_types import ElementType
from .keywords import JOINTS, TIES, Keyword, numbers, read_keywords
from .mixed import as_rows_of, brick_face, from_blocks
from .sets import Label, NamedSet, combine
from .ties import find_joint, join
from .topology import Topology, keys

# The corners of the faces S1, S2, ...
_FACES: dict[str, list[tuple[int, ...]]] = {
    'triangle': [(0, 1), (1, 2), (2, 0)],
    'quad': [(0, 1), (1, 2), (2, 3), (3, 0)],
    'tetra': [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)],
    'pyramid': [(0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)],
    'wedge': [(0, 1, 2), (3, 5, 4), (0, 3, 4, 1), (1, 4, 5, 2), (2, 5, 3, 0)],
    'hexahedron': [
        (0, 1, 2, 3),
        (4, 7, 6, 5),
        (0, 4, 5, 1),
        (1, 5, 6, 2),
        (2, 6, 7, 3),
        (3, 7, 4, 0),
    ],
}
# With these, a tie joins only some nodes of its surfaces, or joins them across a sector.
_PARTIAL_TIES = ('CYC', 'MUL', 'TIEDN', 'UNREADABLE')


def read_abaqus(path: Path) -> Contents:
    keywords = read_keywords(path)
    model = Assembly(keywords)
    if not model.elements:
        raise ValueError('it has no *ELEMENT, outside its parts or in an instance of one')
    numbering = _Numbering(model)
    numbering.add_groups()
    mesh = numbering.mesh

    joints, ties, loose = [], [], set()
    for scope, keyword in model.later:
        for sides in numbering.tied_surfaces(scope, keyword) if keyword.name in TIES else ():
            if not sides:
                loose.add(keyword.name)
            elif (joint := find_joint(mesh.points, *(side.members for side in sides))) is not None:
                joints.append(joint)
            else:
                places = (len(mesh.groups), len(mesh.groups) + 1)
                ties.append(Tie(keyword.options.get('NAME') or 'tie', places, _reach(keyword)))
                mesh.groups.extend(sides)
    mesh.groups.extend(numbering.sections(path.name))
    mesh = replace(mesh, ties=tuple(ties))
    if skipped := sorted({keyword.name for keyword in keywords} & set(JOINTS) - set(TIES) | loose):
        warn(
            f'{path.name}: only the solid mesh and its names are read, not '
            + ', '.join(f'*{name}' for name in skipped)
            + '; a tie is read only if it bonds the whole of two surfaces of the solid'
            * ('TIE' in skipped)
        )
    if numbering.left_out:
        counts = Counter(model.elements[label][0] for label in numbering.left_out)
        warn(
            f'{path.name}: these are not part of the solid, and are left out: '
            + listing([f'{count} {kind.name} ({kind.family})' for kind, count in counts.items()])
            + f', with the sets {listing(numbering.emptied)}' * bool(numbering.emptied)
        )
    if mesh.dim == 2:
        _tell_of_depths(numbering.kinds, numbering.thicknesses, path.name)
    return join(mesh, joints) if joints else mesh


def _tell_of_depths(kinds: set[ElementType], thicknesses: set[float], source: str) -> None:
    """Warn of what a deck says about the third dimension of a 2D mesh."""
    axisymmetric = sorted(kind.name for kind in kinds if 'AX' in kind.name)
    plane = sorted(kind.name for kind in kinds if 'AX' not in kind.name)
    if axisymmetric and plane:
        warn(
            f'{source}: it mixes the axisymmetric elements {listing(axisymmetric)} with the plane '
            f'{listing(plane)}, which the mesh does not record. A model is axisymmetric as a whole '
            "or not at all: give all materials to_law('axisymmetric'), or it is taken as plane"
        )
    elif axisymmetric:
        warn(
            f'{source}: {", ".join(axisymmetric)} elements are axisymmetric, which the mesh '
            "does not record: give the materials to_law('axisymmetric'), or it is taken as plane"
        )
    if not axisymmetric and {'CPE', 'CPS'} <= {name[:3] for name in plane}:
        warn(
            f'{source}: it mixes plane strain and plane stress ({listing(plane)}), which the mesh '
            "does not record: give each material to_law('strain') or to_law('stress')"
        )
    if not axisymmetric and len(thicknesses) > 1:
        found = listing([f'{one:g}' for one in sorted(thicknesses)])
        warn(
            f'{source}: its sections have the thicknesses {found}, which the mesh does not record. '
            "All results are per unit of thickness, so multiply each part's moduli and density by "
            'its own'
        )


def _reach(tie: Keyword) -> float | None:
    """A tie's POSITION TOLERANCE. A tied contact pair has ADJUST for it, which may name a set."""
    full = 'POSITIONTOLERANCE' if tie.name == 'TIE' else 'ADJUST'
    for name, value in tie.options.items():
        with suppress(ValueError):
            if name and full.startswith(name) and 0 < (reach := numbers([value], 1)[0]) < np.inf:
                return reach
    return None


def _cell_kinds(model: Assembly) -> set[ElementType]:
    """The solids of the highest dimension. In a plane mesh, flat shells stand for solids too.

    Gmsh writes a quadrilateral of nine nodes as a membrane, also among plane solids.
    """
    kinds = {kind for kind, _ in model.elements.values()}
    dims = {kind: SHAPES[kind.shape][0] for kind in kinds if kind.shape}
    solids = {kind for kind in kinds if kind.family == 'solid'}
    if volumes := {kind for kind in solids if dims[kind] == 3}:
        return volumes
    sheets = {kind for kind in dims if dims[kind] == 2 and (kind.family == 'shells' or not solids)}
    points = [
        model.nodes.get((scope, node), [0.0] * 3)
        for (scope, _), (kind, nodes) in model.elements.items()
        if kind in sheets
        for node in nodes
    ]
    with np.errstate(all='ignore'):
        if points and abs(np.array(points)[:, 2]).max() <= 1e-9 * np.ptp(points, axis=0).max():
            return solids | sheets
    if solids:
        return solids
    families = ' and '.join(sorted({kind.family for kind in kinds}))
    raise ValueError(
        f'it has only {families} ({listing(sorted({kind.name for kind in kinds}))}), and no solid '
        'elements, such as C3D10 or CPE4'
    )


class _Numbering:
    """Turns labels into indices of nodes and cells.

    Shells, beams and trusses that lie on the cells name their faces or edges. All other elements
    that are not cells are `left_out`, and the sets that held only those are `emptied`.
    """

    def __init__(self, model: Assembly) -> None:
        self.model = model
        self.node_index = {label: index for index, label in enumerate(model.nodes)}
        self.kinds = _cell_kinds(model)
        labels = [label for label, (kind, _) in model.elements.items() if kind in self.kinds]
        self.cell_index = {label: index for index, label in enumerate(labels)}
        blocks = [
            (str(kind.shape), np.array([self.nodes(label) for label in run]))
            for kind, run in itertools.groupby(labels, lambda label: model.elements[label][0])
        ]
        self.mesh = from_blocks(np.array(list(model.nodes.values())), blocks, 'abaqus')
        self.topology = Topology(self.mesh)
        self.skins = self._skins()
        self.left_out = {
            label: None
            for label in model.elements
            if label not in self.cell_index and label not in self.skins
        }
        self.emptied: list[str] = []
        self.thicknesses: set[float] = set()
        self._combined: dict[int, Group] = {}
        for target, operation, parts in model.combined:
            self._combined[id(target)] = self._combination(operation, parts)

    def _skins(self) -> dict[Label, tuple[int, np.ndarray]]:
        """The dimension and the corners of each element that is a face or an edge of a cell."""
        by_shape = defaultdict(list)
        for label, (kind, nodes) in self.model.elements.items():
            is_lower = kind.shape and SHAPES[kind.shape][0] < self.mesh.dim
            if is_lower and all((label[0], node) in self.node_index for node in nodes):
                by_shape[str(kind.shape)].append(label)
        skins = {}
        for shape, labels in by_shape.items():
            dim, count = SHAPES[shape]
            # A line of three nodes has its middle one in the middle.
            ends = [
                [row[0], row[-1]] if dim == 1 else row[:count] for row in map(self.nodes, labels)
            ]
            if (rows := as_rows_of(self.mesh, dim, np.array(ends))) is not None:
                around = zip(labels, rows, self.topology.around(dim, rows), strict=True)
                skins.update({label: (dim, row) for label, row, cells in around if cells})
        return skins

    def add_groups(self) -> None:
        """The groups come in the order in which they may claim a name."""
        model = self.model
        model.budget.spend('regions', sum(1 for kind in model.sets for _ in self.named(kind)))
        surfaces = [self.surface(name, found) for name, found in self.named('SURFACE')]
        elements = [(name, model.existing('ELSET', found)) for name, found in self.named('ELSET')]
        # Abaqus/CAE and Gmsh write a set twice under one name: its elements and their nodes.
        twins = {name.upper(): labels for name, labels in elements}
        node_sets = []
        for name, found in [*self.named('NODESURFACE'), *self.named('NSET')]:
            labels = set(model.existing('NSET', found))
            twin = twins.get(name.upper())
            if twin is None or labels != {
                (label[0], node) for label in twin for node in model.elements[label][1]
            }:
                nodes = sorted(self.node_index[label] for label in labels)
                node_sets.append(Group(name, None, np.array(nodes, dtype=int)))
        bodies = [group for name, labels in elements for group in self.split(name, labels)]
        self.mesh.groups.extend([*surfaces, *node_sets, *bodies])

    def named(self, kind: str) -> Iterator[tuple[str, NamedSet]]:
        """The sets that are not internal, the model's own first."""
        for found in sorted(self.model.sets[kind].items.values(), key=lambda x: x.scope != ''):
            if not found.internal:
                yield self._name(found), found

    def _name(self, found: NamedSet) -> str:
        """A part's sets take their instance's name in front if there are several instances."""
        instances = self.model.instances
        has_prefix = found.scope and len(instances.items) > 1
        return f'{instances.get(found.scope)}_{found.name}' if has_prefix else found.name

    def nodes(self, label: Label) -> list[int]:
        try:
            return [self.node_index[label[0], node] for node in self.model.elements[label][1]]
        except KeyError as error:
            raise ValueError(
                f'element {label[1]} uses node {error.args[0][1]}, which is not defined'
            ) from None

    def split(self, name: str, labels: list[Label]) -> list[Group]:
        """A group for each dimension that the elements have."""
        if labels and all(label in self.left_out for label in labels):
            self.emptied.append(repr(name))
            return []
        cells = [self.cell_index[label] for label in labels if label in self.cell_index]
        rows = defaultdict(list)
        for dim, row in (self.skins[label] for label in labels if label in self.skins):
            rows[dim].append(row)
        return [
            *(
                [Group(name, self.mesh.dim, np.array(cells, dtype=int))]
                if cells or not rows
                else []
            ),
            *(Group(name, dim, np.array(rows[dim])) for dim in sorted(rows)[::-1]),
        ]

    def sections(self, source: str) -> list[Group]:
        """The cells of each material, under its name. It also notes their `thicknesses`."""
        names: dict[str, str] = {}
        cells: dict[str, list[int]] = defaultdict(list)
        for scope, keyword in self.model.later:
            material, elset = (keyword.options.get(name) for name in ('MATERIAL', 'ELSET'))
            if keyword.name == 'SOLIDSECTION' and material and elset:
                try:
                    found = self.model.look_up('ELSET', scope, elset)
                except ValueError:
                    warn(f'{source}: the section in {keyword.place} names no set of the mesh')
                    continue
                name = names.setdefault(material.upper(), material)
                labels = self.model.existing('ELSET', found)
                own = [self.cell_index[each] for each in labels if each in self.cell_index]
                cells[name] += own
                with suppress(ValueError):
                    if own:  # The section of a truss has its area there.
                        self.thicknesses.add(numbers(next(keyword.rows, [])[:1], 1)[0] or 1.0)
        return [
            Group(name, self.mesh.dim, np.unique(members), is_section=True)
            for name, members in cells.items()
            if members
        ]

    def surface(self, name: str, found: NamedSet) -> Group:
        if id(found) in self._combined:
            return replace(self._combined[id(found)], name=name)
        mesh = self.mesh
        rows, owners, whole = [], [], []
        for label, face in found.items:
            cell = self.cell_index.get(label)
            skin = self.skins.get(label)
            if cell is None and not (skin and skin[0] == mesh.dim - 1):
                continue
            if skin and face in ('', 'SPOS', 'SNEG'):
                rows.append(skin[1][:: -1 if face == 'SNEG' else 1])
            elif cell is not None and not face:
                whole.append(cell)
            elif cell is not None and (places := self._face(label, face)):
                # A collapsed cell has faces that are only edges.
                if len(set(row := mesh.corners[cell, places])) >= mesh.dim:
                    rows.append(row)
                    owners.append(cell)
            else:
                raise ValueError(
                    f'the surface {name!r} names the face {face[:60]} of element '
                    f'{label[1]}, which has none of that name'
                )
        if whole:  # With no face named, those are meant that lie on the outside.
            facets, cells = self.topology.entities(mesh.dim - 1, mesh.corners[whole])
            outer = self.topology.is_single(facets) & np.isin(cells, whole)
            rows += list(facets[outer])
            owners += cells[outer].tolist()
        members = np.array(rows, dtype=int)
        return Group(
            name, mesh.dim - 1, members, np.array(owners) if len(owners) == len(rows) else None
        )

    def _combination(self, operation: str, parts: list[NamedSet]) -> Group:
        """The two sides of an inner facet are different faces."""
        faces = []
        for part in parts:
            group = self.surface(part.name, part)
            around = group.owners
            if around is None:
                around = np.array(
                    [x[0] if len(x) == 1 else -1 for x in self.topology.find(group)], dtype=int
                )
            names = zip(keys(group.members), around.tolist(), strict=True)
            faces.append(dict(zip(names, group.members, strict=True)))
        chosen = combine(operation, faces, self.model.budget)
        owners = np.array([owner for _, owner in chosen], dtype=int)
        members = np.array(list(chosen.values()), dtype=int)
        return Group('', self.mesh.dim - 1, members, None if -1 in owners else owners)

    def _face(self, label: Label, face: str) -> list[int] | None:
        """Where the corners of an element's face are in its row of the mesh."""
        shape = str(self.model.elements[label][0].shape)
        faces = {f'S{number}': corners for number, corners in enumerate(_FACES[shape], 1)}
        if face not in faces:
            return None
        return brick_face(shape, faces[face]) if self.mesh.kinds else list(faces[face])

    def tied_surfaces(self, scope: str, keyword: Keyword) -> Iterator[list[Group]]:
        """Each pair of surfaces that the keyword ties, or an empty list for what is not read."""
        options = keyword.options
        is_tie = keyword.name == 'TIE' or 'TIED' in options
        is_partial = any(name.startswith(_PARTIAL_TIES) for name in options)
        if not is_tie or is_partial or not any(keyword.rows):
            yield []
            return
        for row in keyword.rows:
            sides = [side for word in row[:2] if (side := self._facets(scope, word))]
            cost = 1000 + 10 * sum(len(side.members) for side in sides)
            self.model.budget.spend('members of sets', cost)
            yield sides if len(sides) == 2 and all(x.members.size for x in sides) else []

    def _facets(self, scope: str, word: str) -> Group | None:
        """Those of a surface, or the outer ones between its nodes."""
        for kind in ('SURFACE', 'NODESURFACE'):
            try:
                found = self.model.look_up(kind, scope, word)
            except ValueError:
                continue
            if kind == 'SURFACE':
                return self.surface(self._name(found), found)
            nodes = [self.node_index[label] for label in self.model.existing('NSET', found)]
            rows = self.topology.entities(self.mesh.dim - 1, np.array(nodes, dtype=int))[0]
            rows = rows[self.topology.is_single(rows)]
            # A node that is on no whole facet would be left untied.
            if len(np.unique(rows)) == np.sum(self.topology.is_vertex[nodes]):
                return Group(self._name(found), self.mesh.dim - 1, rows)
        return None
