"""The measured tests, and by how much a run misses them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files import PathLike
from ...common.messages import listing, suggest, warn
from ...materials.data.headers import Vocabulary
from ...materials.data.named_columns import bare_name, is_in_decibels, read_columns
from ...materials.units import si_factor
from ...numerics.arrays import Array
from ..descriptions import Arguments, parse_arguments
from ..grid.job import Outcome

Data = PathLike | Mapping[str, Any]
Tests = Data | Sequence[Data | tuple[Data, Arguments]]
ABSCISSAS = 'time', 'frequency'
UNCERTAINTY = '_uncertainty'
ROUNDING = 1e-7  # A mean below this share of its amplitude.
_PLAIN = Vocabulary({'none': '(?!)'}, [], '')


@dataclass(frozen=True, eq=False)
class Column:
    """One measured quantity, in the order of its times or frequencies `x`."""

    name: str
    x: Array
    values: Array
    uncertainties: Array | None

    def residuals(self, model: Array) -> Array:
        """The misses over their scale. Those of amplitudes are logarithms, and so relative."""
        misses = model - self.values
        if self.name.endswith('_phase'):
            misses = (misses + 180) % 360 - 180
        if self.uncertainties is not None:
            return misses / self.uncertainties
        if self.name.endswith('_amplitude'):
            return np.log(np.maximum(model / self.values, 1e-100))
        return misses / np.abs(self.values).max()

    def other_noise(self) -> Array:
        """The sizes of an absolute noise in relative residuals, or of a relative one in others."""
        return 1 / self.values if self.name.endswith('_amplitude') else np.abs(self.values)


@dataclass(eq=False)
class MeasuredTest:
    """One test with its own arguments. Its `columns` are known once the model has named its own."""

    label: str
    abscissa: str
    x: Array
    given: dict[str, Array]  # By the name in the data.
    arguments: dict[str, Any]
    is_file: bool
    columns: list[Column] = field(default_factory=list)

    @property
    def frequencies(self) -> Array | None:
        return np.unique(self.x) if self.abscissa == 'frequency' else None

    def choose(self, names: Sequence[str], uncertainties: Mapping[str, Any]) -> None:
        """Take the data that go with the model's columns of these names."""
        known = [name for name in names if name not in (*ABSCISSAS, 'balance')]
        known += [f'{name}{UNCERTAINTY}' for name in known]
        found = {self._meant(title, known): title for title in self.given}
        others = [title for title in self.given if self._meant(title, known) is None]
        if others and (not self.is_file or len(others) == len(self.given)):
            raise ValueError(
                f'{self.label}: the model has no column {others[0]!r}; '
                f'{suggest(others[0], known[: len(known) // 2])}'
            )
        if len(found) - bool(others) < len(self.given) - len(others):
            raise ValueError(f'{self.label}: two of its columns have the same name; keep one')
        columns = {name: self.given[title] for name, title in found.items() if name}
        for name, values in columns.items():
            spread = columns.get(f'{name}{UNCERTAINTY}', uncertainties.get(name))
            size = np.nanmax(np.abs(values), initial=0.0)
            swing = columns.get(f'{name.removesuffix("_mean")}_amplitude', [0.0])
            if size <= ROUNDING * np.nanmax(swing) * name.endswith('_mean') and spread is None:
                others.append(name)
            elif not name.endswith(UNCERTAINTY):
                self.columns.append(self._column(name, values, spread))
        if not self.columns:
            raise ValueError(f'{self.label}: it has no column to fit, other than zeros')
        if others := [name for name in others if name != 'balance']:
            warn(
                f'{self.label}: {listing(others)} are not fitted, since the model has no such '
                'columns, or they are zero'
            )

    def _meant(self, title: str, known: list[str]) -> str | None:
        if title in known or not self.is_file:
            return title if title in known else None
        key = bare_name(_PLAIN.parse(title))
        alike = [name for name in known if bare_name(_PLAIN.parse(name)) == key]
        return next(iter([name for name in alike if title.startswith(name)] or alike), None)

    def _column(self, name: str, values: Array, spread: Any) -> Column:
        rows = np.argsort(self.x, kind='stable')
        rows = rows[~np.isnan(values[rows])]
        if not np.isfinite(values[rows]).all():
            raise ValueError(f'{self.label}: {name} has an infinite value')
        if spread is not None:
            spread = np.asarray(spread, float)
            if spread.shape in ((), values.shape):
                spread = np.broadcast_to(spread, values.shape)[rows]
            if spread.shape != rows.shape or not np.all((spread > 0) & np.isfinite(spread)):
                raise ValueError(
                    f'{self.label}: the uncertainty of {name} must be a positive number, or one '
                    'for each row'
                )
        elif name.endswith('_amplitude') and np.any(values[rows] <= 0):
            raise ValueError(
                f'{self.label}: {name} must be positive, and not in decibels, since its residuals '
                'are relative; or give its uncertainty'
            )
        return Column(name, self.x[rows], values[rows], spread)

    def predictions(self, outcome: Outcome, is_straight: bool = False) -> list[Array]:
        """A run's values for each column. Between time points they follow a smooth curve."""
        from scipy.interpolate import PchipInterpolator

        own = np.array([row[self.abscissa] for row in outcome.rows])
        slack = 1e-6 * np.ptp(own)
        if self.x.min() < own[0] - slack or self.x.max() > own[-1] + slack:
            raise ValueError(
                f'{self.label} goes from {self.x.min():g} to {self.x.max():g} s, but the run only '
                f'from {own[0]:g} to {own[-1]:g} s'
            )
        found = []
        for column in self.columns:
            values = np.array([row.get(column.name, np.nan) for row in outcome.rows])
            is_smooth = self.abscissa == 'time' and not is_straight and len(own) > 2
            if is_smooth and np.isfinite(values).all():
                found.append(PchipInterpolator(own, values)(column.x))
            else:
                found.append(np.interp(column.x, own, values))
            if not np.isfinite(found[-1]).all():
                raise ValueError(
                    f'the run gives no finite {column.name} at some rows of {self.label}'
                )
        return found


