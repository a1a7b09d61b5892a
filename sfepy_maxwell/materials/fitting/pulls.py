"""What slow tests add to DMA, relaxation or creep data: the long-term modulus, or only the shape.

A pull of some minutes has not relaxed, unless the other data end before that. Taken as the
long-term law, it would be too stiff, and the arms would count twice.
"""

from dataclasses import replace

import numpy as np

from ...common.messages import warn
from ..data.slow_tests import SlowTest
from ..prony import PronySeries
from .doubts import softest
from .joining import APART
from .master import SAME, MasterCurve
from .rubber import LawFit, best_law


def reduced(test: SlowTest, master: MasterCurve) -> SlowTest:
    """A timed pull that names its temperature, as it would be at that of the master curve."""
    if test.time_doubt:
        warn(test.time_doubt)
    history, ends = test.history, master.temperature_range
    if history is None or history.celsius is None or ends is None or master.celsius is None:
        return test
    if abs((celsius := history.celsius) - master.celsius) <= SAME:
        return test
    said = f'the file of the {test.mode} test names {celsius:g} C'
    if master.shift is None or not ends[0] - SAME <= celsius <= ends[1] + SAME:
        warn(f'{said}, which the other data do not cover, so it is taken at {master.celsius:.4g} C')
        return test
    warn(f'{said}, so the test is shifted from there to {master.celsius:.4g} C')
    factor = 10 ** master.shift.log_factors_at(np.array(celsius))
    return replace(
        test,
        stresses=test.stresses / (master.moduli.at(celsius) if master.moduli else 1.0),
        history=replace(history, times=history.times / factor),
    )


def are_relaxed(rubber: LawFit, modulus: float, master: MasterCurve) -> bool:
    """Whether the pulls, whose `modulus` is of the data's kind, show the long-term state."""
    durations = [test.history.duration for test in rubber.tests if test.history is not None]
    is_slower = min(durations, default=np.inf) > master.time_range[1]
    return is_slower and modulus <= (1 + APART) * softest(master.data)


def shape_under(rubber: LawFit, shear: PronySeries, name: str | None, tolerance: float) -> LawFit:
    """The law of a material whose shear modulus is known, from pulls that have not relaxed."""
    modulus = shear.long_term or shear.instantaneous
    # A test with times and one without would not agree in their levels.
    if any(test.history is None for test in rubber.tests):
        if abs(rubber.law.shear_modulus - shear.long_term) > APART * shear.long_term:
            warn(
                'the slow tests give only the shape of the law, since their shear modulus is '
                f'{rubber.law.shear_modulus:.4g}, and the long-term one of the material is '
                f'{shear.long_term:.4g}. With a column of the time in each, they would be fitted '
                'at their own rate'
            )
        return rubber
    tests = [test.with_arms(shear.scaled(1 / modulus)) for test in rubber.tests]
    found = best_law(tests, name, tolerance)
    ratio = found.law.shear_modulus / modulus
    if abs(ratio - 1) > APART:
        warn(
            f'at their own rate, the slow tests are {ratio:.3g} times as stiff as the other data. '
            'The material follows those, and takes only the shape of its law from the slow tests. '
            'Check that both are of one rubber, and that the slow tests are at the --reference '
            'temperature or name their own; a filled rubber is also stiffer at small strains'
        )
    return replace(found, law=found.law.scaled(1 / ratio))
