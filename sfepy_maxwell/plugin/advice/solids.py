"""A problem's solid regions, with the rough moduli by which the warnings judge them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...host.strains import strain_operator
from ...host.terms import arguments_of, is_over_solid_cells, material_values
from ...numerics.arrays import Array
from ...numerics.kinematics import StrainOperator
from ...numerics.results.cells import ElasticCells
from ..terms.arm_data import displacement_of
from ..terms.traits import Trait, has_trait, terms_with

# The range of the bulk modulus over the shear modulus. Within it no cell locks in volume.
BULK_RATIOS = 2 / 3, 5.0

Temperatures = dict[int, Array]  # The latest at the points of each term that has one, by its id.


@dataclass(frozen=True, eq=False)
class SolidTerms:
    """The stress terms of one displacement on one region. `dofs` is where that lies in x."""

    terms: list[Any]
    dofs: slice

    @property
    def field(self) -> Any:
        return displacement_of(self.terms[0]).field

    @property
    def is_finite(self) -> bool:
        return has_trait(self.terms[0], Trait.FINITE_LAW)

    @cached_property
    def _leader(self) -> Any:
        """The term whose points are used."""
        return max(reversed(self.terms), key=lambda term: has_trait(term, Trait.WHOLE_MATERIAL))

    @cached_property
    def operator(self) -> StrainOperator:
        return operator_of(self._leader, displacement_of(self._leader))

    def cells(self, rate: float, temperatures: Temperatures) -> ElasticCells:
        """With the moduli that motions of this rate, in 1/s, meet."""
        lame, shear = np.zeros((2, len(self.operator.nodes)))
        for term in filter(is_stiffness, self.terms):
            first, second = lame_constants(term, rate)
            lame, shear = lame + abs(term.sign) * first, shear + abs(term.sign) * second
        shear = np.abs(shear)
        bulk = np.clip(lame + 2 / 3 * shear, *np.multiply.outer(BULK_RATIOS, shear))
        # An uneven swelling bends a body as a load does, so only its mean is no deformation.
        swelling = float(np.mean(swelling_of(self._leader, temperatures)))
        return ElasticCells(
            self.operator, self.dofs, shear[:, None], bulk[:, None], swelling, self.is_finite
        )


def find_solids(problem: Any, slices: dict[str, slice]) -> list[SolidTerms]:
    """Those whose displacement is among the unknowns, which lie at `slices`."""
    dim, found = problem.domain.shape.dim, dict[tuple[str, str, bool], SolidTerms]()
    for term in terms_with(problem, Trait.SMALL_STRAIN | Trait.FINITE_LAW):
        variable = displacement_of(term)
        if (
            variable.name in slices
            and is_over_solid_cells(term)
            and variable.n_components == dim > 1
        ):
            key = variable.name, term.region.name, has_trait(term, Trait.FINITE_LAW)
            found.setdefault(key, SolidTerms([], slices[variable.name])).terms.append(term)
    return list(found.values())


def operator_of(term: Any, variable: Any) -> StrainOperator:
    """The strain of a displacement at a term's points."""
    if has_trait(term, Trait.ARMS):
        return term.operator()
    plane = 'strain' if term.region.dim == 2 else None
    return strain_operator(term, variable, term.integral, plane, False)


def is_stiffness(term: Any) -> bool:
    """Whether a stress term has real moduli, and takes the present displacement."""
    last = arguments_of(term)[0]
    return (
        last.variable.is_state()
        and not (last.derivative or last.lag)
        and (has_trait(term, Trait.WHOLE_MATERIAL) or all(map(np.isrealobj, material_values(term))))
    )


def swelling_of(term: Any, temperatures: Temperatures) -> Array | float:
    """A term's thermal change of volume, as [cell, point]."""
    return term.swelling(temperatures[id(term)]) if id(term) in temperatures else 0.0


def lame_constants(term: Any, rate: float) -> tuple[Array, Array]:
    """Lamé's two constants of a term in motions of this rate, as means over each cell."""
    if has_trait(term, Trait.WHOLE_MATERIAL):
        law = term.law
        # Under a shift, a warm part of the body may relax however fast the motion is.
        rate *= term.temperature_variable is None or law.material.shift is None
        shear, bulk = (
            one.long_term + _of_arms(one.moduli, one.tau, rate)
            for one in (law.material.shear, law.volume)
        )
        return bulk - 2 / 3 * shear, shear
    values = material_values(term)
    if has_trait(term, Trait.HOOKE):
        lame = values[0][..., 0, 0] if len(values) == 2 else values[0][..., 0, 1]
        return lame.mean(axis=-1), values[-1][..., -1, -1].mean(axis=-1)
    if has_trait(term, Trait.ANISOTROPIC):
        total = sum(
            arms.stiffness(_of_arms(arms.moduli, arms.taus, rate))[0] for arms in term.arm_sets()
        )
        diagonal = np.diagonal(total, axis1=2, axis2=3).mean(axis=1)
        shear = diagonal[:, 1] / 2  # In the plane of x and y, as for Hooke's law.
        return diagonal[:, -1] - 2 / 3 * shear, shear
    if has_trait(term, Trait.ARMS):
        (arms,) = term.arm_sets()
        modulus = _of_arms(arms.moduli, arms.taus, rate).mean(axis=1)
    else:
        modulus = values[0][..., 0, 0].mean(axis=-1)
    return (
        (-modulus / 3, modulus / 2) if has_trait(term, Trait.DEVIATORIC) else (modulus, 0 * modulus)
    )


def _of_arms(moduli: Array, taus: Array, rate: float) -> Array:
    # A fluid at rest still has a shear modulus, however small, against which to compare.
    products = np.clip(np.minimum(rate, 1e150) * taus, 1e-12, 1e12)
    return np.sum(moduli * products / (1 + products), axis=-1)
