"""Noticing when the data of a term have changed."""

import copy
from typing import Any

import numpy as np

from ...host.materials import is_function_of_time, is_same_data, materials_of, term_data
from ...host.terms import label, material_values
from ..terms.traits import Trait, has_trait


class ChangeTracker:
    """With `watch_all`, constant materials are watched too, because a hook may edit them."""

    def __init__(self, problem: Any, watch_all: bool) -> None:
        self._problem, self._watch_all = problem, watch_all
        self._data: dict[int, list[Any]] = {}
        # By term: whether it has a parameter variable, and its materials. Both are slow to find.
        self._arguments: dict[int, tuple[bool, list[Any]]] = {}

    def has_changed(self, term: Any) -> bool:
        """Whether a term's materials or parameters are new since it was last asked about."""
        old = self._data.get(id(term))
        if old is not None and not (self._watch_all or self._may_change(term)):
            return False
        # A temperature changes the arms' state, and not the term's matrices.
        new = material_values(term) if has_trait(term, Trait.ARMS) else term_data(term)
        if is_same_data(old, new):
            return False
        if not has_trait(term, Trait.ARMS):  # Arms have a check of their own, which says more.
            self._check_finite(term, new)
        self._data[id(term)] = copy.deepcopy(new)
        return True

    def _may_change(self, term: Any) -> bool:
        """Whether a term has a parameter variable or a material function."""
        if id(term) not in self._arguments:
            has_parameter = any(variable.is_parameter() for variable in term.get_variables())
            self._arguments[id(term)] = has_parameter, [one for one, _ in materials_of(term)]
        has_parameter, materials = self._arguments[id(term)]
        return has_parameter or any(map(is_function_of_time, materials))

    def _check_finite(self, term: Any, data: list[Any]) -> None:
        for (material, name), values in zip(materials_of(term), data, strict=False):
            array = np.asarray(values)
            if array.dtype.kind == 'c' or (
                array.dtype.kind == 'f' and not np.isfinite(array).all()
            ):
                bad = array[np.iscomplex(array) | ~np.isfinite(array)].ravel()[:1]
                raise ValueError(
                    f'{label(term)}: {material.name}.{name} must be real and finite, '
                    f'but holds {bad} at t = {self._problem.ts.time:g}; check its '
                    'value or function'
                )