def read_tests(data: Tests) -> list[MeasuredTest]:
    """From a file or a dict, or from a list of those, each alone or with its arguments."""
    entries: Any = [data] if _is_data(data) or _is_pair(data) else data
    if (
        not isinstance(entries, Sequence)
        or not entries
        or not all(_is_data(one) or _is_pair(one) for one in entries)
    ):
        raise ValueError('data must be a file, a dict of columns, or a list of (data, arguments)')
    tests = []
    for number, entry in enumerate(entries, start=1):
        source, arguments = (entry, None) if _is_data(entry) else entry
        label = f'test {number}' if len(entries) > 1 else 'the data'
        parts = _from_dict(source, label) if isinstance(source, Mapping) else _from_file(source)
        test = MeasuredTest(*parts, parse_arguments(arguments), not isinstance(source, Mapping))
        if not np.isfinite(test.x).all() or (test.abscissa == 'frequency' and np.any(test.x <= 0)):
            raise ValueError(f'{test.label}: times must be finite, and frequencies also positive')
        tests.append(test)
    return tests


def _is_data(entry: Any) -> bool:
    return isinstance(entry, str | os.PathLike | Mapping)


def _is_pair(entry: Any) -> bool:
    if not (isinstance(entry, tuple | list) and len(entry) == 2 and _is_data(entry[0])):
        return False
    second = entry[1]
    if isinstance(second, Mapping):
        return not any(np.ndim(second.get(name, 0)) for name in ABSCISSAS)
    return second is None or (
        isinstance(second, str) and '=' in second and not Path(second).exists()
    )


def _from_dict(data: Mapping[str, Any], label: str) -> tuple[str, str, Array, dict[str, Array]]:
    columns = {name: np.asarray(values) for name, values in data.items()}
    found = [name for name in ABSCISSAS if name in columns]
    if len(found) != 1:
        raise ValueError(f"{label} must have one of the columns 'time' and 'frequency'")
    for name, values in columns.items():
        if values.dtype.kind not in 'fiu' or values.shape != (columns[found[0]].size or 1,):
            raise ValueError(
                f'{label}: {name!r} must be a list of real numbers, one for each {found[0]}'
            )
    x = columns.pop(found[0]).astype(float)
    return label, found[0], x, {name: values.astype(float) for name, values in columns.items()}


def _from_file(path: PathLike) -> tuple[str, str, Array, dict[str, Array]]:
    table, columns = read_columns(path, ABSCISSAS), {}
    for header, values in table.columns:
        if header.text in columns:
            raise ValueError(f'{path}: two of its columns are named {header.text!r}; keep one')
        if is_in_decibels(header):
            raise ValueError(f'{path}: {header.text!r} is in decibels; give plain values')
        if re.fullmatch('[kMmμu]N|[μu]m|kPa|%', header.unit):
            warn(
                f'{path}: {header.text!r} is taken as it stands, so the model must record it in '
                f'{header.unit}; if it does, leave the unit out'
            )
        is_radians = 'phase' in header.key and si_factor(header.unit, 'angle') == 1
        columns[header.text] = np.degrees(values) if is_radians else values
    return Path(path).name, table.abscissa, table.x, columns
