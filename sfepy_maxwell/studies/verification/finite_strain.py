"""Rubber at finite strain, on blocks that the study builds itself, and the squeezed O-ring."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import quad

from ...materials import MaxwellMaterial, MooneyRivlin, Ogden, PronySeries, Yeoh
from ...materials.hyperelastic import Hyperelastic
from ...numerics.frequency.cycle import harmonics_of
from ...plugin.results.forces import eval_reaction
from ...plugin.results.recovered import eval_stress
from ...plugin.run.history import read_history
from ..o_ring_report import YEAR, during
from .block import block_problem
from .sources import closed_form, computed, published
from .study import SUMMED_ROUNDING, Check, History, StudyRunner

HEREDITARY = computed('the hereditary integral', 'reference_small.py')
OBJECTIVITY = closed_form('a rigid turn gives no stress')
INCOMPRESSIBLE = closed_form('the incompressible law')
FELUPE = computed('FElupe', 'reference_block.py')
VM234 = published("Ansys's VM234, after Holzapfel (1996)")
LINDLEY = published("Lindley's formula")
FINER = computed('this package, on a finer mesh')
RELAXATION = closed_form('the relaxation modulus')

STRESS = 'dw_tl_viscoelastic.i.Omega(m.law, v, u)'
COMPONENTS = ('xx', 'yy', 'zz', 'xy', 'xz', 'yz')
LAWS: list[Hyperelastic] = [
    MooneyRivlin(0.25, 0.0),
    MooneyRivlin(0.2, 0.05),
    Yeoh(0.25, -0.01, 0.002),
    Ogden([0.45, 0.01, 0.04], [1.3, 5.0, -2.0]),
]
# Cauchy stresses at t = 0.5, 1, 2 and 5, computed from the hereditary integral.
RAMP_TIMES = [0.5, 1, 2, 5]
STRETCHED = {
    2.0: [1.394723, 2.748380, 2.117283, 1.768286],
    0.5: [-0.695978, -1.491030, -1.101625, -0.886283],
}
SHEARED = [[0.899183, 1.708073, 1.260486, 1.012969], [0.862989, 3.111848, 2.409026, 2.020364]]
FELUPE_FORCE = -1.670307
RELAXED = {'n_step': 2, 'initial_state': 'relaxed'}


def _rubber(law: Hyperelastic | None = None) -> MaxwellMaterial:
    return MaxwellMaterial(PronySeries(0.5, [0.5], [1.0]), PronySeries(5e4), hyperelastic=law)


def _solve_block(
    runner: StudyRunner,
    values: dict[str, Any],
    ts: dict[str, Any],
    cells: tuple[int, ...] = (1, 1, 1),
    start: float = 0.0,
    order: int = 1,
    **given: Any,
) -> tuple[Any, History]:
    """Solve a unit cube or square that begins at x = `start`. It records stress and force."""
    centre = [start + 0.5, 0.5, 0.5][: len(cells)]

    def record(problem: Any, *_: Any) -> dict[str, float]:
        stress = dict(zip(COMPONENTS, eval_stress(problem, [centre])[0], strict=True))
        return stress | {'force': eval_reaction(problem, 'x1')[0]}

    given.setdefault('equations', {'balance': f'{STRESS} = 0'})
    problem = block_problem(runner, values, ts | {'record': record}, cells, order, start, **given)
    problem.solve(save_results=False)
    return problem, read_history(problem)


def _stretched(stretch: Callable[[float], float], axes: int = 1) -> dict[str, Any]:
    """The conditions of a cube that is stretched along x, or along x and y, and free otherwise."""
    ebcs = {f'{axis}0': (f'{axis}0', {f'u.{i}': 0.0}) for i, axis in enumerate('xyz')}
    pulled = {f'{axis}1': (f'{axis}1', {f'u.{i}': 'pull'}) for i, axis in enumerate('xy'[:axes])}
    pull = (lambda ts, coors, **_: np.full(len(coors), stretch(ts.time) - 1),)
    return {'ebcs': ebcs | pulled, 'functions': {'pull': pull}}


def _deformed(gradient: Callable[[float], np.ndarray]) -> dict[str, Any]:
    """The conditions of a cube whose whole surface follows a deformation gradient."""
    move = (lambda ts, coors, **_: coors @ (gradient(ts.time) - np.eye(3)).T,)
    return {'ebcs': {'skin': ('Skin', {'u.all': 'move'})}, 'functions': {'move': move}}


def _swinging(mean: float, time: float) -> float:
    return mean + 0.01 * np.cos(time)


def _shear(amount: float) -> np.ndarray:
    return np.array([[1, amount, 0], [0, 1, 0], [0, 0, 1]])


def _principal_stresses(law: Hyperelastic, *stretches: float) -> np.ndarray:
    """The closed form of an incompressible law's Cauchy stresses, up to a pressure."""
    squares = np.square(stretches)
    if isinstance(law, Ogden):
        terms = zip(law.mu, law.alpha, strict=True)
        return np.sum([2 * mu / alpha * squares ** (alpha / 2) for mu, alpha in terms], axis=0)
    if isinstance(law, Yeoh):
        excess = squares.sum() - 3
        return 2 * (law.c10 + 2 * law.c20 * excess + 3 * law.c30 * excess**2) * squares
    return 2 * law.c10 * squares - 2 * law.c01 / squares


