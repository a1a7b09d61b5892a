"""From a measurement to a material."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...common.files import PathLike
from ...common.messages import warn
from ..checks import FloatArray, check_not_negative, check_number
from ..conventions import check_one_constant, from_one_modulus
from ..data.measurement import Measurement
from ..data.reader import TwoTestsError, read_measurement
from ..data.selection import Range, RangeLike
from ..data.slow_tests import read_slow_test
from ..data.specimen import Specimen
from ..hyperelastic import Hyperelastic
from ..material import MaxwellMaterial
from ..prony import PronySeries
from ..shifts import Shift
from ..stretching import shape_law
from ..validity import Validity
from .doubts import check_long_term, warn_about
from .joining import joined_curves
from .large_strain import is_large, law_of_history, linearized
from .laws import polish_law
from .magnitudes import with_phases
from .master import MasterCurve, master_curve, time_range
from .pulls import are_relaxed, reduced, shape_under
from .responses import relative_errors
from .result import ElasticFit, Fit
from .rubber import LawFit, best_law, check_law
from .search import MAX_ARMS
from .series import SeriesFit
from .start_up import without_start_up


def fit_material(
    data: PathLike | Sequence[PathLike] | Measurement = (),
    *,
    poisson: float | None = None,
    bulk: float | None = None,
    density: float | None = None,
    name: str | None = None,
    arms: int | None = None,
    tolerance: float = 0.01,
    loss_weight: float = 1.0,
    reference: float | None = None,
    shift_law: str | None = None,
    long_term: float | None = None,
    range: RangeLike | None = None,
    keep_start: bool = False,
    no_modulus_factor: bool = False,
    uniaxial: PathLike | None = None,
    planar: PathLike | None = None,
    biaxial: PathLike | None = None,
    law: str | None = None,
    area: float | None = None,
    length: float | None = None,
    **layout: Any,
) -> Fit | ElasticFit:
    """Fit a material to relaxation, creep or DMA data, to a rubber's slow tests, or to both.

    Parameters
    ----------
    data
        A file, several files that make one master curve, or a `Measurement`. Files of DMA and of
        relaxation may come together.
    poisson, bulk
        Give one of them: it stays constant in time. `bulk` is in Pa if the data have units.
    density, name
        They are stored with the material. The default name is that of the first file.
    arms
        The number of arms. By default the fewest that reach the tolerance, or that come close to
        the least error that the data allow.
    tolerance
        The root mean square of the relative error to reach.
    loss_weight
        How much an error in the loss modulus counts, against 1 for the storage.
    reference
        The material's temperature in degrees Celsius, to which the sweeps are shifted.
    shift_law
        'wlf', 'arrhenius' or 'table'. By default the better of the first two.
    long_term
        The long-term value of the measured modulus, if it is known; 0 makes a fluid. It is in Pa
        if the data have units, and is Young's modulus for a test in tension.
    range
        The lowest and the highest time in s, or frequency in Hz, to use. Either may be None.
    keep_start
        Whether to fit first points that look like the start-up of the instrument.
    no_modulus_factor
        Whether to shift in time alone, even if the data need a vertical shift too.
    uniaxial, planar, biaxial
        Files of slow tests, which give the law at finite strain. They also give its long-term
        modulus, unless their times or the other data show that they have not relaxed.
    law
        'neo_hooke', 'mooney_rivlin', 'yeoh' or 'ogden:N'. By default the simplest that reaches the
        tolerance.
    area, length
        The specimen's section in mm^2 and its gauge length in mm, for files that hold a force
        or an extension.
    **layout
        The keywords of `read_measurement`.

    Returns
    -------
    The fit, with its `material` and its `errors`. The material's `valid` holds the temperatures
    and the times that the data cover.
    """
    check_one_constant(poisson, bulk)
    _check_options(density, tolerance, arms, loss_weight)
    law = None if law is None else check_law(law)
    given = {'uniaxial': uniaxial, 'planar': planar, 'biaxial': biaxial}
    slow = {mode: path for mode, path in given.items() if path is not None}
    rubber = _slow_law(slow, Specimen(area, length), layout, law, tolerance)

    def material_of(series: PronySeries, kind: str) -> MaxwellMaterial:
        return MaxwellMaterial(*from_one_modulus(series, kind, poisson, bulk), density, name=label)

    if isinstance(data, Measurement):
        label, parts = name or '', [_chosen_points(data, range, layout)]
    else:
        paths = [data] if isinstance(data, str | os.PathLike) else list(data)
        label = Path([*paths, *slow.values(), ''][0]).stem if name is None else name
        if rubber is not None and not paths:
            shifting = {'reference': reference, 'shift_law': shift_law}
            _refuse_beside_slow_tests(
                **layout, **shifting, arms=arms, long_term=long_term, range=range
            )
            material = material_of(PronySeries(rubber.law.shear_modulus), 'shear')
            return ElasticFit(_with_rubber(material, rubber), rubber)
        parts = _read_parts(paths, range=range, area=area, length=length, **layout)
    if rubber is None and parts[0].loading is None and (area, length) != (None, None):
        raise ValueError(
            '--area and --length apply to slow tests and histories of a force or an extension'
        )
    power = 0.0 if no_modulus_factor or parts[0].is_magnitude else None
    data = with_phases(parts[0]) if parts[0].is_magnitude else parts[0]
    weights = _weights(data, loss_weight)
    parts[0], shape, has_arms = _at_small_strain(data, rubber, law, tolerance)
    has_arms = has_arms or arms is not None
    if not keep_start:
        parts = [without_start_up(one) for one in parts]
    if len(parts) == 1:
        masters = [master_curve(parts[0], reference, shift_law, weights, power)]
    else:
        masters = joined_curves(parts, reference, shift_law, weights, power)
        weights = (*weights, 1.0)

    is_relaxed = False
    if rubber is not None:
        tests = [reduced(test, masters[0]) for test in rubber.tests]
        rubber = rubber if tests == rubber.tests else best_law(tests, law, tolerance)
    if long_term is not None:
        check_long_term(check_not_negative('--long-term', long_term), masters[-1].data)
    elif rubber is not None:
        elastic = material_of(PronySeries(rubber.law.shear_modulus), 'shear')
        modulus = elastic.series(data.kind).long_term
        is_relaxed = are_relaxed(rubber, modulus, masters[-1])
        long_term = modulus if is_relaxed else None
    slower = masters[1].data if masters[1:] else None
    task = SeriesFit(masters[0].data, weights, long_term=long_term, slower=slower)
    if arms is not None and arms > task.most_arms:
        count = sum(len(one.x) for one in parts)
        raise ValueError(f'{count} points determine at most {task.most_arms} arms, not {arms}')
    if has_arms:
        series = task.run(tolerance, None if arms is None else int(arms))
    else:
        series = PronySeries(float(np.median(task.data.step_values)))
    if any(one.measured is not None for one in masters) and data.shift_factors is None:
        masters = _with_best_law(masters, series, weights)

    material = replace(
        material_of(series, data.kind),
        shift=masters[0].shift,
        valid=Validity(masters[0].temperature_range, time_range(masters)),
        modulus_factor=masters[0].moduli,
    )
    if rubber is None:
        material = _with_law(material, shape)
    else:
        rubber = rubber if is_relaxed else shape_under(rubber, material.shear, law, tolerance)
        material = _with_rubber(material, rubber)
    fit = Fit(material, series, masters[0], rubber, *masters[1:])
    if has_arms:
        warn_about(fit, task, tolerance, arms)
    return fit


def _check_options(
    density: float | None, tolerance: float, arms: int | None, loss_weight: float
) -> None:
    if density is not None:
        check_number('the density', density, above=0)
    if not 0 < tolerance < 1:
        raise ValueError(
            f'--tolerance is a fraction between 0 and 1, such as 0.01 for 1%, but is {tolerance:g}'
        )
    if arms is not None and not (1 <= arms <= MAX_ARMS and arms == int(arms)):
        raise ValueError(f'--arms must be a whole number from 1 to {MAX_ARMS}, but is {arms}')
    check_not_negative('--loss-weight', loss_weight)


def _refuse_beside_slow_tests(**options: Any) -> None:
    for key, value in options.items():
        if value is not None and key not in ('modulus_unit', 'decimal'):
            raise ValueError(f'--{key.replace("_", "-")} does not apply to slow tests alone')


def _chosen_points(
    data: Measurement, range: RangeLike | None, layout: dict[str, Any]
) -> Measurement:
    if layout:
        raise ValueError(f'{", ".join(layout)}: this applies to a file, not to a Measurement')
    quantity = 'frequency' if data.test == 'dma' else 'time'
    return data if range is None else data.take(Range.parse(range).holds(data.x, quantity))


def _read_parts(paths: list[PathLike], **options: Any) -> list[Measurement]:
    """One test, or DMA and relaxation data."""
    try:
        return [read_measurement(paths, **options)]
    except TwoTestsError as both:
        if options['range'] is not None:
            raise ValueError(
                '--range cannot mean both frequencies and times; remove the rows from the files'
            ) from None
        return list(both.parts)


def _weights(data: Measurement, loss_weight: float) -> tuple[float, ...]:
    """The larger is 1, so that the tolerance is always that of the curve that matters more."""
    if not data.has_loss and loss_weight != 1:
        raise ValueError(
            f'--loss-weight applies to DMA data with a loss, but these are {[*data.curves][0]} data'
        )
    largest = max(1.0, loss_weight)
    return (1 / largest, loss_weight / largest) if data.has_loss else (1.0,)


def _at_small_strain(
    data: Measurement, rubber: LawFit | None, law: str | None, tolerance: float
) -> tuple[Measurement, Hyperelastic | None, bool]:
    """The data as a linear test, any law at finite strain, and whether the data need arms."""
    shape, has_arms = None if rubber is None else rubber.law, True
    if rubber is not None:
        if data.si != rubber.tests[0].si:
            raise ValueError('give units to all files or to none, also to the slow tests')
    elif is_large(data):
        shape, has_arms = law_of_history(data, law, tolerance)
    elif law is not None:
        raise ValueError('--law needs a slow test, or a history of large strains')
    if shape is not None and is_large(data):
        data = linearized(data, shape_law(shape.scaled(1 / shape.shear_modulus)))
    return data, shape, has_arms


def _slow_law(
    files: dict[str, PathLike],
    specimen: Specimen,
    layout: dict[str, Any],
    law: str | None,
    tolerance: float,
) -> LawFit | None:
    """That of the files of slow tests, by their modes."""
    if not files:
        return None
    reading = specimen, layout.get('modulus_unit'), layout.get('decimal')
    tests = [read_slow_test(path, mode, *reading) for mode, path in files.items()]
    if len({test.si for test in tests}) > 1:
        raise ValueError(
            'some slow tests have a unit of stress, and some have none; give --modulus-unit'
        )
    return best_law(tests, law, tolerance)


def _with_rubber(material: MaxwellMaterial, rubber: LawFit) -> MaxwellMaterial:
    for doubt in rubber.doubts:
        warn(doubt)
    return _with_law(material, rubber.law)


def _with_law(material: MaxwellMaterial, shape: Hyperelastic | None) -> MaxwellMaterial:
    """With a law of this shape, which has been fitted as if it kept its volume."""
    if shape is None:
        return material
    shear, bulk = material.shear, material.bulk
    if bulk.instantaneous < 50 * shear.instantaneous and bulk.long_term < 50 * shear.long_term:
        warn(
            'the law is fitted as if the specimens kept their volume, but the bulk modulus is '
            f'only {bulk.long_term / shear.long_term:.3g} shear moduli, so at large strain the '
            'material will be softer than its tests; for a rubber, give --bulk 2e9'
        )
    modulus = shear.long_term or shear.instantaneous
    return replace(material, hyperelastic=shape.scaled(modulus / shape.shear_modulus))


def _with_best_law(
    masters: list[MasterCurve], series: PronySeries, weights: tuple[float, ...]
) -> list[MasterCurve]:
    first = masters[0]
    assert first.shift and first.factors

    def errors(shift: Shift) -> FloatArray:
        curves = []
        for data in (one.by_law(shift) for one in masters):
            # The points must keep their order while the law moves them past each other.
            assert data.celsius is not None
            order = np.lexsort([data.x, data.values.imag, data.values.real, data.celsius])
            curves += [one[order] for one in relative_errors(series, data).values()]
        return np.concatenate([w * one for w, one in zip(weights, curves, strict=True)])

    shift = polish_law(first.shift, first.factors, errors)
    return [replace(one, shift=shift) for one in masters]
