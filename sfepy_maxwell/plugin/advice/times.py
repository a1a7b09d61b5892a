"""Finding runs and vibrations far outside the times at which a material was measured."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...common.messages import Notices
from ...host.terms import label
from ...numerics.arrays import Array
from ...numerics.laws.thermal import mean_rate
from ...numerics.results.durations import DurationWatch
from ...numerics.spaces.space import Space
from ...numerics.spaces.subspace import Subspace
from ..terms.arm_data import displacement_of
from ..terms.traits import Trait, terms_with
from .solids import Temperatures, swelling_of

FAR = 10.0  # A decade beyond its data, a series has long become a guess.
MOST_CELLS = 64  # Those whose strain is followed.


class TimeWatch:
    """Looks at the whole materials that have `valid.seconds`."""

    def __init__(
        self, problem: Any, slices: dict[str, slice], notices: Notices, temperatures: Temperatures
    ) -> None:
        self._problem, self._slices = problem, slices
        self._notices, self._temperatures = notices, temperatures
        self._terms = [
            term
            for term in terms_with(problem, Trait.WHOLE_MATERIAL)
            if _seconds(term) and displacement_of(term).name in slices
        ]
        self._samples: dict[int, _Sample] = {}

    def look(self, time: float, x: Array, space: Space | Subspace | None, is_last: bool) -> None:
        """Take a time point of a run."""
        for term in filter(_seconds, self._terms):
            if id(term) not in self._samples:
                conf = self._problem.get_solver().conf
                self._samples[id(term)] = _Sample(
                    term,
                    self._slices[displacement_of(term).name],
                    self._temperatures,
                    conf.get('initial_state', None) == 'relaxed',
                )
            watch = self._samples[id(term)].follow(time, x, space, self._rates(term))
            if watch.is_too_long():
                lasted = self._shifted(term, watch.elapsed.max())
                self._tell(term, 'long', f'by t = {time:g} the run has lasted {lasted}')
            if is_last and watch.is_too_fast():
                within = self._shifted(term, _seconds(term)[0] / FAR)
                self._tell(
                    term, 'short', f'most of the motion of this run takes less than {within}'
                )

    def check_vibration(self, what: str, omega: float) -> None:
        """An angular frequency stands for the time 1 / omega, as it does in a fit."""
        for term in filter(_seconds, self._terms):
            (shortest, longest), times = _seconds(term), self._rates(term) / omega
            for side, time, is_far in [
                ('long', times.max(), times.max() > FAR * longest),
                ('short', times.min(), times.min() < shortest / FAR),
            ]:
                if is_far:
                    self._tell(term, side, f'{what} stands for {self._shifted(term, time)}')

    def _rates(self, term: Any) -> Array:
        """1 / a(T) at each point, or a single one where nothing shifts the times."""
        shift, celsius = term.law.material.shift, self._temperatures.get(id(term))
        if shift is None or celsius is None:
            return np.ones(1)
        return 10.0 ** -np.clip(shift.log_factors_at(celsius), -100, 100)

    def _shifted(self, term: Any, time: float) -> str:
        is_shifted = term.law.material.shift is not None and id(term) in self._temperatures
        return f'{time:.3g} s' + ' at the reference temperature' * is_shifted

    def _tell(self, term: Any, side: str, finding: str) -> None:
        shortest, longest = _seconds(term)
        self._notices.tell(
            ('seconds', side, shortest, longest),
            f'{label(term)}: {finding}, far outside the times at which the material was measured, '
            f'{shortest:.3g} to {longest:.3g} s (valid.seconds). The results are an extrapolation, '
            f'so do not rely on them without data at {side}er times',
        )


def _seconds(term: Any) -> Any:
    valid = term.law.material.valid
    return valid and valid.seconds


class _Sample:
    """Some of a term's cells, whose strains cost little to follow.

    The strain of a relaxed start is not counted: the user has asked for the long-term modulus.
    """

    def __init__(
        self, term: Any, dofs: slice, temperatures: Temperatures, is_relaxed: bool
    ) -> None:
        self._term, self._temperatures, self._is_relaxed = term, temperatures, is_relaxed
        operator = term.operator()
        self._shape = operator.weights.shape
        self._cells: Any = np.unique(np.linspace(0, self._shape[0] - 1, MOST_CELLS).astype(int))
        operator = operator.of_cells(self._cells)
        nodes, local = np.unique(operator.nodes, return_inverse=True)
        self._operator = replace(operator, nodes=local.reshape(operator.nodes.shape))
        self._dofs = (dofs.start + operator.dim * nodes[:, None] + np.arange(operator.dim)).ravel()
        self._watch: DurationWatch | None = None

    def follow(
        self, time: float, x: Array, space: Space | Subspace | None, rates: Array
    ) -> DurationWatch:
        """Take a time point, with 1 / a(T) at all of the term's points."""
        if isinstance(space, Subspace):
            u = x[: space.size] @ space.vectors()[:, self._dofs]
        else:
            u = x[self._dofs]
        strain = self._operator.strain(u)
        swelling = swelling_of(self._term, self._temperatures)
        strain[..., -1] -= np.broadcast_to(swelling, self._shape)[self._cells]
        strain = strain.reshape(-1, strain.shape[2])
        if self._watch is None:
            shortest, longest = _seconds(self._term)
            self._rest = strain * self._is_relaxed
            volumes = self._operator.weights.ravel()
            self._watch = DurationWatch(shortest / FAR, longest * FAR, volumes, strain - self._rest)
        elif (step := time - self._time) > 0:
            self._watch.advance(step, step * self._pick(self._rates, rates), strain - self._rest)
        self._time: float = time
        self._rates: Array = rates
        return self._watch

    def _pick(self, before: Array, after: Array) -> Array:
        """The mean rates of a step at the sample's points."""
        means = np.broadcast_to(mean_rate(-np.log(before), -np.log(after)), np.prod(self._shape))
        picked = means.reshape(self._shape)[self._cells].flatten()
        picked[picked.argmax()] = means.max()  # The warmest point may lie between the samples.
        return picked
