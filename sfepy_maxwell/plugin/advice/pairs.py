"""Terms that are right by themselves, but not beside another."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.messages import warn
from ...host.terms import cells_of, label, material_values, tested_name
from ..terms.traits import Trait, has_trait, terms_with


def check_overlaps(problem: Any) -> None:
    """Two whole materials on the same cells are added, which is rarely meant."""
    terms = terms_with(problem, Trait.WHOLE_MATERIAL)
    owners: dict[str, Any] = {}  # For each displacement, the index of each cell's first term.
    for index, term in enumerate(terms):
        owner = owners.setdefault(tested_name(term), np.full(problem.domain.shape.n_el, -1))
        earlier = owner[cells_of(term)]
        if earlier.max() >= 0:
            warn(
                f'{label(terms[earlier.max()])} and {label(term)} overlap in '
                f'{np.count_nonzero(earlier == earlier.max())} cells, where the stresses of both '
                'whole materials are added. Unless that overlay is meant, give each cell to one '
                "region only; 'r.A -c r.B' selects the cells of A that are not in B"
            )
            return
        owner[cells_of(term)] = index


def check_finite_strain(problem: Any) -> None:
    """The arms take a rigid turn for a strain, which terms for finite strain do not."""
    for arms, other in _pairs(problem, Trait.FINITE_STRAIN):
        # Beside our own term, the watch over small strains says when that matters.
        if has_trait(arms, Trait.FINITE_LAW) or has_trait(other, Trait.FINITE_LAW):
            continue
        warn(
            f'{label(arms)} assumes small strains and rotations, but {label(other)} does not: even '
            'a rigid turn stresses the arms, so the result holds only while both stay small'
        )
        return


def check_imposed_stress(problem: Any) -> None:
    """A thermal strain that is written as a stress does not reach the arms."""
    told = set()
    for arms, other in _pairs(problem, Trait.IMPOSED_STRESS):
        sets = [data for data in arms.arm_sets() if data.bulk or _has_shear(other)]
        is_bulk = any(data.bulk for data in sets)
        if other in told or other.region.kind != 'cell' or not sets:
            continue
        cells = cells_of(arms)
        cells = cells[
            np.broadcast_to(sum(one.moduli.any(axis=(1, 2)) for one in sets) > 0, cells.shape)
        ]
        if np.isin(cells, cells_of(other)).any():
            told.add(other)
            warn(
                f'{label(other)} acts on cells with {"bulk" if is_bulk else "shear"} arms '
                f'({label(arms)}). That is right for a pore pressure or a stress that is given. '
                'It is wrong for a thermal strain or a swelling, which the arms then take for a '
                'mechanical one: the error is up to the ratio of the instantaneous to the '
                'long-term modulus. For a thermal strain use dw_viscoelastic(m.law, v, u, T)'
            )


def _pairs(problem: Any, trait: Trait) -> Iterator[tuple[Any, Any]]:
    """Each term with arms that carry stress, and each term with this trait in its equation."""
    for arms, other in itertools.product(
        terms_with(problem, Trait.ARMS), terms_with(problem, trait)
    ):
        if tested_name(arms) == tested_name(other) and any(
            data.moduli.any() for data in arms.arm_sets()
        ):
            yield arms, other


def _has_shear(term: Any) -> bool:
    """Whether an imposed stress is more than a pressure."""
    values, dim = material_values(term), term.region.dim
    if len(values) > 1:  # It has a direction.
        return True
    if not values or np.shape(values[0])[-2:] != (dim * (dim + 1) // 2, 1):
        return False
    stress = values[0][..., 0]
    deviator = stress - stress[..., :1] * (np.arange(stress.shape[-1]) < dim)
    return bool(np.abs(deviator).max() > 1e-6 * np.abs(stress).max())
