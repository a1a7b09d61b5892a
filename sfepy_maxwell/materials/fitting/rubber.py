"""A hyperelastic law from slow tests, by least squares on the nominal stress.

The specimens are taken to keep their volume. Each law is linear in its moduli, so only Ogden's
exponents need a search.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, minimize, nnls

from ...numerics.finite.laws import InvariantLaw, OgdenLaw, ShapeLaw, shape_stiffness
from ..checks import FloatArray
from ..data.slow_tests import SlowTest
from ..hyperelastic import Hyperelastic, MooneyRivlin, Ogden, Yeoh
from ..stretching import POWERS, deviatoric, elastic_stress, nominal_factors, shape_law, squares_in
from .responses import rms

# The simplest first.
LAWS = ('neo_hooke', 'mooney_rivlin', 'ogden:1', 'yeoh', 'ogden:2', 'ogden:3')
_CONSTANTS = {
    'neo_hooke': ['c10'],
    'mooney_rivlin': ['c10', 'c01'],
    'yeoh:2': ['c10', 'c20'],
    'yeoh': ['c10', 'c20', 'c30'],
}
PAST = 1.1  # A law must be stable up to so many times the largest logarithmic strain.
SOFTEST = 0.02  # The least stiffness that a fit is held to, over its shear modulus.
AS_GOOD = 1.2  # An error within this factor of the least one is no worse.
_EXPONENTS, _LARGEST_EXPONENT = (-8, -4, -2, -1, 0.5, 1.3, 2, 3, 5, 8), 25.0


def stress_in(test: SlowTest, law: ShapeLaw) -> FloatArray:
    """The nominal stresses that a law gives in a test."""
    if test.memory is None or test.history is None:
        return elastic_stress(law, test.mode, test.stretches)
    stresses = deviatoric(law, squares_in(test.mode, test.history.stretches)) @ test.memory.T
    return np.sum(nominal_factors(squares_in(test.mode, test.stretches)) * stresses, axis=0)


@dataclass(frozen=True, eq=False)
class LawFit:
    """A law, its name, and the tests. `is_held` says that its stability has limited the fit.

    The `doubts` are warnings, for whoever uses the law to give.
    """

    name: str
    law: Hyperelastic
    tests: Sequence[SlowTest]
    is_held: bool = False
    doubts: Sequence[str] = ()

    def stress(self, mode: str, stretches: FloatArray) -> FloatArray:
        return elastic_stress(shape_law(self.law), mode, stretches)

    @property
    def misses(self) -> list[FloatArray]:
        return [stress_in(test, shape_law(self.law)) - test.stresses for test in self.tests]

    @property
    def error(self) -> float:
        """The root mean square of all misses, over that of the stresses."""
        return rms(np.hstack(self.misses)) / rms(np.hstack([one.stresses for one in self.tests]))

    def report(self) -> list[str]:
        lines = [f'Law: {self.law}.' + ' It is the best that is stable.' * self.is_held]
        for test, misses in zip(self.tests, self.misses, strict=True):
            lines.append(
                f'Error in the {test.mode} test{" at its own rate" * (test.memory is not None)}, '
                f'from the stretch {test.stretches.min():.3g} to '
                f'{test.stretches.max():.3g}: {rms(misses):.3g} root mean square, which is '
                f'{rms(misses) / rms(test.stresses):.2%} of its stresses.'
            )
        return lines


def check_law(name: str) -> str:
    """A law's name as the user has given it."""
    if not (name in LAWS or re.fullmatch('ogden:[1-6]', str(name))):
        raise ValueError(
            '--law must be neo_hooke, mooney_rivlin, yeoh, or ogden:N with 1 to 6 terms, '
            f'not {name!r}'
        )
    return name


def best_law(tests: Sequence[SlowTest], name: str | None, tolerance: float) -> LawFit:
    """The named law, or else the simplest that meets the tolerance or is as good as any."""
    count = sum(len(test.stretches) for test in tests)
    is_alone = len({one.mode for one in tests}) == 1
    fits = [
        fit_law(tests, one) for one in LAWS if (name is None or is_alone) and _size(one) < count
    ]
    if name is None:
        enough = max(tolerance, AS_GOOD * min(fit.error for fit in fits))
        found = next(fit for fit in fits if fit.error <= enough)
    else:
        found = fit_law(tests, name)
    doubts = []
    if found.error > max(2 * tolerance, 0.03):
        cure = 'try another law' if name else 'no law does much better'
        doubts.append(f'the {found.name} law misses the slow tests by {found.error:.1%}; {cure}')
    if is_alone:
        rivals = [one for one in fits if one.error <= max(2 * found.error, tolerance)]
        doubts.append(_doubt_of_other_modes(found, rivals))
    return replace(found, doubts=doubts)


