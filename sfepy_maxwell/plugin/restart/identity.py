"""What a resumed run must agree on: the mesh, the fields, the regions and the materials."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.rigid_body import COMPONENTS, RigidBody
from ...host.curved.mesh import curved_cells
from ...host.fields import cell_vertices, vertex_coordinates
from ...host.materials import materials_of
from ...host.terms import all_terms, cells_of
from ...host.variables import is_added_rate
from ...materials.material import Law
from ...numerics.arrays import Array
from .file import Saved
from .names import old_key, part_names

ROUNDING = 1e-9  # The relative change of a value that still counts as none.
# Values below such a share of the largest may be rounding errors. No relaxation time is one.
NOISY, EXACT = 1e-4, 1e-60


@dataclass(frozen=True, eq=False)
class Identity:
    """A few numbers for each thing that must stay the same, under a name that says what it is."""

    marks: dict[str, Array]
    old: list[tuple[str, Array, bool]]  # For the versions 1 and 2, with whether nothing is noise.

    def saved(self) -> Saved:
        names = sorted(self.marks)
        return {'identity_names': names, 'identity_values': [self.marks[name] for name in names]}


@np.errstate(all='ignore')  # Values that are not finite get their own error.
def _mark(values: Any, floor: float) -> Array:
    """A few numbers that change about as much as any value does relatively, whatever its unit."""
    array = np.asarray(values, dtype=float).ravel()
    largest, count = np.abs(array).max(initial=1e-200), max(array.size, 1)
    scaled, phases = np.arcsinh(array / (floor * largest)), np.arange(1, array.size + 1)
    waves = [np.cos(rate * phases) @ scaled / count**0.5 for rate in (1, 2**0.5)]
    return np.array([array.size, np.log(largest), scaled.sum() / count, *waves])


def _exact_mark(indices: Any) -> Array:
    array = np.asarray(indices, dtype='<i8')
    return np.array([array.size, zlib.crc32(array.tobytes()), 0, 0, 0], float)


def _law_mark(law: Law, factor: float) -> Array:
    """Moduli, times and the rest are each judged against their own kind."""
    shear, volume, shift = law.material.shear, law.volume, law.material.shift
    moduli = np.r_[shear.long_term, shear.moduli, volume.long_term, volume.moduli]
    taus = np.r_[shear.tau, volume.tau]
    rest = law.numbers()[len(moduli) + len(taus) :] / shear.instantaneous
    table = [getattr(shift, name, ()) for name in ('temperatures', 'log_factors')]
    marks = [_mark(factor * moduli, NOISY), _mark(taus, EXACT), _mark(np.r_[1, rest], NOISY)]
    marks += [_mark(column, NOISY) for column in table]
    return np.cos(np.arange(1, len(marks) + 1)) @ np.array(marks)


def _material_data(terms: list[Any]) -> Iterator[tuple[int, Any, str, Any]]:
    """The term's index, the material, and the name and the data of each parameter with numbers."""
    for index, term in enumerate(terms):
        for material, name in materials_of(term):
            data = material.get_data(term.get_qp_key(), name)
            if isinstance(data, Law) or np.asarray(data).dtype.kind in 'fiu':
                yield index, material, name, data


def _has_arms(term: Any) -> bool:
    return hasattr(term, 'arm_sets')


