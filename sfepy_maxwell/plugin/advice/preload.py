"""Finding vibrations whose stiffness a preload would change, which small-strain terms ignore."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...host.stresses import has_known_stress, stress_of
from ...host.terms import all_terms, arguments_of, is_over_solid_cells, tested_name
from ...numerics.arrays import Array
from ...numerics.frequency.cycle import Cycle
from ...numerics.kinematics import StrainOperator, stored_indices, strain_basis
from ...numerics.laws.weights import harmonic_response
from ...numerics.results.second_order import geometric_stiffness
from ..model.unknowns import equation_sign, find_roles
from ..terms.base import StressTerm
from ..terms.traits import Trait, has_trait
from .solids import Temperatures, operator_of, swelling_of

LIMIT = 0.05  # The share by which a preload may change a stiffness, and so a squared frequency.
CURE = 'Terms at small strain ignore that; use dw_tl_viscoelastic, which includes the preload'


class Prestress:
    """The stress of the small-strain terms in a relaxed state x, with unknowns at `slices`."""

    def __init__(
        self, problem: Any, slices: dict[str, slice], x: Array, temperatures: Temperatures
    ) -> None:
        merged: dict[tuple[StrainOperator, str], Array] = {}
        for operator, name, stress in _stresses(problem, slices, x, temperatures):
            merged[operator, name] = merged.get((operator, name), 0) + stress
        self._parts = [
            (operator, slices[name], stress)
            for (operator, name), stress in merged.items()
            if stress.any()
        ]

    def __bool__(self) -> bool:
        return bool(self._parts)

    def stiffness(self, shapes: Array) -> Array:
        """[shape, shape]: the Hermitian matrix that it adds for complex shapes [shape, DOF]."""
        count, parts = len(shapes), np.r_[shapes.real, shapes.imag]
        real = sum(
            geometric_stiffness(operator, stress, parts[:, dofs])
            for operator, dofs, stress in self._parts
        )
        mixing = np.r_[np.eye(count), 1j * np.eye(count)]
        return mixing.conj().T @ real @ mixing


def doubt_about_modes(prestress: Prestress, poles: Array, shapes: Array) -> str | None:
    """A warning if the preload would move any of these modes, whose shapes have a unit mass."""
    squares = np.abs(poles) ** 2
    ratios = np.linalg.eigvalsh(np.diag(squares) + prestress.stiffness(shapes)) / squares
    if not len(moved := np.flatnonzero(np.abs(ratios - 1) > LIMIT)):
        return None
    ratio, hertz = ratios[moved[0]], poles[moved[0]].imag / (2 * np.pi)
    effect = f'move to about {hertz * ratio**0.5:.3g} Hz' if ratio > 0 else 'buckle'
    return f'under the stress of its preload, the mode at {hertz:.4g} Hz would {effect}. {CURE}'


def doubt_about_cycle(prestress: Prestress, cycle: Cycle, shapes: Array) -> str | None:
    """The same for a cycle, whose harmonics are `shapes` as full vectors."""
    system, work = cycle.solver.system, 0.0
    for omega, x in zip(cycle.omega * cycle.orders[1:], shapes, strict=True):
        stiffness = system.with_arms(partial(harmonic_response, omega))
        # A body that moves rigidly has only its inertia to compare with.
        for matrix in (stiffness, [(1e-4 * omega**2, system.mass)]):
            work += abs(
                sum(factor * (y @ (part @ y)) for factor, part in matrix for y in (x.real, x.imag))
            )
    added = np.trace(prestress.stiffness(shapes)).real
    if not abs(added) > LIMIT * work > 0:
        return None
    return (
        'the stress of the preload, from the mean load or the temperature, would change the '
        f'stiffness against the vibration by about {added / work:+.0%}. {CURE}'
    )


def _stresses(
    problem: Any, slices: dict[str, slice], x: Array, temperatures: Temperatures
) -> Iterator[tuple[StrainOperator, str, Array]]:
    """Each term's points, the name of its displacement, and its stress [cell, point, 3, 3]."""
    roles = find_roles(problem, problem.get_solver().conf.get('var_names', None))
    for term in all_terms(problem):
        virtual, arguments, dim = term.get_virtual_variable(), arguments_of(term), term.region.dim
        name = roles[tested_name(term)].of
        if (
            not (is_over_solid_cells(term) and virtual.n_components == dim > 1)
            or has_trait(term, Trait.FINITE_LAW)
            or any(one.derivative for one in arguments)
            or any(one.variable.is_state() and one.name not in slices for one in arguments)
        ):
            continue
        vectors = [x[slices[one.name]] if one.name in slices else None for one in arguments]
        if isinstance(term, StressTerm):
            operator, is_whole = term.operator(), has_trait(term, Trait.WHOLE_MATERIAL)
            if vectors[0] is None or (has_trait(term, Trait.ARMS) and not is_whole):
                continue
            strain = operator.strain(vectors[0])
            strain[..., -1] -= swelling_of(term, temperatures)
            moduli = term.present_long_term() if is_whole else term.tangent()
            stress = np.tensordot(operator.stress(strain, *moduli), strain_basis(operator.plane), 1)
        elif has_known_stress(term):
            variable, vector = (arguments[-1].variable, vectors[-1]) if arguments else (None, None)
            if variable is not None and vector is None:
                vector = variable()
            operator, stored = operator_of(term, virtual), stress_of(term, variable, vector)
            stress, (rows, columns) = np.zeros((*stored.shape[:2], 3, 3)), stored_indices(dim)
            stress[..., rows, columns] = stress[..., columns, rows] = stored
        else:
            continue
        yield operator, name, term.sign * equation_sign(problem, roles, name) * stress
