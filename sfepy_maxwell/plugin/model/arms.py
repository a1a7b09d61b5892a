"""The arms of all terms, as the numerics take them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...host.terms import label
from ...numerics.arms.history import Arms
from ...numerics.arms.nodal import ArmGroup, NodalArms
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arms.table import ArmTable, group_arms
from ...numerics.arrays import Array
from ..terms.arm_data import displacement_of, nodal_taus
from ..terms.base import Moduli
from ..terms.point_memory import point_arms
from .assemble import Assembler


def assemble_arms(terms: list[Any], assembler: Assembler, earlier: Arms | None) -> Arms:
    """The arms with their present materials, able to go on from the history of `earlier`.

    Their history is nodal where it can be, unless it is held at the points already.
    """
    unknowns = assembler.unknowns
    factors = [
        term.sign * assembler.row_scale[unknowns.slices[displacement_of(term).name].start]
        for term in terms
    ]
    for term, factor in zip(terms, factors, strict=True):
        if factor < 0 and term.arm_sets():
            raise ValueError(
                f'{label(term)}: its sign is opposite to that of the stiffness, '
                'so it would create energy; put both on the same side'
            )
    taus = nodal_taus(terms)
    if taus is None or not (earlier is None or earlier.is_nodal):
        return point_arms(terms, unknowns.slices, unknowns.size, factors)
    before = earlier.table if isinstance(earlier, NodalArms) else ArmTable()
    table, groups = before.updated(taus), []
    all_rows = iter(table.rows)
    for index, term in enumerate(terms):
        for stiffness, moduli in _stiffnesses(term, all_rows, len(table.taus)):
            matrix = assembler.matrix_of(term, displacement_of(term), moduli=stiffness)
            groups.append(ArmGroup(assembler.with_row_scale(matrix), moduli, index))
    return NodalArms(tuple(groups), table)


def _stiffnesses(term: Any, all_rows: Iterator[Array], n_rows: int) -> list[tuple[Moduli, Array]]:
    """The moduli of each matrix that a term needs, with its factor for each nodal vector."""
    found: list[tuple[Moduli, Array]] = []
    for arms in term.arm_sets():
        for profile, factors in group_arms(arms.moduli, next(all_rows), n_rows):
            stiffness = arms.stiffness(profile)
            alike = (one for other, one in found if _is_same(stiffness[0], other[0]))
            if arms.tensor is not None and (known := next(alike, None)) is not None:
                known += factors
            else:
                found.append((stiffness, factors))
    return found


def _is_same(first: Array | float, second: Array | float) -> bool:
    return np.allclose(first, second, rtol=0, atol=1e-14)


def with_given_temperatures(terms: list[Any], arms: PointwiseArms) -> PointwiseArms:
    """The arms under the present values of those temperatures that are parameters."""
    return arms.at_temperatures(
        old if old is None or term.temperature_variable.is_state() else term.temperature()
        for term, old in zip(terms, arms.temperatures, strict=True)
    )