def _doubt_of_other_modes(found: LawFit, rivals: Sequence[LawFit]) -> str:
    tested, stretch = found.tests[0].mode, np.array([np.exp(_reach(found.tests))])
    spreads = {
        mode: max(
            abs(one.stress(mode, stretch) / found.stress(mode, stretch) - 1)[0]
            for one in [found, *rivals]
        )
        for mode in POWERS
        if mode != tested
    }
    worst = max(spreads, key=spreads.__getitem__)
    spread = f'{spreads[worst]:.0%}' if spreads[worst] < 10 else 'more than ten times'
    others = (
        f'. Other laws that fit about as well differ by {spread} in the {worst} one, at the '
        f'stretch {stretch[0]:.3g}'
    )
    return (
        f'only {tested} data were given, so the {" and ".join(spreads)} stresses are a guess of '
        f'the law, which real rubbers can miss by half or more{others * int(spreads[worst] > 0.1)}'
        '; test a second mode'
    )


def _size(name: str) -> int:
    """The number of a law's constants."""
    return len(_CONSTANTS[name]) if name in _CONSTANTS else 2 * int(name.partition(':')[2])


def _reach(tests: Sequence[SlowTest]) -> float:
    """The logarithm of the largest stretch in any direction."""
    return max(float(np.log(squares_in(one.mode, one.stretches)).max()) / 2 for one in tests)


def fit_law(tests: Sequence[SlowTest], name: str) -> LawFit:
    """The best law of one kind that is stable in all modes, somewhat past the tested stretches."""
    stresses = np.hstack([test.stresses for test in tests])
    if len(stresses) < _size(name):
        raise ValueError(
            f'{len(stresses)} points cannot determine the {_size(name)} constants of {name}'
        )
    scale = rms(stresses)
    if name not in _CONSTANTS:
        mu, alpha = _ogden(tests, stresses / scale, _size(name) // 2)
        return LawFit(name, Ogden((scale * mu[mu > 0]).tolist(), alpha[mu > 0].tolist()), tests)
    terms = [InvariantLaw(**{'c10': 0.0, constant: 1.0}) for constant in _CONSTANTS[name]]
    values, is_held = _stable_moduli(terms, tests, stresses / scale)
    values = (scale * np.r_[values, 0.0, 0.0]).tolist()
    law = Yeoh(*values[:3]) if name.startswith('yeoh') else MooneyRivlin(*values[:2])
    return LawFit(name, law, tests, is_held)


def _columns(terms: Sequence[ShapeLaw], tests: Sequence[SlowTest]) -> FloatArray:
    return np.transpose([np.hstack([stress_in(one, term) for one in tests]) for term in terms])


def _stable_moduli(
    terms: Sequence[ShapeLaw], tests: Sequence[SlowTest], stresses: FloatArray
) -> tuple[FloatArray, bool]:
    """The factors of the terms, of which the first is neo-Hookean, and whether they are held."""
    columns, stretches = _columns(terms, tests), np.exp(np.linspace(0, PAST * _reach(tests), 60))
    sizes = np.linalg.norm(columns, axis=0)
    columns, squares = columns / sizes, np.hstack([squares_in(mode, stretches) for mode in POWERS])
    parts = (
        np.array([shape_stiffness(term, squares).T for term in terms]) / sizes[:, None, None, None]
    )
    # Against the neo-Hookean term, whose stiffness spans many orders of magnitude.
    root = np.linalg.inv(np.linalg.cholesky(parts[0]))
    parts = root @ parts @ root.swapaxes(1, 2)

    def room(values: FloatArray) -> FloatArray:
        least = np.linalg.eigvalsh(np.tensordot(values, parts, 1))[:, 0]
        return least - SOFTEST * abs(least[0])

    values = np.linalg.lstsq(columns, stresses, rcond=None)[0]
    if is_held := bool(room(values).min() < 0):
        safe = nnls(columns, stresses)[0] + 1e-9
        values = minimize(
            lambda values: np.mean((columns @ values - stresses) ** 2),
            safe,
            method='SLSQP',
            constraints={'type': 'ineq', 'fun': room},
            options={'ftol': 1e-14, 'maxiter': 300},
        ).x
        values = values if room(values).min() > -1e-6 * abs(values[0]) else safe
    return values / sizes, is_held


def _ogden(
    tests: Sequence[SlowTest], stresses: FloatArray, count: int
) -> tuple[FloatArray, FloatArray]:
    """Moduli that are not negative, which makes the law stable everywhere, and their exponents."""

    def moduli(alpha: FloatArray) -> tuple[FloatArray, FloatArray]:
        columns = _columns([OgdenLaw((1.0,), (one,)) for one in _usable(alpha)], tests)
        sizes = np.linalg.norm(columns, axis=0)
        mu = nnls(columns / sizes, stresses)[0] / sizes
        return mu, columns @ mu - stresses

    starts = sorted(
        (np.array(one, float) for one in itertools.combinations(_EXPONENTS, count)),
        key=lambda alpha: rms(moduli(alpha)[1]),
    )
    bounds = -_LARGEST_EXPONENT, _LARGEST_EXPONENT
    found = [
        least_squares(lambda alpha: moduli(alpha)[1], one, bounds=bounds) for one in starts[:6]
    ]
    alpha = min(found, key=lambda one: one.cost).x
    return moduli(alpha)[0], _usable(alpha)


def _usable(alpha: FloatArray) -> FloatArray:
    return np.where(np.abs(alpha) < 0.01, 0.01, alpha)
