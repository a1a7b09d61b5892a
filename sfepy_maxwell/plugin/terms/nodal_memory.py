"""The stress of arms whose history is nodal vectors."""

from typing import Any

import numpy as np

from ...host.terms import cells_of, label, material_names
from ...numerics.arms.data import ArmData
from ...numerics.arms.table import ArmTable, group_arms
from ...numerics.arrays import Array
from .memory import NO_TANGENT, Memory, Shares


class NodalMemory(Memory):
    """The histories of the equations' arm terms `terms`, one nodal vector for each time."""

    @property
    def table(self) -> ArmTable:
        raise NotImplementedError

    def combination(self, shares: Array) -> Array:
        """The nodal vector sum of shares[m] * q_m, now."""
        raise NotImplementedError

    def slopes(self) -> Array:
        """dq_m/du, for the tangent matrix."""
        raise ValueError(NO_TANGENT)

    def stress(self, term: Any, shares: Shares = None) -> Array:
        if term.temperature_variable is not None:
            raise ValueError(f'{label(term)}: the arms of the equations have no temperature')
        operator = term.operator()
        stress = np.zeros(operator.shape)
        for arms in term.arm_sets():
            rows = self._rows_for(term, _cell_taus(term, arms) * arms.moduli.any(axis=(0, 1)))
            factors = 1.0 if shares is None else shares(self.table.taus)
            for profile, own in group_arms(arms.moduli, rows, len(self.table.taus)):
                strain = operator.strain(self.combination(factors * own))
                stress += operator.stress(strain, arms.shear * profile, arms.bulk * profile)
        return stress

    def power(self, term: Any) -> Array:
        operator = term.operator()
        power = np.zeros(operator.weights.shape)
        for arms in term.arm_sets():
            rows = self._rows_for(term, _cell_taus(term, arms))
            for row in np.unique(rows[rows >= 0]):
                strain = operator.strain(self.combination(np.eye(len(self.table.taus))[row]))
                moduli = np.sum(arms.moduli * (rows == row)[:, None], axis=2) / self.table.taus[row]
                power += np.sum(
                    operator.stress(strain, arms.shear * moduli, arms.bulk * moduli) * strain,
                    axis=2,
                )
        return power

    def tangent(self, term: Any) -> tuple[Any, Any]:
        kappa = bulk = 0.0
        for arms in term.arm_sets():
            slopes = np.append(self.slopes(), 0.0)[self._rows_for(term, _cell_taus(term, arms))]
            modulus = np.sum(arms.moduli * slopes[:, None], axis=2)
            kappa, bulk = kappa + arms.shear * modulus, bulk + arms.bulk * modulus
        return kappa, bulk

    def _rows_for(self, term: Any, taus: Array) -> Array:
        """The history of each arm of any term, found by its relaxation time."""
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
                rows[is_there] = own_rows[at if len(own_rows) > 1 else 0]
        if np.any((rows < 0) & (taus > 0)):
            raise ValueError(
                f'{label(term)}: several histories have these relaxation times now; '
                'use the material and the region of the term in the equations'
            )
        return rows


def _cell_taus(term: Any, arms: ArmData) -> Array:
    if arms.cell_taus is None:
        raise ValueError(
            f'{label(term)}: its relaxation times vary in space as none of the equations do, so '
            'their history is unknown; use the same parameters as in the equations'
        )
    return arms.cell_taus
