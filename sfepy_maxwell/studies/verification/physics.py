"""The examples with other physics, against solutions that use nothing of this package."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sfepy.base.conf import ProblemConf
from sfepy.discrete import Problem
from sfepy.mechanics.matcoefs import stiffness_from_lame, stiffness_from_youngpoisson

from ...common.figures import new_figure
from ...host.problem import description_module
from ..cube_report import draw_body
from .benchmarks import damper_shear_modulus
from .sources import closed_form, computed
from .study import Check, StudyRunner, last_amplitude, swept_amplitude

PERIODIC = computed("this package's periodic solver")
COMPLEX_FIELDS = computed("SfePy's own terms, with complex fields")
TERZAGHI = closed_form("the Laplace transform of Terzaghi's solution")
WAVES = closed_form('standing waves in two layers')


def _complex_mount(mount: Any, hertz: float) -> complex:
    """The same mesh with complex fields and moduli, in SfePy's own terms and solvers."""
    shear, inertia = complex(damper_shear_modulus(np.array(hertz))), -((2 * np.pi * hertz) ** 2)
    raw = mount.conf.get_raw()
    description = {
        **{name: raw[name] for name in ('regions', 'variables', 'integrals')},
        'filename_mesh': mount.conf.filename_mesh,
        'fields': {name: ('complex', *field[1:]) for name, field in raw['fields'].items()},
        'materials': {
            'm': (
                {
                    'steel': stiffness_from_youngpoisson(3, 210e9, 0.3),
                    'heavy': 7850 * inertia,
                    'rubber': shear * stiffness_from_lame(3, -2 / 3, 1.0),
                    'light': 1100 * inertia,
                    'soft': 3 * (1 - 2 * 0.4999) / (2 * 0.2e6 * 1.4999),
                },
            )
        },
        'equations': {
            'u': """dw_dot.i.Steel(m.heavy, v, u) + dw_lin_elastic.i.Steel(m.steel, v, u)
                  + dw_dot.i.Rubber(m.light, v, u) + dw_lin_elastic.i.Rubber(m.rubber, v, u)
                  = dw_stokes.i.Rubber(v, p)""",
            'p': 'dw_stokes.i.Rubber(u, q) + dw_dot.i.Rubber(m.soft, q, p) = 0',
        },
        'ebcs': {'base': ('Base', {'u.[0,1]': 0.0, 'u.2': 1.0})},
        'solvers': {
            'ls': ('ls.scipy_direct', {'use_presolve': True}),
            'newton': ('nls.newton', {'i_max': 6, 'ls_on': np.inf}),
        },
    }
    problem = Problem.from_conf(ProblemConf.from_dict(description, description_module(mount.conf)))
    u = problem.solve(save_results=False)['u']
    return complex(u.get_state_in_region(problem.domain.regions['Top'])[:, 2].mean())


