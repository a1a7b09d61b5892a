"""A unit block of rubber under a uniform strain, as ODEs that use nothing of the package.

It stands on a floor, and its sides are free. Its top may carry a mass, and hangs on a spring whose
other end is driven. Masses, springs and stresses are per undeformed area. The state is what has
relaxed of the arms' stresses (along, across, of the pressure, and of any upright fibres), and with
a mass the top's position and velocity.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

SHEAR, SHEAR_ARM, SHEAR_TAU = 1.0, 1.5, 0.5
BULK, BULK_ARM, BULK_TAU = 8.0, 4.0, 0.8
FIBRE_ARM, FIBRE_TAU, FACTOR_PER_KELVIN = 2.0, 0.3, 0.03
MASS, SPRING, PERIOD = 0.2, 3.0, 2.0
START_CELSIUS, WARMING, WLF_CONSTANTS = 20.0, 5.0, (8.86, 101.6)


@dataclass(frozen=True)
class Case:
    is_warm: bool
    can_lift: bool
    is_finite: bool
    has_mass: bool
    is_periodic: bool
    is_steady: bool
    has_fibres: bool
    has_factor: bool

    @staticmethod
    def having(on):
        has_mass, is_steady = bool({'inertia', 'modes'} & on), bool({'periodic', 'modes'} & on)
        can_lift = bool({'contact', 'friction', 'parts that touch', 'fluid'} & on)
        others = bool({'temperature', 'modulus factor'} & on), can_lift, 'finite strain' in on
        materials = 'anisotropy' in on, 'modulus factor' in on
        return Case(*others, has_mass, 'periodic' in on, is_steady, *materials)

    @property
    def size(self):
        """Roughly the largest strain."""
        return 0.3 if self.is_finite else 0.01

    @property
    def expansion(self):
        return self.size / 100

    @property
    def mean_drive(self):
        return -2 * self.size

    def drive(self, time):
        """The position of the spring's other end. From rest it first presses, and then lifts."""
        phase = 2 * np.pi * time / PERIOD
        if self.is_steady:
            return self.mean_drive + self.is_periodic * 0.01 * np.cos(phase)
        return -3 * self.size * np.sin(0.75 * phase) * np.sin(phase / 4) ** 2 * (2 - phase / 4.5)

    def celsius(self, time):
        return START_CELSIUS + self.is_warm * WARMING * (1 if self.is_steady else time)


def stresses(case, time, strains, relaxed):
    """The nominal stresses along and across, and the elastic stresses that the arms relax."""
    thermal = case.expansion * (case.celsius(time) - START_CELSIUS)
    factor = 1 + case.has_factor * FACTOR_PER_KELVIN * (case.celsius(time) - START_CELSIUS)
    fibres = np.array([case.has_fibres * FIBRE_ARM * (strains[0] - relaxed[3]), 0])
    counts = np.array([1, 2])
    if not case.is_finite:
        elastic = np.r_[2 * (strains - counts @ strains / 3), counts @ strains - 3 * thermal]
        shape = factor * ((SHEAR + SHEAR_ARM) * elastic[:2] - SHEAR_ARM * relaxed[:2])
        stress = shape + (BULK + BULK_ARM) * elastic[2] - BULK_ARM * relaxed[2]
        return stress + fibres, np.r_[elastic, strains[0]]
    stretches = (1 + strains) / (1 + thermal)
    volume = np.prod(stretches**counts)
    squares = stretches**2 / volume ** (2 / 3)
    elastic = np.r_[1 - counts @ squares / 3 / squares, volume * (volume - 1)]
    shape = factor * squares * ((SHEAR + SHEAR_ARM) * elastic[:2] - SHEAR_ARM * relaxed[:2])
    kirchhoff = shape - counts @ shape / 3 + (BULK + BULK_ARM) * elastic[2] - BULK_ARM * relaxed[2]
    return kirchhoff * (1 + thermal) ** 3 / (1 + strains) + fibres, np.r_[elastic, strains[0]]


def respond(case, time, drive, state):
    """The state's rates, the top's position and the stress."""

    def balanced(unbalanced):
        def residuals(strains):
            along, across = stresses(case, time, strains, state)[0]
            return [unbalanced(strains[0], along), across]

        strains = fsolve(residuals, np.zeros(2), xtol=1e-13, full_output=True)[0]
        return strains[0], *stresses(case, time, strains, state)

    if case.has_mass:
        top, (stress, _), elastic = balanced(lambda strain, stress: strain - state[4])
    else:
        top, (stress, _), elastic = balanced(lambda top, stress: stress + SPRING * (top - drive))
    if case.can_lift and stress > 0:
        _, (stress, _), elastic = balanced(lambda strain, stress: stress)
        top = state[4] if case.has_mass else drive
    above = case.celsius(time) - START_CELSIUS
    shift = 10 ** (-WLF_CONSTANTS[0] * above / (WLF_CONSTANTS[1] + above))
    rates = (elastic - state[:4]) / np.r_[
        shift * np.array([SHEAR_TAU, SHEAR_TAU, BULK_TAU]), FIBRE_TAU
    ]
    if case.has_mass:
        rates = np.r_[rates, state[5], (SPRING * (drive - top) - stress) / MASS]
    return np.r_[rates, top, stress]


@functools.cache
def _motion(case):
    def rates(time, state):
        return respond(case, time, case.drive(time), state)[:-2]

    start = np.zeros(4 + 2 * case.has_mass)
    return solve_ivp(rates, (0, PERIOD), start, dense_output=True, rtol=1e-5, atol=1e-8).sol


def from_rest(case, times):
    rows = [respond(case, time, case.drive(time), _motion(case)(time))[-2:] for time in times]
    return dict(zip(('top', 'stress'), np.transpose(rows), strict=True))


@functools.cache
def _linearized(case):
    """What `respond` gives in the relaxed state, and its derivatives by the state and the drive."""
    size = 4 + 2 * case.has_mass
    rest = fsolve(
        lambda state: respond(case, 0, case.mean_drive, state)[:-2], np.zeros(size), xtol=1e-11
    )

    def near(change):
        return respond(case, 0, case.mean_drive + change[-1], rest + change[:-1])

    slopes = [(near(change) - near(-change)) / 2e-5 for change in 1e-5 * np.eye(size + 1)]
    return near(np.zeros(size + 1)), np.transpose(slopes)


def amplitudes(case, hertz):
    """The complex ones of the top and the stress, under the periodic drive."""
    slopes = _linearized(case)[1]
    by_state = slopes[:-2, :-1]
    state = np.linalg.solve(2j * np.pi * hertz * np.eye(len(by_state)) - by_state, slopes[:-2, -1])
    return 0.01 * slopes[-2:] @ np.r_[state, 1]


def steady_cycle(case, times):
    swings = np.outer(amplitudes(case, 1 / PERIOD), np.exp(2j * np.pi * times / PERIOD)).real
    return dict(zip(('top', 'stress'), _linearized(case)[0][-2:, None] + swings, strict=True))


def pole(case):
    poles = np.linalg.eigvals(_linearized(case)[1][:-2, :-1])
    return poles[poles.imag.argmax()]
