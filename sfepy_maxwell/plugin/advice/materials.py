"""Watching materials that change during a run."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from ...common.messages import Notices
from ...host.materials import data_holders, is_function_of_time, materials_of
from ...host.terms import all_terms, arguments_of, label, material_names, material_values
from ...host.variables import noting_readers
from ...materials.material import Law
from ...numerics.arrays import Array
from ..terms.traits import Trait, has_trait


class MaterialWatch:
    """Finds moduli that rise, and material functions that lag behind the solution.

    With `watch_all`, constant materials are watched too, because a hook may edit them.
    """

    def __init__(self, problem: Any, notices: Notices, watch_all: bool) -> None:
        self._problem, self._notices = problem, notices
        uses = [
            (term, index, material)
            for term in all_terms(problem)
            for index, (material, _) in enumerate(materials_of(term))
        ]
        self._functions = [use for use in uses if is_function_of_time(use[2])]
        self._materials = list({id(use[2]): use[2] for use in self._functions}.values())
        self._moduli = [
            (term, index)
            for term, index, material in uses
            if (watch_all or is_function_of_time(material)) and _is_modulus(term, index)
        ]
        self._readers: set[str] = set()
        self._updated: set[str] = set()  # The materials that a hook keeps up to date.
        self._last: dict[tuple[str, int, int], Array] = {}
        self._was_strained = False

    def watching(self) -> AbstractContextManager[None]:
        """The context in which it is noted which functions read an unknown."""
        return noting_readers(self._problem.equations.variables, self._materials, self._readers)

    @contextmanager
    def noting_updates(self) -> Iterator[None]:
        """The context of a hook that may update the materials to the present solution."""
        before = data_holders(self._materials)
        yield
        now = data_holders(self._materials)
        self._updated |= {name for name in now if now[name] is not before[name]}

    def look(self, time: float, x: Array) -> None:
        """Take a time point, at which the unknowns are x in any space."""
        for term, index in self._moduli if 'rise' not in self._notices.told else ():
            old, new = self._exchange('rise', term, index)
            if self._was_strained and old is not None and _rises(term, old, new):
                self._notices.tell(
                    'rise',
                    f'{label(term)}: {".".join(material_names(term)[index])} rises at '
                    f't = {time:g}. The new modulus multiplies all the strain, also that from '
                    'before. That is wrong for a material that cures or ages, whose new stiffness '
                    'carries only new strain',
                )
        self._was_strained = bool(self._moduli) and bool(x.any())
        lagging = self._readers - self._updated if 'lag' not in self._notices.told else ()
        for term, index, material in self._functions if lagging else ():
            if material.name in lagging:
                old, new = self._exchange('lag', term, index)
                if old is not None and not np.array_equal(old, new):
                    self._notices.tell(
                        'lag',
                        f'the function of {".".join(material_names(term)[index])} reads an '
                        'unknown, and gets its value from before the step. So it lags by one step, '
                        'which is an error of first order. Check it with shorter steps, or use '
                        "'ts.maxwell' with an nls_iter_hook that calls problem.update_materials(). "
                        'For a temperature shift, dw_viscoelastic(m.law, v, u, T) has no lag',
                    )

    def _exchange(self, topic: str, term: Any, index: int) -> tuple[Array | None, Array]:
        """A material argument's values at the last look, and now."""
        key = topic, id(term), index
        values = material_values(term)[index]
        if isinstance(values, Law):
            both = (values.material.shear, values.volume)
            values = (
                np.concatenate([[one.long_term, *one.moduli] for one in both])
                if topic == 'rise'
                else values.numbers()
            )
        old, self._last[key] = self._last.get(key), np.array(values)
        return old, self._last[key]


def _is_modulus(term: Any, index: int) -> bool:
    """Whether a term's material argument is a stiffness that multiplies the whole strain."""
    if not has_trait(term, Trait.SMALL_STRAIN) or (index and has_trait(term, Trait.ARMS)):
        return False
    last = arguments_of(term)[0]
    return last.variable.is_state() and not (last.derivative or last.lag)


def _rises(term: Any, old: Array, new: Array) -> bool:
    if has_trait(term, Trait.ANISOTROPIC):
        size = old.shape[-1]
        old, new = (one.reshape(*one.shape[:-2], -1, size, size) for one in (old, new))
    if has_trait(term, Trait.HOOKE | Trait.ANISOTROPIC):
        old, new = (np.diagonal(values, axis1=-2, axis2=-1) for values in (old, new))
    return old.shape[-1:] == new.shape[-1:] and bool(np.any(new - old > 1e-9 * np.abs(old)))
