"""The stress of each term of the momentum balance, at the term's own quadrature points."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sfepy.discrete import Integral

from ...common.messages import check_choice
from ...host.materials import materials_of, other_parameter
from ...host.strains import volume_degree
from ...host.stresses import at_points, has_known_stress, stress_of, weights_of
from ...host.terms import arguments_of, is_over_solid_cells, label, material_values
from ...numerics.arrays import Array
from ...numerics.finite.deformation import logarithmic_strain
from ..model.geometry import plane_of
from ..terms.base import IN_PLANE, StressTerm
from ..terms.traits import Trait, has_trait
from .forces import Forces


@dataclass(frozen=True, eq=False)
class Sample:
    """Values at the quadrature points of a region's cells."""

    region: Any
    integral: Any
    weights: Array  # [cell, point]
    values: Array  # [cell, point, component]
    degree: int  # That of the polynomials which the values can follow in a cell.
    pressure_degree: int  # The same for a stress's pressure, which may be coarser.

    def means(self) -> Array:
        """[cell, component]"""
        shares = self.weights / self.weights.sum(axis=1, keepdims=True)
        return np.einsum('cq,cqk->ck', shares, self.values)


@dataclass(frozen=True, eq=False)
class StressSource:
    """A term that may carry stress, with its sign in the momentum balance and its hypothesis."""

    term: Any
    sign: float
    plane: str | None


def solids(forces: Forces) -> list[Any]:
    """The displacements whose cells fill the plane or the space."""
    variables = [forces.variables[name] for name in forces.displacements]
    return [
        one
        for one in variables
        if one.n_components == one.field.region.tdim == one.field.region.dim
    ]


def find_sources(forces: Forces) -> list[StressSource]:
    """The terms over cells in the momentum balances, apart from forces per volume."""
    sources = []
    for variable in solids(forces):
        terms, sign = forces.terms(variable.name), forces.sign(variable.name)
        plane = _plane(forces.problem, terms) if variable.n_components == 2 else None
        sources += [
            StressSource(term, sign, plane)
            for term in terms
            if is_over_solid_cells(term) and not has_trait(term, Trait.BODY_FORCE)
        ]
    return sources


def _plane(problem: Any, terms: list[Any]) -> str:
    plane = plane_of(problem, terms)
    if plane is None:
        raise ValueError(
            'stresses in 2D need one plane hypothesis, but found none: is it plane strain or plane '
            "stress? Put 'plane': 'strain' or 'stress' in the options, or make the material with "
            'to_sfepy(2, plane=...)'
        )
    if not any(has_trait(term, Trait.WHOLE_MATERIAL) for term in terms):
        check_choice('plane', plane, ('strain', 'stress'))
    return plane


def has_point_stress(term: Any) -> bool:
    """Whether `stress_sample` knows a term."""
    return isinstance(term, StressTerm) or has_known_stress(term)


def strain_sample(forces: Forces, variable: Any, term: Any = None) -> Sample:
    """A displacement's strain, stored like ev_cauchy_strain. At finite strain it is logarithmic.

    It is in all its cells, or at the points of a term.
    """
    field, order = variable.field, variable.field.approx_order
    region = field.region if term is None else term.region
    integral = Integral('mean', order=2 * order) if term is None else term.integral
    weights = field.get_mapping(region, integral, 'cell')[0].det[..., 0, 0]
    if forces.is_finite(variable.name):
        values = logarithmic_strain(variable.evaluate('grad', region, integral, 'cell'))
    else:
        values = variable.evaluate('cauchy_strain', region, integral, 'cell')[..., 0]
    return Sample(region, integral, weights, values, order - 1, order - 1)


def stress_sample(forces: Forces, source: StressSource, only_arms: bool = False) -> Sample:
    """A term's share of the stress, or of the arms' stress, as xx, yy, zz, xy, xz, yz."""
    term = source.term
    field = term.get_virtual_variable().field
    degree = pressure_degree = field.approx_order - 1
    if isinstance(term, StressTerm):
        if source.plane == 'strain' and has_trait(term, Trait.ANISOTROPIC):
            term.check_stress_across()
        operator = term.operator()
        weights = operator.weights
        values = operator.tensor(term.arm_stress() if only_arms else _our_stress(forces, term))
        if operator.projection is not None and source.plane != 'stress':
            pressure_degree = volume_degree(field)
    else:
        weights, values = weights_of(term), _sfepys_stress(forces, source)
        if has_trait(term, Trait.VOLUME_COUPLING) and not materials_of(term):  # A mixed form.
            degree = pressure_degree = min(
                degree, arguments_of(term)[0].variable.field.approx_order
            )
    values *= source.sign * term.sign
    if source.plane == 'stress':
        values[..., 2] = 0.0
    integral = getattr(term, 'quadrature', term.integral)
    return Sample(term.region, integral, weights, values, degree, pressure_degree)


