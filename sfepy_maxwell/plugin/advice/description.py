"""What can be said of a description from its terms alone."""

import itertools
from typing import Any

import numpy as np
from sfepy.base.base import output

from ...common.messages import warn
from ...host.fields import is_simplex, vertex_coordinates
from ...host.materials import materials_of, other_parameter
from ...host.terms import label, material_names, material_values
from ..model.classify import SortedTerms
from ..terms.traits import Trait, has_trait, terms_with


def check_integrals(terms: SortedTerms) -> None:
    """Warn of integrals that are too coarse for a mass or a stiffness."""
    uses = [(block.term, block.order == 2) for block in terms.blocks]
    for term, is_mass in dict.fromkeys(
        uses + [(term, False) for term in terms.arms + terms.finite]
    ):
        is_judged = has_trait(
            term, Trait.MASS if is_mass else Trait.SMALL_STRAIN | Trait.FINITE_LAW
        )
        # Integrating only the volume change coarsely is a known cure for locking.
        if is_judged and (needed := missing_order(term)) and (is_mass or not is_bulk_only(term)):
            warn(
                f'{label(term)}: the integral has order {term.integral.order}, too low for a field '
                f'of order {term.get_virtual_variable().field.approx_order}, so some motions get '
                f'too little {"mass" if is_mass else "stiffness"}; use order {needed}'
            )


def missing_order(term: Any) -> int:
    """The order that the integral of a mass or a stiffness needs, if it has less; otherwise 0."""
    field, order = term.get_virtual_variable().field, term.integral.order
    degree = getattr(field, 'approx_order', None)
    is_known = (
        isinstance(order, int) and isinstance(degree, int) and term.integral.mode == 'builtin'
    )
    if degree is None or not is_known or term.region.kind != 'cell':
        return 0
    needed = 2 * degree - 2 * (is_simplex(field) and not has_trait(term, Trait.MASS))
    return needed if order < needed else 0


def is_bulk_only(term: Any) -> bool:
    """Whether a stress term has no stiffness in shear."""
    if has_trait(term, Trait.ARMS):
        return has_trait(term, Trait.SPHERICAL)
    return not np.asarray(material_values(term)[-1])[..., -1, -1].any()


def check_unused_arms(terms: list[Any]) -> None:
    """A material from `to_sfepy` may have bulk arms, which need their own term."""
    used = {name for term in terms if has_trait(term, Trait.ARMS) for name in material_names(term)}
    for term in terms:
        for material, _ in materials_of(term) if has_trait(term, Trait.ARMS) else ():
            for modulus, tau, name in [
                ('bulk', 'bulk_tau', 'dw_maxwell_bulk'),
                ('kappa', 'tau', 'dw_maxwell'),
            ]:
                if (
                    (material.name, modulus) not in used
                    and (material.name, tau) not in used
                    and other_parameter(term, material, tau) is not None
                    and np.any(other_parameter(term, material, modulus))
                ):
                    used.add((material.name, modulus))
                    warn(
                        f'{material.name} has arms in {modulus!r} and {tau!r} that no term uses; '
                        f'add {name}({material.name}.{modulus}, {material.name}.{tau}, ...)'
                    )


def report_body(problem: Any, terms: SortedTerms, is_held: bool) -> None:
    """Log what shows a wrong unit of length, or a stiffness that was given as instantaneous."""
    elastic = [block.term for block in terms.blocks if block.order == 0]
    for term, other in itertools.product(terms.arms, elastic):
        is_pair = has_trait(term, Trait.DEVIATORIC) and has_trait(other, Trait.HOOKE)
        if is_pair and other.region is term.region:
            moduli, shear = (
                term.arm_sets()[0].moduli,
                np.asarray(material_values(other)[-1])[..., -1, -1],
            )
            if len(moduli) == 1 and np.ptp(shear) == 0:
                output(
                    f'{term.region.name}: the shear modulus relaxes from '
                    f'{shear.flat[0] + moduli[0, 0].sum() / 2:.6g} to {shear.flat[0]:.6g} '
                    f'({".".join(material_names(other)[-1])} is the long-term stiffness)'
                )
    for term in terms_with(problem, Trait.WHOLE_MATERIAL):
        series = term.law.material.shear
        change = f'relaxes from {series.instantaneous:.6g} to' if len(series) else 'is'
        output(f'{term.region.name}: the shear modulus {change} {series.long_term:.6g}')
    size = ' x '.join(f'{length:.4g}' for length in np.ptp(vertex_coordinates(problem), axis=0))
    output(f'the body measures {size}' + ('' if is_held else ', and has no supports'))


def check_pieces(problem: Any) -> None:
    """Give the warning that `read_mesh` has kept back for pieces that look meant to meet."""
    domain = problem.domain
    while hasattr(domain, 'coarser'):
        domain = domain.coarser
    message = getattr(getattr(domain, 'mesh', None), 'unless_tied', None)
    if message and not any(lcbc.regions[1] is not None for lcbc in problem.lcbcs or ()):
        warn(message)


def check_unused_temperature(problem: Any) -> None:
    """Tell of a thermal strain that no temperature brings about, and of the converse."""
    for term in terms_with(problem, Trait.WHOLE_MATERIAL):
        thermal, material = term.thermal(), term.law.material
        expands = material.thermal is not None and material.thermal.expansion
        if thermal is None and expands and term.law.stress_free_celsius is not None:
            warn(
                f'{label(term)} has no temperature, so its stress_free_celsius and its expansion '
                'have no effect; add T as its last argument'
            )
        elif thermal is not None and not (thermal.expansion or thermal.log_shift or thermal.factor):
            output(f'{label(term)}: the material has no shift and no expansion, so T has no effect')