def identity(problem: Any) -> Identity:
    """That of a problem with its present materials."""
    coors, cells = vertex_coordinates(problem), cell_vertices(problem)
    if (curved := curved_cells(problem.domain)) is not None:
        coors = np.r_[coors, np.concatenate(curved.nodes(curved.curved))]
    marks = {'mesh (its coordinates)': _mark(coors, 1.0), 'mesh (its cells)': _exact_mark(cells)}
    old = [
        ('mesh (its coordinates)', _old_mark(coors), False),
        ('mesh (its cells)', _old_mark(cells), False),
    ]
    for variable in problem.equations.variables.iter_state():
        if not is_added_rate(variable):
            key = f'field (of {variable.name})'
            marks[key] = _exact_mark(np.r_[variable.n_dof, variable.field.region.cells])
            old.append((key, _old_mark([variable.n_dof]), False))
    terms = [one for one in all_terms(problem) if any(v.is_state() for v in one.get_variables())]
    names = part_names(terms)
    for term in terms:
        if term.region.kind == 'cell':
            marks[f'region ({term.region.name} has other cells)'] = _exact_mark(cells_of(term))
    for index, material, name, data in _material_data(terms):
        term, key = terms[index], f'material ({material.name}.{name} in {names[index]})'
        values = term.sign * (data.numbers() if isinstance(data, Law) else np.asarray(data))
        is_exact = isinstance(data, Law) or (_has_arms(term) and name == materials_of(term)[-1][1])
        if isinstance(data, Law):
            marks[key] = _law_mark(data, term.sign)
        else:
            marks[key] = _mark(values, EXACT if is_exact else NOISY)
        old.append((old_key(term, material, name), _old_mark(values), is_exact))
    return Identity(marks | dict(_joint_marks(problem)), old)


def _joint_marks(problem: Any) -> Iterator[tuple[str, Array]]:
    """Those of the ties and of the rigid bodies, whose motions and loads may go on in any way."""
    for lcbc in problem.lcbcs or ():
        name, body = f'lcbcs[{lcbc.name!r}]', next(iter(lcbc.arguments or ()), None)
        if lcbc.kind in ('tie', 'attach'):
            vertices = np.concatenate([one.vertices for one in lcbc.regions if one is not None])
            yield f'joint ({name})', _exact_mark(np.sort(vertices))
        if isinstance(body, RigidBody):
            point = 0.0 if body.point is None else body.point
            masses = np.r_[body.mass, body.inertia.ravel()]
            is_free = [one in body.load for one in COMPONENTS]
            yield f'rigid body (the point of {name})', _mark(np.r_[point], 1.0)
            yield f'rigid body (the mass of {name})', _mark(masses, EXACT)
            yield f'rigid body (the free components of {name})', _exact_mark(is_free)


def check_identity(saved: Saved, own: Identity) -> None:
    """Refuse a file of another model, and name what differs."""
    theirs = dict(zip(map(str, saved['identity_names']), saved['identity_values'], strict=True))
    agrees: dict[str, bool] = {}
    if saved['version'] < 3:
        # Where several terms had one name, the file holds the mark of the last.
        for name, mark, is_exact in own.old:
            is_same = name in theirs and _is_old_mark(theirs[name], mark, is_exact)
            agrees[name] = agrees.get(name, False) or is_same
    else:
        for name, mark in own.marks.items():
            agrees[name] = name in theirs and not np.any(np.abs(theirs[name] - mark) > ROUNDING)
    for name in [*agrees, *theirs]:
        # A region that only one of them uses has a material, which names the change, or no state.
        is_shared = name in agrees and name in theirs
        if not agrees.get(name) and (is_shared or not name.startswith('region')):
            raise ValueError(
                f'{saved["filename"]} was saved with another {name}; it cannot be '
                'resumed with this description'
            )


@np.errstate(invalid='ignore')
def _old_mark(values: Any) -> Array:
    """As in the format versions 1 and 2."""
    array = np.asarray(values, dtype=float).ravel()
    phases = np.arange(1, array.size + 1)
    logs = np.log(np.abs(array) + 1e-9 * np.abs(array).max(initial=1e-290))
    return np.array(
        [array.size, np.abs(array).sum(), np.cos(phases) @ array, np.sin(phases * 2**0.5) @ logs]
    )


def _is_old_mark(old: Array, new: Array, is_exact: bool) -> bool:
    """The logarithms show small values, and can be judged strictly where none of those is noise."""
    in_logs = (1e-11 if is_exact else 1e-5) * old[0] ** 0.5
    return not np.any(np.abs(old - new) > [0, 1e-12 * old[1], 1e-12 * old[1], in_logs])
