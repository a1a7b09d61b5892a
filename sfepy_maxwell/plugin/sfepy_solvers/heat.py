"""Unknown temperatures under SfePy's own solvers."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ...host.solvers import given_options
from ...host.terms import all_terms, label, material_values, tested_name, unknowns_of
from ...host.variables import state_slices
from ...host.wrapping import changed
from ...numerics.arrays import Array
from ..model.heating import COOLS, temperature_names
from ..terms.traits import Trait, terms_with


def check_heat_signs(problem: Any) -> None:
    """Refuse a heat term that stands on the same side of its equation as the conduction."""
    for heat in terms_with(problem, Trait.ARM_HEAT):
        signs = [
            term.sign * np.prod([np.mean(data[..., 0, 0]) for data in material_values(term)])
            for term in terms_with(problem, Trait.CONDUCTION | Trait.MASS)
            if tested_name(term) == tested_name(heat)
            and any(one.name == tested_name(heat) and not one.lag for one in unknowns_of(term))
        ]
        if signs and min(heat.sign * sign for sign in signs) > 0:
            raise ValueError(f'{label(heat)}: {COOLS}')


def stored_heat(problem: Any) -> Array:
    """The mask, in SfePy's state vector, of the temperatures that cannot change in an instant."""
    variables, names = problem.equations.variables, temperature_names(problem)
    slices = state_slices(variables)
    mask = np.zeros(max(dofs.stop for dofs in slices.values()), bool)
    for term in all_terms(problem):
        for one in unknowns_of(term):
            if one.name in names and (one.derivative or one.lag):
                mask[slices[one.name]] = True
    return mask


def iterating_on_heat(problem: Any) -> AbstractContextManager[None]:
    """Where a temperature is unknown, the settings of Newton's solver that the user has left open.

    Its default of one iteration would leave the arms at the last step's temperature. The first
    iteration may raise the residual, which its line search would take back.
    """
    nls = problem.get_nls()
    settings: dict[str, Any] = {'i_max': 25, 'ls_on': np.inf, 'is_linear': False}
    given = given_options(nls)
    if not given.keys() & {'eps_r', 'eps_mode'}:
        settings |= {'eps_r': 1e-11, 'eps_mode': 'or'}
    wanted = {
        name: value
        for name, value in settings.items()
        if name not in given and hasattr(nls.conf, name)
    }
    return changed(nls.conf, **(wanted if temperature_names(problem) else {}))