def ramp_and_hold(runner: StudyRunner) -> Iterator[Check]:
    """A neo-Hookean cube with one arm is deformed within a second, and then held."""
    values, times = _rubber().to_law(), np.r_[np.linspace(0, 1, 41), 2, 5]
    rows, ts = np.isin(times, RAMP_TIMES), {'times': times}

    def ramp(end: float) -> Callable[[float], float]:
        return lambda time: 1 + (end - 1) * min(time, 1)

    found = [
        _solve_block(runner, values, ts, **_stretched(ramp(end)))[1]['xx'] for end in STRETCHED
    ]
    expected = np.ravel(list(STRETCHED.values()))
    yield Check.worst(
        'worst uniaxial stress', expected, np.array(found)[:, rows].ravel(), 1e-4, source=HEREDITARY
    )
    history = _solve_block(runner, values, ts, **_deformed(lambda time: _shear(2 * min(time, 1))))[
        1
    ]
    stresses = np.array([history['xy'], history['xx'] - history['yy']])[:, rows]
    yield Check.worst(
        'worst stress in shear', np.ravel(SHEARED), stresses.ravel(), 2e-4, source=HEREDITARY
    )

    def turned(time: float) -> np.ndarray:
        cosine, sine = np.cos(2 * np.pi * time), np.sin(2 * np.pi * time)
        return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])

    soft = MaxwellMaterial(PronySeries(0.5, [0.5], [1.0]), PronySeries(5.0)).to_law()
    history = _solve_block(runner, soft, {'n_step': 8}, **_deformed(turned))[1]
    largest = max(np.abs(history[name]).max() for name in COMPONENTS)
    yield Check(
        'stress of a rigid turn, over the modulus',
        0,
        largest,
        SUMMED_ROUNDING,
        1,
        source=OBJECTIVITY,
    )

    cycle, slopes, stretches = {'frequency': 1 / (2 * np.pi), 'n_step': 9}, [], np.array([0.7, 2])
    for stretch in stretches:
        motion = _stretched(partial(_swinging, stretch))
        slopes.append(
            harmonics_of(_solve_block(runner, values, cycle, **motion)[1]['force'][:-1])[1]
        )
    expected = (0.5 + 0.5j / (1 + 1j)) * (1 + 2 / stretches**3)
    yield Check.worst(
        'worst slope about a preload',
        expected,
        np.array(slopes) / 0.01,
        7e-5,
        source=INCOMPRESSIBLE,
    )


def cycled_cube(runner: StudyRunner) -> Iterator[Check]:
    """Ansys's VM234. Its law, Ogden's classic one, and that tension comes first are assumed."""
    law = Ogden([4.095e5, 3e3, 1e4], [1.3, 5.0, -2.0])
    shear = PronySeries(law.shear_modulus, [law.shear_modulus] * 2, [0.4, 0.2])
    values = MaxwellMaterial(shear, PronySeries(1e11), hyperelastic=law).to_law()
    motion = _stretched(lambda time: 1 + 0.1 * np.ceil(time / 4) * np.sin(np.pi / 2 * time))
    stress = _solve_block(runner, values, {'t1': 16.0, 'n_step': 641}, **motion)[1]['xx'][-1]
    yield Check('stress after four cycles', 6.013e5, stress, 2e-3, source=VM234)


