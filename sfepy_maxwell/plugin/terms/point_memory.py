"""Terms as arms at points, and the stress of such arms for any term that asks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...host.revolution import quadrature_points
from ...host.terms import cells_of, label, material_names
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arms.region import ArmRegion, PointSet
from ...numerics.arrays import Array
from ...numerics.kinematics import monomials, polynomial_fit
from ...numerics.laws.thermal import ThermalLaw
from .arm_data import displacement_of

Shares = Callable[[Array], Array] | None  # A factor for each arm, from its relaxation time.


def point_arms(
    terms: list[Any], slices: dict[str, slice], size: int, factors: Sequence[float]
) -> PointwiseArms:
    """The arms of these terms, each times its factor, in a vector with the unknowns at `slices`.

    A temperature that is not among those unknowns has the present values of its variable.
    """
    regions = []
    for term, factor in zip(terms, factors, strict=True):
        operator, dofs = term.operator(), slices[displacement_of(term).name]
        sets = tuple(PointSet.of(arms, operator.shape, factor) for arms in term.arm_sets())
        thermal, temperature, long_term = ThermalLaw(), None, (0.0, 0.0)
        if term.temperature_variable is not None:
            thermal, temperature = term.thermal_in(slices, size), term.temperature()
            long_term = factor * term.long_term()[0], factor * term.long_term()[1]
        regions.append(ArmRegion(operator, dofs, sets, thermal, temperature, long_term))
    return PointwiseArms(tuple(regions), size)


def point_stress(
    terms: list[Any], arms: PointwiseArms, q: Array, term: Any, shares: Shares = None
) -> Array:
    """The stress of the equations' arms, those of `terms`, at the points of this term.

    The term must have the materials of theirs. At other points, polynomials interpolate.
    """
    operator = term.operator()
    stress, is_known = np.zeros(operator.shape), np.zeros(len(operator.nodes), bool)
    is_own = any(own is term for own in terms)
    for own, region, parts in zip(terms, arms.regions, arms.split(q), strict=True):
        if own is term or not is_own and _is_alike(own, term):
            factors = None if shares is None else [shares(one.taus) for one in region.sets]
            values = region.stress(parts, factors).T.reshape(region.operator.shape) / abs(own.sign)
            if own is term:
                return values
            is_there = np.isin(cells_of(term), cells_of(own)) & ~is_known
            at = np.searchsorted(cells_of(own), cells_of(term)[is_there])
            stress[is_there], is_known[is_there] = _moved(own, values, at, term, is_there), True
    if not is_known.all():
        raise ValueError(
            f'{label(term)}: the history is held at quadrature points, where no term of the '
            'equations has these materials on all of these cells; use the same as there'
        )
    return stress


def _is_alike(own: Any, term: Any) -> bool:
    kinds = [[(arms.shear, arms.bulk) for arms in one.arm_sets()] for one in (own, term)]
    is_same_body = displacement_of(own).name == displacement_of(term).name
    return is_same_body and material_names(own) == material_names(term) and kinds[0] == kinds[1]


def _moved(own: Any, values: Array, at: Array, term: Any, wanted: Array) -> Array:
    """Values in the cells `at` of one term, at the points of the `wanted` elements of another."""
    if term.region.kind == 'cell' and term.quadrature.order == own.quadrature.order:
        return values[at]
    points = quadrature_points(own.region, own.quadrature)[at]
    degree = min(displacement_of(own).field.approx_order, own.quadrature.order // 2)
    fit = polynomial_fit(monomials(points, degree), np.abs(own.operator().weights[at]))
    targets = quadrature_points(term.region, term.quadrature)[wanted]
    return monomials(targets, degree, around=points) @ fit @ values[at]
