"""The matrices of the linear terms as a `System`, assembled again where they have changed."""

from typing import Any

import numpy as np

from ...host.terms import label
from ...numerics.arms.history import Arms
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arrays import Array, Sparse, combine, filled_columns, filled_rows, is_symmetric
from ...numerics.system import Hysteresis, System
from ..terms.traits import Trait, has_trait
from .arms import assemble_arms, with_given_temperatures
from .assemble import Assembler
from .bodies import bodies_mass
from .changes import ChangeTracker
from .classify import MatrixBlock, SortedTerms
from .loss_factor import loss_factor_of


class Matrices:
    """Makes the system.

    `is_passive` says that no condition drives an unknown other than the displacements, and
    `may_scale` that none ties two unknowns together, so that each equation may have its own factor.
    """

    def __init__(
        self,
        terms: SortedTerms,
        assembler: Assembler,
        changes: ChangeTracker,
        is_passive: bool,
        may_scale: bool,
    ) -> None:
        self._terms, self._assembler, self._changes = terms, assembler, changes
        self._unknowns = assembler.unknowns
        self._is_passive, self._may_scale = is_passive, may_scale
        self._blocks: dict[MatrixBlock, Sparse] = {}
        self._system: System | None = None

    def now(self, earlier: Arms | None) -> System:
        """The system whose arms go on from `earlier`; the same object while nothing changes."""
        terms, last = self._terms, self._system
        watched = {id(term): term for term in [*terms.linear(), *terms.arms]}
        changed = {key for key, term in watched.items() if self._changes.has_changed(term)}
        stale = changed & set(map(id, terms.linear()))
        for block in terms.blocks:
            if id(block.term) in stale:
                self._assemble(block)
        is_new = any(id(term) in changed for term in terms.arms)
        if last is not None and isinstance(last.arms, PointwiseArms) and not is_new:
            arms: Arms = with_given_temperatures(terms.arms, last.arms)
        elif last is None or is_new or (terms.arms and earlier is not last.arms):
            arms = assemble_arms(terms.arms, self._assembler, earlier)
        else:
            arms = last.arms
        if last is None or stale:
            if last is None and self._may_scale:
                self._assembler.balance_rows(self._total(0))
            self._system = self._gather(arms).taking(arms)
        elif arms is not last.arms:
            self._system = last.taking(arms)
        assert self._system is not None
        return self._system

    def _assemble(self, block: MatrixBlock) -> None:
        term = block.term
        given = {'moduli': term.long_term()} if has_trait(term, Trait.WHOLE_MATERIAL) else {}
        self._blocks[block] = matrix = self._assembler.matrix_of(term, block.variable, **given)
        moves = self._unknowns.tested_by(block.term) in self._unknowns.displacements
        if block.order == 2 and moves and self._assembler.row_scale @ matrix.diagonal() < 0:
            raise ValueError(
                f'{label(block.term)} is a negative mass; check the density, '
                'and put the term on the same side as the stiffness'
            )

    def _total(self, order: int, lag: int = 0) -> Sparse:
        parts = [
            (1.0, matrix)
            for block, matrix in self._blocks.items()
            if (block.order, block.lag) == (order, lag)
        ]
        return self._assembler.with_row_scale(combine(parts, self._unknowns.size))

    def _gather(self, arms: Arms) -> System:
        terms, unknowns = self._terms, self._unknowns
        mass, damping, stiffness = self._total(2), self._total(1), self._total(0)
        n_lags = max((block.lag for block in terms.blocks), default=0)
        lagged = tuple(self._total(0, lag + 1) for lag in range(n_lags))
        bodies = unknowns.bodies
        mechanical = unknowns.mask([*unknowns.displacements, *(body.name for body in bodies)])
        if bodies and not terms.is_quasistatic:
            mass = combine([(1.0, mass), (1.0, bodies_mass(bodies, unknowns.size))], unknowns.size)
        is_timed = np.any(
            [
                filled(matrix)
                for filled in (filled_rows, filled_columns)
                for matrix in (mass, damping)
            ],
            axis=0,
        )
        conservative = (
            not lagged
            and not terms.heat
            and not is_timed[~mechanical].any()
            and self._is_passive
            and all(unknowns.tested_by(term) in unknowns.displacements for term in terms.loads)
            and is_symmetric(stiffness)
            and is_symmetric(mass)
        )
        pressure = self._find_pressures(stiffness, mechanical, is_timed)
        stepwise = unknowns.mask(terms.stepwise)
        return System(
            mass,
            damping,
            stiffness,
            arms,
            mechanical,
            pressure,
            stepwise,
            lagged,
            conservative,
            self._hysteresis(),
            tuple(body.dofs.whole for body in bodies),
        )

    def of_terms(self, order: int) -> list[tuple[Any, Sparse]]:
        """The terms that act on this time derivative, each with its part of the system's matrix."""
        return [
            (block.term, self._assembler.with_row_scale(matrix))
            for block, matrix in self._blocks.items()
            if (block.order, block.lag) == (order, 0)
        ]

    def springs(self) -> Sparse:
        """The part of the stiffness between displacements that comes from no strain of a solid."""
        moves = self._unknowns.displacements
        parts = [
            (1.0, matrix)
            for block, matrix in self._blocks.items()
            if (block.order, block.lag) == (0, 0)
            and {block.variable.name, self._unknowns.tested_by(block.term)} <= set(moves)
            and not has_trait(block.term, Trait.SMALL_STRAIN)
        ]
        return self._assembler.with_row_scale(combine(parts, self._unknowns.size))

    def _hysteresis(self) -> Hysteresis | None:
        factors = np.array([loss_factor_of(term) for term in self._terms.arms])
        if not factors.any():
            return None
        parts = [(loss_factor_of(term), matrix) for term, matrix in self.of_terms(0)]
        return Hysteresis(combine(parts, self._unknowns.size), factors)

    def _find_pressures(self, stiffness: Sparse, mechanical: Array, is_timed: Array) -> Array:
        """Algebraic unknowns that constrain the displacement: its volume, or as any multiplier."""
        found = []
        for name, rows in self._unknowns.slices.items():
            if mechanical[rows].any() or is_timed[rows].any() or name in self._terms.stepwise:
                continue
            is_volume = any(
                has_trait(block.term, Trait.VOLUME_COUPLING) and block.variable.name == name
                for block in self._terms.blocks
            )
            if stiffness[rows][:, mechanical].nnz and (
                is_volume or not stiffness.diagonal()[rows].all()
            ):
                found.append(name)
        return self._unknowns.mask(found)
