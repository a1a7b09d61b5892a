"""First states that are not what their supports or their temperatures suggest."""

from typing import Any

import numpy as np

from ...common.messages import warn
from ...host.terms import label
from ...numerics.arrays import Array, Sparse
from ..terms.traits import Trait, terms_with


def moves_only_supports(u: Array, basis: Sparse) -> bool:
    """Whether the displacements u are zero but at the supports, for these allowed motions."""
    return bool(u.any() and basis.nnz and np.abs(basis.T @ u).max() <= 1e-12 * np.abs(u).max())


def warn_of_displaced_supports(problem: Any, cure: str) -> None:
    """For a first state in which only the supports have moved, and the arms are unstressed."""
    for term in terms_with(problem, Trait.ARMS):
        if any(arms.moduli.any() for arms in term.arm_sets()):
            warn(
                'the supports start displaced while the rest of the body does not, so only the '
                f'cells beside them are strained, and the arms of {label(term)} take that state '
                'for relaxed. The stresses then depend on the mesh; ramp the supports up, or use '
                + cure
            )
            return


def check_thermal_start(problem: Any, cure: str) -> None:
    """Warn of a thermal strain that unstressed arms take for one of long standing.

    The variables must hold the first state. `cure` is the option that applies it suddenly.
    """
    for term in terms_with(problem, Trait.WHOLE_MATERIAL):
        thermal = term.thermal()
        if thermal is None or not len(term.law.volume):
            continue
        excess = term.temperature() - thermal.stress_free
        swelling = term.swelling(term.temperature())
        held_back = np.abs(term.strain()[..., -1] - swelling).max()
        if np.abs(swelling).max() > 1e-12 and held_back > np.abs(swelling).max() / 2:
            warn(
                f'{label(term)}: the run starts {np.abs(excess).max():.3g} K away from '
                'stress_free_celsius with unstressed arms, as if the body had been held at that '
                f'temperature until it relaxed. For a sudden change of temperature, use {cure}'
            )


def check_relaxed_temperature(problem: Any, names: set[str], given: Array, found: Array) -> None:
    """Warn if steady conduction has replaced the values that the ics give to these temperatures."""
    has_ics = any(key.partition('.')[0] in names for ic in problem.ics or () for key in ic.dofs)
    change = np.abs(found - given).max()
    if has_ics and change > 1e-6 * max(np.abs(given).max(), 1.0):
        warn(
            "initial_state='relaxed' starts from steady conduction, which is up to "
            f"{change:.3g} K away from the ics; to start from those, use 'instantaneous'"
        )
