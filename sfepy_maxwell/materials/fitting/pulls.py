"""What slow tests add to DMA, relaxation or creep data: the long-term modulus, or only the shape.

A pull of some minutes has not relaxed, unless the other data end before that. Taken as the
long-term law, it would be too stiff, and the arms would count twice.
"""

from dataclasses import replace

import numpy as np

from ...common.messages import warn
from ..data.measurement import Measurement
from ..prony import PronySeries
from .doubts import softest
from .rubber import LawFit, best_law

APART = 0.05  # By this share the pulls and the other data may differ in stiffness with no warning.


def are_relaxed(rubber: LawFit, modulus: float, data: Measurement) -> bool:
    """Whether the pulls, whose `modulus` is of the data's kind, show the long-term state."""
    durations = [np.ptp(test.times) for test in rubber.tests if test.times is not None]
    return modulus <= 1.05 * softest(data) and min(durations, default=np.inf) > data.time_range[1]


def shape_under(rubber: LawFit, shear: PronySeries, name: str | None, tolerance: float) -> LawFit:
    """The law of a material whose shear modulus is known, from pulls that have not relaxed."""
    modulus = shear.long_term or shear.instantaneous
    tests = [test.with_arms(shear.scaled(1 / modulus)) for test in rubber.tests]
    timed = [test for test in tests if test.memory is not None]
    if len(timed) < len(tests):  # Their levels would not agree.
        tests = list(rubber.tests)
    found = best_law(tests, name, tolerance)
    ratio = found.law.shear_modulus / modulus
    if len(timed) < len(tests):
        warn(
            'the slow tests give only the shape of the law, since their shear modulus is '
            f'{ratio:.3g} times the long-term one of the material. With a column of the time in '
            'each, they would be fitted at their own rate'
        )
        return found
    if abs(ratio - 1) > APART:
        warn(
            f'at their own rate, the slow tests are {ratio:.3g} times as stiff as the other data. '
            'The material follows those, and takes only the shape of its law from the slow tests. '
            'Check that both are of one rubber, and that the slow tests are at the --reference '
            'temperature; a filled rubber is also stiffer at small strains'
        )
    return replace(found, law=found.law.scaled(1 / ratio))
