"""A problem's damped modes, with the share of each region in their damping."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...common.messages import warn
from ...numerics.arms.nodal import NodalArms
from ...numerics.arms.pointwise import PointwiseArms
from ...numerics.arrays import Array
from ...numerics.modes.pencil import PencilTerm
from ...numerics.modes.separable import SeparableArms, separate
from ...numerics.modes.solver import Modes, find_modes
from ...numerics.system import System
from ..model.loss_factor import loss_factor_of
from ..run.context import RunContext
from .rest import at_rest

UNEVEN = 1e-5  # The error of the moduli under an uneven temperature that is worth a warning.


@dataclass(frozen=True, eq=False)
class ProblemModes:
    """The modes, their problem, and by region the shares [mode] of the damping."""

    context: RunContext
    modes: Modes
    shares: dict[str, Array]


def problem_modes(problem: Any, count: int, centre: float = 0.0) -> ProblemModes:
    """The `count` oscillating modes whose poles are nearest to i `centre`, in 1/s."""
    context, system, constraints, rest = at_rest(problem)
    separated: list[SeparableArms] = []
    owned: list[tuple[Any, PencilTerm]] = [
        (None, PencilTerm(system.stiffness, (1, 0, 0))),
        (None, PencilTerm(system.mass, (0, 0, 1))),
    ]
    owned += [*_damping_parts(context), *_arm_parts(context, system, separated)]
    parts = [part for _, part in owned]
    modes = find_modes(
        parts, constraints, system.mechanical, context.factorize, count, centre, separated
    )
    _advise(context, system, modes, count, separated, rest)
    total = modes.losses.sum(axis=1)
    shares = {
        name: modes.losses
        @ [owner == name for owner, _ in owned]
        / np.where(total > 0, total, np.inf)
        for name in dict.fromkeys(owner for owner, _ in owned if owner is not None)
    }
    return ProblemModes(context, modes, shares)


def _damping_parts(context: RunContext) -> list[tuple[Any, PencilTerm]]:
    """The dashpots and the long-term moduli's loss factors, each with the name of its region."""
    matrices, unknowns = context.model.matrices, context.unknowns
    dashpots = [
        (term.region.name, PencilTerm(matrix, (0, 1, 0)))
        for term, matrix in matrices.of_terms(1)
        if unknowns.tested_by(term) in unknowns.displacements
    ]
    return dashpots + [
        (term.region.name, PencilTerm(matrix, (1j * loss_factor_of(term), 0, 0)))
        for term, matrix in matrices.of_terms(0)
        if loss_factor_of(term)
    ]


def _arm_parts(
    context: RunContext, system: System, separated: list[SeparableArms]
) -> list[tuple[Any, PencilTerm]]:
    """The same for the arms. Those at points are also added to `separated`."""
    model, arms = context.model, system.arms
    terms = model.terms.arms + ([] if model.finite is None else model.finite.terms)
    if isinstance(arms, NodalArms):
        found = [
            (one.term, PencilTerm(one.matrix, moduli=one.moduli, taus=arms.table.taus))
            for one in arms.groups
        ]
    else:
        assert isinstance(arms, PointwiseArms)
        sets = [(index, one) for index in range(len(terms)) for one in separate(arms, index)]
        separated += [one for _, one in sets]
        found = [(index, part) for index, one in sets for part in one.parts]
    return [
        (terms[index].region.name, _with_loss(part, loss_factor_of(terms[index])))
        for index, part in found
    ]


def _with_loss(part: PencilTerm, factor: float) -> PencilTerm:
    return replace(part, moduli=part.moduli * (1 + 1j * factor)) if factor else part


def _advise(
    context: RunContext,
    system: System,
    modes: Modes,
    count: int,
    separated: list[SeparableArms],
    rest: Array | None,
) -> None:
    if len(modes.poles) < count:
        below = f' below {modes.searched / (2 * np.pi):.4g} Hz' * bool(np.isfinite(modes.searched))
        warn(
            f'{count} modes were asked for, but only {len(modes.poles)} oscillate{below}; the '
            'other motions of this mesh are rigid, have no mass, or are damped too much'
        )
    if isinstance(system.arms, PointwiseArms):
        context.advisor.check_temperatures(
            zip(context.model.terms.arms, system.arms.temperatures, strict=True)
        )
    if len(modes.poles):
        masses = np.array([np.vdot(shape, system.mass @ shape).real for shape in modes.shapes])
        context.advisor.look_at_modes(modes.poles, modes.shapes / np.sqrt(masses)[:, None], rest)
    for pole in modes.poles:
        if (error := max((one.error(pole) for one in separated), default=0.0)) > UNEVEN:
            context.advisor.tell(
                'uneven',
                f'the mode at {pole.imag / (2 * np.pi):.4g} Hz is damped so heavily that the '
                f'moduli, whose times vary in space, are only known to {error:.0e} at its pole',
            )
