"""The arms' state, as the terms see it.

It hangs on the displacement variable, so that the copies which Problem.evaluate makes find it,
and two problems never share it.
"""

from typing import Any

import numpy as np

from ...host.attachments import Attachment
from ...host.terms import cells_of, label, material_names
from ...numerics.arms.data import ArmData
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arms.table import ArmTable, group_arms
from ...numerics.arrays import Array
from ...numerics.finite.region import RegionState
from .point_memory import Shares, point_stress

NO_TANGENT = (
    'the matrix of arms depends on the step, and only the solver forms it; evaluate '
    'dw_dev_elastic for the matrix of one arm'
)


class Memory:
    """The history of one displacement's arms: at the `points`, or else one vector for each time."""

    terms: list[Any]  # The equations' terms that they belong to.

    def points(self) -> tuple[PointwiseArms, Array] | None:
        """The present arms and their history, if that is held at the points."""
        raise NotImplementedError

    @property
    def table(self) -> ArmTable:
        """Which nodal vector q_m each arm follows."""
        raise NotImplementedError

    def combination(self, shares: Array) -> Array:
        """The nodal vector sum of shares[m] * q_m, now."""
        raise NotImplementedError

    def stress(self, term: Any, shares: Shares = None) -> Array:
        """The present stress of a term's arms, at its points and in its operator's components."""
        if (points := self.points()) is not None:
            return point_stress(self.terms, *points, term, shares)
        if term.temperature_variable is not None:
            raise ValueError(f'{label(term)}: the arms of the equations have no temperature')
        operator = term.operator()
        stress = np.zeros(operator.shape)
        for arms in term.arm_sets():
            rows = self._rows_for(term, arms, arms.moduli.any(axis=(0, 1)))
            factors = 1.0 if shares is None else shares(self.table.taus)
            for profile, own in group_arms(arms.moduli, rows, len(self.table.taus)):
                strain = operator.strain(self.combination(factors * own))
                stress += operator.stress(strain, *arms.stiffness(profile))
        return stress

    def tangent(self, term: Any) -> tuple[Any, Any]:
        """The derivatives of that stress, in shear and in volume, by the present strain."""
        raise ValueError(NO_TANGENT)

    def power(self, term: Any) -> Array:
        """[cell, point]: what the arms of one of `terms` dissipate per volume and time."""
        operator = term.operator()
        power = np.zeros(operator.weights.shape)
        if (points := self.points()) is not None:
            return points[0].power(points[1], self._index(term)).reshape(power.shape)
        for arms in term.arm_sets():
            rows = self._rows_for(term, arms)
            for row in np.unique(rows[rows >= 0]):
                strain = operator.strain(self.combination(np.eye(len(self.table.taus))[row]))
                moduli = np.sum(arms.moduli * (rows == row)[:, None], axis=2) / self.table.taus[row]
                power += np.sum(operator.stress(strain, *arms.stiffness(moduli)) * strain, axis=2)
        return power

    def ahead(self) -> 'tuple[Array, Memory] | None':
        """In a cycle with loss factors: the displacement and the arms that those multiply."""
        return None

    def commit(self) -> None:
        """The present time point becomes the past."""

    def settle(self) -> None:
        """The step has been solved, so what a hook does to its temperature belongs to the next."""

    def _index(self, term: Any) -> int:
        index = next((index for index, own in enumerate(self.terms) if own is term), None)
        if index is None:
            raise ValueError(NO_TANGENT)
        return index

    def _rows_for(self, term: Any, arms: ArmData, wanted: Array | bool = True) -> Array:
        """The nodal vector of each `wanted` arm of any term, found by its relaxation time."""
        if arms.cell_taus is None:
            raise ValueError(
                f'{label(term)}: its relaxation times vary in space as none of the equations do, '
                'so their history is unknown; use the same parameters as in the equations'
            )
        taus = arms.cell_taus * wanted
        table, rows = self.table, np.full(taus.shape, -1)
        for tau in np.unique(taus[taus > 0]):
            found = np.flatnonzero(np.isclose(table.taus, tau, rtol=1e-12, atol=0))
            if not len(found):
                raise ValueError(
                    f'{label(term)}: no arm of the equations has the relaxation time '
                    f'{tau:g}, so its history is unknown; use the same parameters as '
                    'in the equations'
                )
            if np.count_nonzero(table.taus[found] == table.taus[found[0]]) > 1:
                return self._rows_by_cell(term, taus)
            rows[taus == tau] = found[np.abs(table.taus[found] - tau).argmin()]
        return rows

    def _rows_by_cell(self, term: Any, taus: Array) -> Array:
        """For relaxation times that are equal now, but have not always been."""
        cells = cells_of(term)
        rows = np.full((len(cells), taus.shape[1]), -1)
        owners = [(own, arms) for own in self.terms for arms in own.arm_sets()]
        for (own, arms), own_rows in zip(owners, self.table.rows, strict=True):
            is_same = material_names(own)[-1] == material_names(term)[-1]
            if is_same and arms.taus.shape[2] == taus.shape[1]:
                is_there = np.isin(cells, cells_of(own))
                at = np.searchsorted(cells_of(own), cells[is_there])
                found = rows.copy()
                found[is_there] = own_rows[at if len(own_rows) > 1 else 0]
                is_its = np.isclose(self.table.taus[found], taus, rtol=1e-12, atol=0) | (taus == 0)
                rows = np.where(is_its, found, rows)
        if np.any((rows < 0) & (taus > 0)):
            raise ValueError(
                f'{label(term)}: several histories have these relaxation times now; '
                'use the material and the region of the term in the equations'
            )
        return rows


class FiniteMemory:
    """The history of the regions at finite strain."""

    terms: list[Any]  # The equations' terms that they belong to.

    def state(self, index: int, u: Array, for_tangent: bool) -> RegionState:
        """The region of one of `terms` now, where its displacement is u. See `moved_to`."""
        raise NotImplementedError

    def commit(self) -> None:
        """The present time point becomes the past."""


MEMORY: Attachment[Memory] = Attachment('memory')
FINITE_MEMORY: Attachment[FiniteMemory] = Attachment('finite_memory')


def forget(variables: Any) -> None:
    """Take the arms' state from all variables."""
    for variable in variables:
        MEMORY.pop(variable)
        FINITE_MEMORY.pop(variable)


def settle(variables: Any) -> None:
    """Tell the arms of all variables that their step has been solved."""
    for variable in variables:
        if (memory := MEMORY.get(variable)) is not None:
            memory.settle()
        if (finite := FINITE_MEMORY.get(variable)) is not None:
            finite.commit()


def commit(variables: Any) -> None:
    """Make the present time point the past of the arms of all variables."""
    for variable in variables:
        if (memory := MEMORY.get(variable)) is not None:
            memory.commit()
        if (finite := FINITE_MEMORY.get(variable)) is not None:
            finite.commit()
