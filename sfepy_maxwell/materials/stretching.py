"""The three homogeneous tests of a rubber, through the solver's own law at finite strain.

The first direction is pulled, and the last is free of stress.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..common.messages import check_choice
from ..numerics.finite.laws import InvariantLaw, OgdenLaw, ShapeLaw, is_unstable
from ..numerics.laws.weights import mean_of_decay
from .checks import FloatArray
from .hyperelastic import Hyperelastic, MooneyRivlin, Ogden, Yeoh
from .prony import PronySeries

# The three stretches as powers of the first one, where the volume is kept.
POWERS = {'uniaxial': (1, -0.5, -0.5), 'planar': (1, 0, -1), 'biaxial': (1, 1, -2)}
FARTHEST = 10.0  # The stretch up to which a law's stability is told.


def shape_law(law: Hyperelastic | None) -> ShapeLaw:
    """A law as the numerics take it. None is the neo-Hookean one with a shear modulus of one."""
    match law:
        case MooneyRivlin():
            return InvariantLaw(law.c10, c01=law.c01)
        case Yeoh():
            return InvariantLaw(law.c10, law.c20, law.c30)
        case Ogden():
            return OgdenLaw(tuple(law.mu), tuple(law.alpha))
    return InvariantLaw()


def squares_in(mode: str, stretches: FloatArray) -> FloatArray:
    """[direction, point]: the squared stretches."""
    return stretches ** (2 * np.array(POWERS[mode])[:, None])


def deviatoric(law: ShapeLaw, squares: FloatArray) -> FloatArray:
    """[direction, point]: the second Piola-Kirchhoff stress that the arms relax."""
    stress = np.einsum('iin->in', law.at(np.eye(3)[..., None] * squares).stress)
    return stress - np.mean(stress * squares, axis=0) / squares


def nominal_factors(squares: FloatArray) -> FloatArray:
    """[direction, point]: those by which such stresses add up to the nominal one."""
    return np.array([[1], [0], [-1]]) * squares / np.sqrt(squares[0])


def elastic_stress(law: ShapeLaw, mode: str, stretches: FloatArray) -> FloatArray:
    """The nominal stress of a law that keeps its volume."""
    squares = squares_in(mode, stretches)
    return np.sum(nominal_factors(squares) * deviatoric(law, squares), axis=0)


def stable_range(law: ShapeLaw, mode: str) -> tuple[float, float]:
    """The stretches below and above one at which a law turns unstable, or 0 and infinity."""
    ends = []
    for last, never in [(1 / FARTHEST, 0.0), (FARTHEST, np.inf)]:
        stretches = np.geomspace(1, last, 2000)
        with np.errstate(all='ignore'):
            found = stretches[is_unstable(law, squares_in(mode, stretches))]
        ends.append(float(found[0]) if len(found) else never)
    return ends[0], ends[1]


def nominal_stress(
    law: Hyperelastic | None,
    shear: PronySeries,
    bulk: PronySeries,
    stretch: ArrayLike,
    mode: str,
    times: ArrayLike | None,
) -> FloatArray:
    """See `MaxwellMaterial.nominal_stress`. The law has a shear modulus of one."""
    check_choice('mode', mode, POWERS)
    stretches = np.asarray(stretch, dtype=float)
    if not np.all(np.isfinite(stretches) & (stretches > 0)):
        raise ValueError('each stretch must be positive and finite; it is one plus the strain')
    if times is None:
        steps = np.full(stretches.size, np.inf)
    elif stretches.ndim != 1 or np.shape(times) != stretches.shape:
        raise ValueError('the stretches and the times must be lists of equal length')
    elif not np.all((steps := np.diff(np.asarray(times, float), prepend=np.ravel(times)[:1])) >= 0):
        raise ValueError('the times must be finite, and must not fall')
    specimen = _Specimen(shape_law(law), shear, bulk, mode)
    stresses = [specimen.step(*one) for one in zip(stretches.ravel(), steps, strict=True)]
    return np.reshape(stresses, stretches.shape)[()]


class _Arms:
    """A series whose arms relax an elastic stress that is linear in each step."""

    def __init__(self, series: PronySeries, size: int) -> None:
        self._series, self._last = series, np.zeros(size)
        self._held = np.zeros((len(series), size))

    def _after(self, elastic: FloatArray, step: float) -> FloatArray:
        if step == np.inf:
            return 0 * self._held
        ratios = step / self._series.tau[:, None]
        return np.exp(-ratios) * self._held + mean_of_decay(ratios) * (elastic - self._last)

    def stress(self, elastic: FloatArray, step: float) -> FloatArray:
        return self._series.long_term * elastic + self._series.moduli @ self._after(elastic, step)

    def accept(self, elastic: FloatArray, step: float) -> None:
        self._held, self._last = self._after(elastic, step), elastic


class _Specimen:
    def __init__(self, law: ShapeLaw, shear: PronySeries, bulk: PronySeries, mode: str) -> None:
        self._law, self._mode = law, mode
        self._shear = _Arms(shear, 3)
        self._bulk = None if np.isinf(bulk.long_term) else _Arms(bulk, 1)
        # How a change of volume is shared among the free directions.
        self._shares = np.array([0, 0.5, 0.5] if mode == 'uniaxial' else [0, 0, 1.0])

    def _shape(
        self, stretch: float, log_volume: float, step: float
    ) -> tuple[FloatArray, FloatArray]:
        """The elastic stress of the change of shape, and the deviator of Kirchhoff's stress."""
        squares = squares_in(self._mode, np.array([stretch]))
        squares = squares * np.exp(2 * log_volume * (self._shares[:, None] - 1 / 3))
        elastic = deviatoric(self._law, squares)[:, 0]
        stress = squares[:, 0] * self._shear.stress(elastic, step)
        return elastic, stress - stress.mean()

    def step(self, stretch: float, step: float) -> float:
        """Go to a stretch within this time, and return the nominal stress."""
        from scipy.optimize import newton

        def pressure(log_volume: float) -> FloatArray:
            return np.array([np.exp(log_volume) * np.expm1(log_volume)])

        def across(log_volume: float, bulk: _Arms) -> float:
            shape = self._shape(stretch, log_volume, step)[1]
            return float(shape[2] + bulk.stress(pressure(log_volume), step)[0])

        log_volume = 0.0
        if self._bulk is not None:
            if across(0.0, self._bulk):
                log_volume = newton(
                    across, 0.0, x1=1e-6, args=(self._bulk,), tol=1e-13, maxiter=200
                )
            self._bulk.accept(pressure(log_volume), step)
        elastic, stress = self._shape(stretch, log_volume, step)
        self._shear.accept(elastic, step)
        return float(stress[0] - stress[2]) / stretch
