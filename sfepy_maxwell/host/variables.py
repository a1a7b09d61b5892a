"""SfePy's variables, filled from the solver's state only when somebody reads them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from sfepy.discrete import FieldVariable, Variables

from ..numerics.arrays import Array
from .patches import replace
from .wrapping import changed


class _LazyData(list):
    """A variable's list of time levels. Copies of the variable share it."""

    fill: Callable[[], None]

    def __getitem__(self, index: Any) -> Any:
        self.fill()
        return super().__getitem__(index)

    def __reduce__(self) -> Any:
        return list, (self[:],)


class _LazyVariables(Variables):
    @property
    def vec(self) -> Any:
        for variable in self.iter_state():
            variable.data[0]  # noqa: B018 (reading fills it)
        return vars(self)['vec']

    @vec.setter
    def vec(self, value: Any) -> None:
        self.__dict__['vec'] = value


class LiveVariables:
    """Takes over a problem's variables, whose state must have been initialized."""

    def __init__(self, variables: Any) -> None:
        self.variables = variables
        self._pending: dict[str, Callable[[], Array]] = {}
        replace(variables, '__class__', _LazyVariables)
        variables.r_vec = None
        for variable in variables.iter_state():
            variable.data = _LazyData(variable.data)
            variable.data.fill = lambda name=variable.name: self._fill(name)

    def _fill(self, name: str) -> None:
        if name in self._pending:
            vars(self.variables)['vec'][self.variables.di.indx[name]] = self._pending[name]()
            del self._pending[name]

    def offer(self, sources: dict[str, Callable[[], Array]]) -> None:
        """Say where the named variables get their values from now."""
        self._pending.update(sources)
        self.variables.invalidate_evaluate_caches(step=0)


def release(variables: Any) -> None:
    """Make variables plain again, so that nothing overwrites what is put into them."""
    if isinstance(variables, _LazyVariables):
        replace(variables, '__class__', Variables)
        for variable in variables.iter_state():
            variable.data = list(list.__iter__(variable.data))


class _Spy:
    """Stands in for a variable's list of time levels, and tells when it is read."""

    def __init__(self, data: Any, tell: Callable[[], None]) -> None:
        self._data, self._tell = data, tell

    def __getitem__(self, index: Any) -> Any:
        self._tell()
        return self._data[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self._data[index] = value

    def __len__(self) -> int:
        return len(self._data)


@contextmanager
def noting_readers(variables: Any, materials: Iterable[Any], readers: set[str]) -> Iterator[None]:
    """Within the block, a material whose function reads an unknown is named in `readers`."""

    def spied(name: str, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        with ExitStack() as stack:
            if name not in readers:
                stack.enter_context(changed(variables, __class__=_LazyVariables))
                for variable in variables.iter_state():
                    spy = _Spy(variable.data, partial(readers.add, name))
                    stack.enter_context(changed(variable, data=spy))
            return function(*args, **kwargs)

    originals = [(material, material.function) for material in materials]
    spies = [partial(spied, material.name, function) for material, function in originals]
    try:
        for (material, _), spy in zip(originals, spies, strict=True):
            replace(material, 'function', spy)
        yield
    finally:
        for (material, function), spy in zip(originals, spies, strict=True):
            if material.function is spy:  # A hook may have set another one.
                material.function = function


def state_slices(variables: Any) -> dict[str, slice]:
    """Where each unknown lies in SfePy's own state vector."""
    return dict(variables.di.indx)


def is_added_rate(variable: Any) -> bool:
    return getattr(variable, 'is_rate', False)


def add_rate(variables: Any, name: str, of: Any) -> None:
    """Add an unknown that has no equation of its own, such as the velocity."""
    orders = [variable._order for variable in variables.iter_state()]
    rate = FieldVariable(
        name, 'unknown', of.field, order=None if None in orders else max(orders) + 1
    )
    rate.is_rate = True
    variables[name] = rate


def remove_rates(variables: Any) -> None:
    release(variables)
    rates = [variable.name for variable in variables if is_added_rate(variable)]
    for name in rates:
        variables.remove_name(name)
        variables.state.remove(name)
    if rates:
        variables.setup_ordering()
        variables.setup_dof_info()


def private_copy(unknowns: list[Any]) -> Any:
    """Copies of these unknowns in this order, for an equation mapping of their own."""
    copies = [unknown.copy(name=unknown.name) for unknown in unknowns]
    for order, copy in enumerate(copies):
        copy._order = order
    return Variables(copies)
