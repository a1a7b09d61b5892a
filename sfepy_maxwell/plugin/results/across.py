"""The strain across the plane of a 2D mesh: the hoop strain, or that of a sheet's thickness."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...host.materials import materials_of, other_parameter
from ...host.revolution import quadrature_points
from ...host.terms import arguments_of
from ...numerics.arrays import Array
from ..terms.traits import Trait, has_trait
from .forces import Forces
from .samples import Sample, StressSource, isotropic_constants, solids, strain_sample


def across_samples(forces: Forces, sources: list[StressSource]) -> Iterator[Sample]:
    """The strain zz where it is not zero, and nan where the terms do not tell it.

    A later sample takes the place of an earlier one.
    """
    for variable in solids(forces):
        own = [one for one in sources if one.term.get_virtual_variable().field is variable.field]
        plane = own[0].plane if own else None
        if plane == 'axisymmetric':
            yield _hoop_strain(forces, variable)
        elif plane == 'stress':
            yield from _thickness_strains(forces, variable, [one.term for one in own])


def _hoop_strain(forces: Forces, variable: Any) -> Sample:
    sample = strain_sample(forces, variable)
    radii = quadrature_points(sample.region, sample.integral)[..., :1]
    strain = variable.evaluate('val', sample.region, sample.integral, 'cell')[:, :, 0] / radii
    return replace(sample, values=np.log1p(strain) if forces.is_finite(variable.name) else strain)


def _thickness_strains(forces: Forces, variable: Any, terms: list[Any]) -> Iterator[Sample]:
    """It is known in the cells that have one isotropic material, and no other stress."""
    terms = [term for term in terms if not _shares_poisson_ratio(term)]
    counts = np.bincount(
        np.concatenate([[], *(term.region.cells for term in terms)]).astype(int),
        minlength=forces.problem.domain.mesh.n_el,
    )
    whole = strain_sample(forces, variable)
    yield replace(whole, values=np.full((*whole.weights.shape, 1), np.nan))
    for term in terms:
        if has_trait(term, Trait.WHOLE_MATERIAL):
            weights, values = term.operator().weights, _of_whole_material(term)
            sample = replace(whole, region=term.region, integral=term.quadrature, weights=weights)
        elif (constants := _elastic_constants(term)) is not None:
            sample = strain_sample(forces, variable, term)
            lam, mu = (one[..., 0, 0] for one in constants)
            values = -lam / (2 * mu) * sample.values[..., :2].sum(axis=2)
        else:
            continue
        values[counts[term.region.cells] > 1] = np.nan
        yield replace(sample, values=values[..., None])


def _shares_poisson_ratio(term: Any) -> bool:
    """Whether these are arms from `to_sfepy`, which have the ratio of its elastic part."""
    return (
        has_trait(term, Trait.ARMS)
        and not has_trait(term, Trait.WHOLE_MATERIAL)
        and other_parameter(term, materials_of(term)[0][0], 'plane') == 'stress'
    )


def _elastic_constants(term: Any) -> tuple[Array, Array] | None:
    if not has_trait(term, Trait.HOOKE) or any(
        one.derivative or one.lag for one in arguments_of(term)
    ):
        return None
    return isotropic_constants(term)


def _of_whole_material(term: Any) -> Array:
    """[cell, point]. It is A(s) = -(3K - 2G) / (3K + 4G) times the change of area.

    A has its poles where the modulus of the area has, so the arms of that hold its whole history.
    At such a pole, an arm's share in A is its modulus over -2G.
    """
    material, area, free = term.law.material, term.strain()[..., -1], 0.0
    shear, arms = material.shear, term.law.volume
    if (thermal := term.thermal()) is not None and thermal.expansion:
        free = thermal.strain(term.temperature()).reshape(area.shape)
    if (poisson := material.constant_poisson) is not None:
        return free - poisson / (1 - poisson) * (area - 2 * free)

    def shares(taus: Array) -> Array:
        with np.errstate(divide='ignore'):  # Where G has a pole too, A has none.
            parts = shear.moduli * shear.tau / (shear.tau - taus[..., None])
        return -0.5 / (shear.long_term + np.nansum(parts, axis=-1))

    instant = arms.instantaneous / (2 * shear.instantaneous)
    relaxed = 0.5 - instant - arms.moduli @ shares(arms.tau)
    memory = term.memory() if len(arms) else None
    held = 0.0 if memory is None else memory.stress(term, shares)[..., -1]
    return free + relaxed * (area - 2 * free) + held