def hyperelastic(runner: StudyRunner) -> Iterator[Check]:
    """The relaxed laws: in uniform states, in an inflated tube, and in a squeezed block."""
    expected, found = [], []
    for law in LAWS:
        values, golden = _rubber(law).to_law(), (1 + 5**0.5) / 2
        for axes, stretches in [(1, (2, 2**-0.5, 2**-0.5)), (2, (2, 2, 0.25))]:
            stresses = _principal_stresses(law, *stretches)
            expected.append(stresses[0] - stresses[2])
            conditions = _stretched(lambda _: 2.0, axes)
            found.append(_solve_block(runner, values, RELAXED, **conditions)[1]['xx'][-1])
        stresses = _principal_stresses(law, golden, 1 / golden, 1)  # Those of a unit shear.
        expected.append((stresses[0] - stresses[1]) / 5**0.5)
        conditions = _deformed(lambda _: _shear(1.0))
        found.append(_solve_block(runner, values, RELAXED, **conditions)[1]['xy'][-1])
    yield Check.worst(
        'worst law in tension, biaxial stretch or shear',
        np.array(expected),
        np.array(found),
        3e-4,
        source=INCOMPRESSIBLE,
    )
    yield _tube(runner)

    values = MaxwellMaterial(PronySeries(1.0, [2.0], [1.0]), PronySeries(5000.0)).to_law()
    plates = {'base': ('x0', {'u.all': 0.0}), 'top': ('x1', {'u.0': -0.3, 'u.[1,2]': 0.0})}
    history = _solve_block(runner, values, {'times': [0, 1e3, 1e6, 1e9]}, (6, 6, 6), ebcs=plates)[1]
    yield Check(
        'relaxed force of a block, squeezed by 30%',
        FELUPE_FORCE,
        history['force'][-1],
        5e-7,
        source=FELUPE,
    )


def _tube(runner: StudyRunner) -> Check:
    """A tube with the radii 1 and 2, under the pressure that should widen its bore to 1.6."""
    law, bore = LAWS[2], 1.6

    def slope(radius: float) -> float:
        hoop = radius / np.sqrt(radius**2 - bore**2 + 1)
        radial, around, _ = _principal_stresses(law, 1 / hoop, hoop, 1)
        return float(around - radial) / radius

    pressure = quad(slope, bore, np.sqrt(bore**2 + 3))[0]
    problem, _ = _solve_block(
        runner,
        _rubber(law).to_law('axisymmetric'),
        RELAXED,
        (8, 1),
        start=1.0,
        order=2,
        ebcs={'flat': ('Omega', {'u.1': 0.0})},
        materials={'fluid': ({'stress': -pressure * np.eye(2)},)},
        equations={'balance': f'{STRESS} = dw_tl_surface_traction.i.x0(fluid.stress, v, u)'},
    )
    return Check(
        'bore of an inflated tube',
        bore,
        1 + problem.get_variables()['u']()[0],
        1e-5,
        source=INCOMPRESSIBLE,
    )


def o_ring(runner: StudyRunner) -> Iterator[Check]:
    """Lindley's formula is a fit to experiments, so it is no more than a guide."""
    material = MaxwellMaterial(PronySeries(1.0, [1.0], [1.0]), PronySeries(2000.0))
    forces = [
        runner.run('o_ring', material=material, relaxed=True, refine=refine)[1]['force'][-1]
        for refine in range(2 if runner.quick else 3)
    ]
    lindley = np.pi * 28.5 * 3.5 * 3.0 * (1.25 * 0.2**1.5 + 50 * 0.2**6)
    yield Check("relaxed force, by Lindley's formula", lindley, forces[-1], 1.3e-2, source=LINDLEY)
    for level, allowed in zip(range(1, len(forces)), [4e-3, 4e-4], strict=False):
        name = f'force with refine={level - 1}, against refine={level}'
        yield Check(name, forces[level], forces[level - 1], allowed, source=FINER)

    # The ring has one law, so under a constant squeeze its force follows the relaxation modulus.
    problem, history = runner.run('o_ring')
    shear = problem.get_materials()['m'].get_data('special', 'law').material.shear
    ratio = during(history, 10 * YEAR)['force'][0] / history['force'][8]
    expected = shear.relaxation(10 * YEAR) / shear.relaxation(history['time'][8] - 0.5)
    yield Check(
        'force after ten years, over that after minutes', expected, ratio, 7e-4, source=RELAXATION
    )
    runner.keep_figure('o_ring.png')
