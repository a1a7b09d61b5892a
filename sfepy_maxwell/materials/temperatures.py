"""Reasons to doubt a material's numbers at given temperatures."""

from .modulus_factor import ModulusFactor
from .shifts import ABSOLUTE_ZERO, WLF, Shift, ShiftTable
from .validity import Validity

# In kelvin: how far a measured range may miss its set points, and the rounding of a solved field.
_SET_POINT, _ROUNDING = 0.5, 1e-6
# Up to this number, a temperature is common for a polymer in Celsius, and rare in kelvin.
_HOT_POLYMER = 220.0
# In kelvin above all that a material knows. The smaller is enough for a number which, read as
# kelvin, falls among the known temperatures.
_FAR, _FAR_IF_KELVIN_FITS = 200.0, 150.0


def find_doubts(
    shift: Shift | None,
    valid: Validity | None,
    factors: ModulusFactor | None,
    low: float,
    high: float,
) -> dict[str, str]:
    """Warnings by topic for the temperatures from low to high, with one for each cause."""
    doubts = {}
    suspects = [low, high]
    if isinstance(shift, WLF) and not shift.celsius:
        doubts['scale'] = _scale_doubt(shift, low, high)
    elif message := kelvin_doubt(shift, valid, 'the temperature', high):
        doubts['kelvin'] = message
        suspects = [] if _is_kelvin(shift, valid, low) else [low]

    measured = valid.celsius if valid else None
    if isinstance(shift, ShiftTable):
        first, last = shift.temperatures[[0, -1]]
        if outside := _outside(suspects, (first, last), _ROUNDING):
            also = _outside(outside[:1], measured, _SET_POINT)
            doubts['table'] = (
                f'the temperature {outside[0]:g} C is outside the shift table, which covers '
                f'{first:g} to {last:g} C'
                + (f', and outside {_measured(measured)}' if measured and also else '')
                + '; the table is extrapolated with the slope of its end, so extend it or do not '
                'rely on the results there'
            )
            suspects = [each for each in suspects if each not in outside]
    if measured and (outside := _outside(suspects, measured, _SET_POINT)):
        doubts['valid'] = (
            f'the temperature {outside[0]:g} C is outside {_measured(measured)}; the results '
            'there are an extrapolation, so do not rely on them without data at that temperature'
        )
        suspects = [each for each in suspects if each not in outside]
    ends = None if factors is None else (factors.celsius[0], factors.celsius[-1])
    if ends and (outside := _outside(suspects, ends, _SET_POINT)):
        doubts['factor'] = (
            f'the temperature {outside[0]:g} C is outside the modulus_factor, which covers '
            f'{_span(list(ends))} and is taken as constant beyond that; extend it, or do not rely '
            'on the results there'
        )
    return doubts


def kelvin_doubt(
    shift: Shift | None, valid: Validity | None, what: str, value: float
) -> str | None:
    """A warning if the value, which is called `what`, is plainly in kelvin and not in Celsius."""
    if not _is_kelvin(shift, valid, value):
        return None
    return (
        f'{what} {value:g} looks like kelvin, but is taken as {value:g} C, far above the '
        f"material's data at {_span(_known(shift, valid))}; give temperatures in Celsius, where "
        f'{value:g} K is {value + ABSOLUTE_ZERO:g} C'
    )


def _is_kelvin(shift: Shift | None, valid: Validity | None, value: float) -> bool:
    if value <= _HOT_POLYMER or not (known := _known(shift, valid)):
        return False
    fits = min(known) - _SET_POINT <= value + ABSOLUTE_ZERO <= max(known) + _SET_POINT
    return value - max(known) > (_FAR_IF_KELVIN_FITS if fits else _FAR)


def _known(shift: Shift | None, valid: Validity | None) -> list[float]:
    """The temperatures in Celsius that a material names."""
    known = list(valid.celsius) if valid and valid.celsius else []
    if isinstance(shift, ShiftTable):
        known += [shift.temperatures[0], shift.temperatures[-1]]
    elif shift is not None and (not isinstance(shift, WLF) or shift.celsius):
        known.append(shift.reference)
    return known


def _outside(values: list[float], ends: tuple[float, float] | None, slack: float) -> list[float]:
    """The values that miss a range by more than the slack, the farthest first."""
    if ends is None:
        return []
    misses = sorted(((max(ends[0] - each, each - ends[1]), each) for each in values), reverse=True)
    return [value for miss, value in misses if miss > slack]


def _scale_doubt(shift: WLF, low: float, high: float) -> str:
    values = f'{low:g} is' if low == high else f'{low:g} to {high:g} are'
    return (
        f'the card did not state its temperature unit, so {values} taken on the '
        f'scale of its reference temperature {shift.reference:g}; to use Celsius, '
        'read the card with --temperature-unit (temperature_unit in Python)'
    )


def _measured(ends: tuple[float, float]) -> str:
    return f'the range in which the material was measured, {_span(list(ends))}'


def _span(values: list[float]) -> str:
    low, high = min(values), max(values)
    return f'{low:g} C' if low == high else f'{low:g} to {high:g} C'
