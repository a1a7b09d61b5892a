"""Several blocks, sheets or files as one measurement, each at its own temperature."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common.messages import warn
from ..checks import check_number
from ..shifts import ABSOLUTE_ZERO
from ..text import quote
from .curve import DataCurve
from .measurement import SWEEP_DRIFT, SWEEP_GAP
from .origin import celsius_above, celsius_in


def by_kind(curves: Sequence[DataCurve]) -> list[list[DataCurve]]:
    """The blocks of one master curve, or those of DMA and of relaxation. Others are refused."""
    kinds: dict[str, list[DataCurve]] = {}
    for curve in curves:
        kinds.setdefault(_kind(curve), []).append(curve)
    first, *others = groups = sorted(kinds.values(), key=lambda group: group[0].test != 'dma')
    for group in others:
        if len(others) > 1 or _kind(group[0]) != _kind(first[0]).replace('dma', 'relaxation'):
            raise ValueError(
                f'{first[0].place} holds {_kind(first[0])}, but {group[0].place} holds '
                f'{_kind(group[0])}; fit them one by one. Only DMA data with a loss, and moduli '
                'of relaxation in the same mode, can be fitted together'
            )
    return groups


def _kind(curve: DataCurve) -> str:
    test = 'storage' if curve.test == 'dma' and not curve.values[0].imag else curve.test
    test = 'magnitude' if curve.is_magnitude else test
    return f'{test} data in {curve.mode}' + ('' if curve.si else ' with no unit')


def give_temperatures(curves: Sequence[DataCurve], celsius: Sequence[float]) -> None:
    """Hand the user's temperatures to the blocks that have no column of them."""
    lacking = [curve for curve in curves if curve.celsius is None]
    if len(celsius) != len(lacking):
        raise ValueError(
            f'--celsius has {len(celsius)} values, but {len(lacking)} of the {len(curves)} blocks '
            'of data have no column of temperatures; give one value for each of those'
        )
    for curve, value in zip(lacking, celsius, strict=True):
        curve.celsius = np.full(len(curve.x), check_number('--celsius', value, ABSOLUTE_ZERO))


def find_temperatures(curves: Sequence[DataCurve], scale: str | None, has_company: bool) -> None:
    """Look for missing temperatures in titles and names, and refuse to merge sweeps without.

    A single block needs none, unless it has the company of another kind of test.
    """
    lacking = [curve for curve in curves if curve.celsius is None]
    if lacking and (len(curves) > 1 or has_company):
        sources = {
            'titles': [celsius_above(curve.table.titles, scale) for curve in lacking],
            "sheets' names": [celsius_in(curve.table.sheet, scale) for curve in lacking],
            "files' names": [celsius_in(Path(curve.file).stem, scale) for curve in lacking],
        }
        whole = {name: values for name, values in sources.items() if None not in values}
        if not whole:
            if len(curves) > 1:
                _check_without_temperatures(curves, lacking)
            return
        name, values = max(whole.items(), key=lambda item: len(set(item[1])))
        give_temperatures(curves, [value for value in values if value is not None])
        warn(
            f'the temperatures {", ".join(f"{value:g}" for value in values)} C are taken from '
            f'the {name}; if they are wrong, give them with --celsius'
        )
    _tell_repeats(curves)


def _overlap(first: DataCurve, second: DataCurve) -> bool:
    return max(first.x.min(), second.x.min()) < min(first.x.max(), second.x.max())


def _check_without_temperatures(curves: Sequence[DataCurve], lacking: Sequence[DataCurve]) -> None:
    way_out = (
        'give the temperatures with --celsius, one for each, or add temperature=none to --columns '
        'if they are all at one temperature'
    )
    sheets = list(dict.fromkeys(curve.table.sheet for curve in curves))
    if len(sheets) > 1 and len({curve.file for curve in curves}) == 1:
        raise ValueError(
            f'{curves[0].file}: several sheets hold data, and not all have a temperature; '
            f'{way_out}; or choose one with --sheet: {", ".join(map(quote, sheets))}'
        )
    ordered = sorted(curves, key=lambda curve: curve.x.min())
    is_history = curves[0].test == 'history' and all(curve.clock is not None for curve in curves)
    if len(lacking) < len(curves) or (
        not is_history and any(itertools.starmap(_overlap, itertools.pairwise(ordered)))
    ):
        raise ValueError(
            f'{lacking[0].place}: this is one of {len(curves)} sweeps, and has no temperature; '
            f'{way_out}'
        )
    warn(f'the {len(curves)} blocks of data name no temperature, and are taken as one test')


def _tell_repeats(curves: Sequence[DataCurve]) -> None:
    """Blocks at one temperature may be of different samples, or one may be a master curve."""
    steady = []
    for index, curve in enumerate(curves):
        if curve.celsius is not None and curve.clock is None:
            order = np.argsort(curve.celsius)
            for rows in np.split(
                order, np.flatnonzero(np.diff(curve.celsius[order]) > SWEEP_GAP) + 1
            ):
                if np.ptp(curve.celsius[rows]) <= SWEEP_DRIFT:
                    x = curve.x[rows]
                    steady.append((float(np.median(curve.celsius[rows])), index, x.min(), x.max()))
    for (low, i, *first), (high, j, *second) in itertools.pairwise(sorted(steady)):
        if (
            i != j
            and high - low < SWEEP_GAP
            and max(first[0], second[0]) < min(first[1], second[1])
        ):
            places = [curves[i].place, curves[j].place]
            if places[0] == places[1]:
                places[1] = 'the columns beside those'
            warn(
                f'{places[0]} and {places[1]} are both at {high:.4g} C, and are '
                'taken as repeats of one test; if they are not, leave one out'
            )
            return