def _our_stress(forces: Forces, term: Any) -> Array:
    state = arguments_of(term)[0]
    if not (state.derivative or state.lag):
        return term.stress()
    operator = term.operator()  # A dashpot, whose rate only the solver knows.
    return operator.stress(operator.strain(forces.argument(term, state)), *term.tangent())


def _state(forces: Forces, term: Any) -> tuple[Any, Array | None]:
    """A term's variable beside the test variable, and the values that it takes for it."""
    arguments = arguments_of(term)
    if not arguments:
        return None, None
    return arguments[-1].variable, forces.argument(term, arguments[-1])


def _sfepys_stress(forces: Forces, source: StressSource) -> Array:
    term = source.term
    if not has_point_stress(term):
        raise ValueError(
            f'the stress that {label(term)} adds at a point is not known, and the total would be '
            'wrong without it; post_process gives the mean stress in each cell'
        )
    stress = stress_of(term, *_state(forces, term))
    values = np.zeros((*stress.shape[:2], 6))
    values[..., IN_PLANE if source.plane else slice(None)] = stress
    if source.plane not in (None, 'stress'):
        values[..., 2] = stress_across(forces, term, stress)
    return values


def stress_across(forces: Forces, term: Any, stress: Array) -> Array:
    """The stress zz [cell, point] in plane strain of a term with this stress in the plane.

    Neither has the term's sign.
    """
    materials, weights = materials_of(term), weights_of(term)
    row = other_parameter(term, materials[0][0], f'{materials[0][1]}_zz') if materials else None
    if has_trait(term, Trait.HOOKE):
        variable, vector = _state(forces, term)
        assert vector is not None
        row = _isotropic_row(term) if row is None else np.reshape(row, (*np.shape(row)[:-2], 1, 3))
        return (row @ at_points(term, variable, vector, 'cauchy_strain'))[..., 0, 0]
    takes_row = term.name in ('dw_biot', 'dw_lin_prestress')
    if takes_row and row is not None:
        variable, vector = _state(forces, term)
        factor = 1.0 if vector is None else at_points(term, variable, vector, 'val')
        return np.broadcast_to(np.array(row * factor, ndmin=4)[..., 0, 0], weights.shape)
    if has_trait(term, Trait.SPHERICAL) and _is_pressure(stress):
        return stress[..., 0]
    way_out = (
        f'add its value across the plane to the material, as {materials[0][1]}_zz'
        if takes_row
        else 'write your own hook with ev_cauchy_stress and ev_maxwell_stress'
    )
    raise ValueError(f'cannot know what {label(term)} adds to stress_zz in plane strain; {way_out}')


def _is_pressure(stress: Array) -> bool:
    """Whether stresses [..., (xx, yy, xy)] are the same in all directions of the plane."""
    tolerance = 1e-9 * np.abs(stress).max()
    return np.allclose(stress, stress[..., :1] * [1, 1, 0], rtol=0, atol=tolerance)


def isotropic_constants(term: Any) -> tuple[Array, Array] | None:
    """Lamé's constants [cell, point, 1, 1] of Hooke's law in 2D, if it is isotropic there."""
    values = material_values(term)
    if len(materials_of(term)) == 2:
        return values[0], values[1]
    lam, mu = values[0][..., :1, 1:2], values[0][..., 2:, 2:]
    isotropic = lam * np.outer([1, 1, 0], [1, 1, 0]) + mu * np.diag([2, 2, 1])
    is_isotropic = np.allclose(values[0], isotropic, rtol=0, atol=1e-9 * np.abs(values[0]).max())
    return (lam, mu) if is_isotropic else None


def _isotropic_row(term: Any) -> Array:
    """[C3311, C3322, C3312] of a stiffness that is isotropic in the plane."""
    if (constants := isotropic_constants(term)) is None:
        material, name = materials_of(term)[0]
        raise ValueError(
            f'{material.name}.{name} is anisotropic, so stress_zz does not follow '
            f'from it; add {name}_zz = [C3311, C3322, C3312] to the material'
        )
    return constants[0] * [1, 1, 0]