def mount(runner: StudyRunner) -> Iterator[Check]:
    hertz = np.geomspace(10, 1000, 41 if runner.quick else 201)
    table = runner.sweep('mount', hertz, steps_per_cycle=8)
    problem, history = runner.run('mount', frequency=100, cycles=6 if runner.quick else 12)
    top = swept_amplitude(table, 'top')
    yield Check(
        'top at 100 Hz, stepped against periodic',
        top[len(top) // 2],
        last_amplitude(history, 'top', 64),
        5e-3 if runner.quick else 4e-3,
        source=PERIODIC,  # Fewer cycles leave more of the start.
    )

    picks = [int(np.abs(top).argmax()), -1][: 1 if runner.quick else 2]
    expected = [_complex_mount(problem, hertz[pick]) for pick in picks]
    # The miss is rounding, magnified by the resonance and by the contrast of steel and rubber.
    for pick, wanted in zip(picks, expected, strict=True):
        yield Check(
            f'top at {hertz[pick]:.0f} Hz, periodic', wanted, top[pick], 2e-8, source=COMPLEX_FIELDS
        )

    figure = new_figure(11, 3.8)
    body = figure.add_subplot(1, 2, 1, projection='3d', elev=18)
    figure.colorbar(
        draw_body(body, problem, magnify=200), shrink=0.8, label='von Mises stress at 100 Hz (kPa)'
    )
    axes = figure.add_subplot(1, 2, 2)
    axes.loglog(hertz, np.abs(top), label='periodic')
    axes.plot(hertz[picks], np.abs(expected), 'ko', mfc='none', label='complex fields in SfePy')
    axes.plot(100, abs(last_amplitude(history, 'top', 64)), 'C1s', label='stepped in time')
    axes.set(xlabel='frequency (Hz)', ylabel='transmissibility (m/m)')
    axes.legend()
    runner.save(figure, 'mount')


def _column(time: float, kappa: float) -> list[float]:
    """Terzaghi's bottom pressure and settlement with a relaxing modulus, from their transforms."""
    import mpmath

    def modulus(s: complex) -> complex:
        return 1e6 + 2 / 3 * kappa * 500 * s / (1 + 500 * s)

    def depth(s: complex) -> complex:
        return mpmath.sqrt(s / (1e-9 * modulus(s)))

    return [
        float(mpmath.invertlaplace(transform, time, degree=16))
        for transform in (
            lambda s: 1e4 / s * (1 - mpmath.sech(depth(s))),
            lambda s: 1e4 / (s * modulus(s)) * mpmath.tanh(depth(s)) / depth(s),
        )
    ]


def consolidation(runner: StudyRunner) -> Iterator[Check]:
    figure = new_figure(10, 3)
    row = figure.subplots(1, 2)
    for name, kappa, allowances in [('no arms', 0.0, (1e-3, 5e-4)), ('one arm', 3e6, (8e-4, 1e-3))]:
        history = runner.run('consolidation', arms=bool(kappa))[1]
        time = history['time']
        expected = np.array([_column(at, kappa) for at in time[60::6]]).T
        for axes, column, values, unit, allowed in zip(
            row, ('pore_pressure', 'settlement'), expected, (1e-3, 1e3), allowances, strict=True
        ):
            yield Check.worst(
                f'worst {column}, {name}',
                values,
                history[column][60::6],
                allowed,
                values.max(),
                source=TERZAGHI,
            )
            axes.semilogx(time[30:], unit * history[column][30:], label=name)
            axes.plot(
                time[60::6],
                unit * values,
                'ko',
                ms=4,
                mfc='none',
                label='closed form' * bool(kappa),
            )
    row[0].set(xlabel='time (s)', ylabel='pore pressure at the bottom (kPa)')
    row[1].set(xlabel='time (s)', ylabel='settlement (mm)')
    row[1].legend()
    runner.save(figure, 'consolidation')


def _voltage(hertz: np.ndarray) -> np.ndarray:
    """Standing waves in sensor.py's two layers. No charge flows, which stiffens the ceramic."""
    omega, thickness = 2 * np.pi * hertz, 0.002
    foam = 0.8e6 + 2 / 3 * 0.9e6 * 1e-4j * omega / (1 + 1e-4j * omega)
    ceramic = 117e9 + 23.3**2 / 1.3e-8
    lower, upper = (
        omega * thickness * np.sqrt(rho / modulus)
        for rho, modulus in [(300, foam), (7500, ceramic)]
    )
    top = 1e-6 / (
        np.cos(upper) * np.cos(lower)
        - ceramic * upper / (foam * lower) * np.sin(upper) * np.sin(lower)
    )
    return 23.3 / 1.3e-8 * top * 2 * np.sin(upper / 2) ** 2


def sensor(runner: StudyRunner) -> Iterator[Check]:
    table = runner.sweep('sensor', '100:10000:61')
    hertz, voltage = table['frequency'], swept_amplitude(table, 'voltage')
    yield Check.worst('worst voltage, periodic', _voltage(hertz), voltage, 6e-5, source=WAVES)
    stepped = last_amplitude(runner.run('sensor', cycles=10)[1], 'voltage', 256)
    yield Check(
        'voltage at 800 Hz, stepped',
        complex(_voltage(np.array(800.0))),
        stepped,
        8e-4,
        source=WAVES,
    )
    figure = new_figure(6, 3)
    axes = figure.subplots()
    axes.loglog(hertz, np.abs(voltage), label='periodic')
    axes.plot(hertz[::4], np.abs(_voltage(hertz[::4])), 'ko', ms=4, mfc='none', label='closed form')
    axes.plot(800, abs(stepped), 'C1s', label='stepped in time')
    axes.set(xlabel='frequency (Hz)', ylabel='voltage amplitude (V)')
    axes.legend()
    runner.save(figure, 'sensor')
