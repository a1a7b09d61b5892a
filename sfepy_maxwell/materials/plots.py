"""Figures of a material and of a fit."""

from typing import Any

import numpy as np

from ..common.figures import new_figure
from .fitting.master import MasterCurve
from .fitting.responses import predict, relative_errors, response
from .fitting.result import ElasticFit, Fit
from .fitting.rubber import LawFit, stress_in
from .material import MaxwellMaterial
from .stretching import POWERS, shape_law

_LETTERS = {'shear': 'G', 'young': 'E', 'bulk': 'K'}


def material_figure(material: MaxwellMaterial) -> Any:
    """Relaxation, storage, loss and tan delta of the shear, Young's and bulk moduli."""
    tau = np.append(material.shear.tau, material.bulk.tau)
    first, last = (tau.min(), tau.max()) if len(tau) else (1.0, 1.0)
    t = np.geomspace(first / 100, last * 100, 600)
    hertz = 1 / (2 * np.pi * t)
    figure = new_figure(9, 6.5)
    panels = figure.subplots(2, 2).ravel()
    # A constant bulk modulus is often a thousand times larger, and would flatten the others.
    for kind in ('shear', 'young', 'bulk')[: 3 if len(material.bulk) else 2]:
        relaxation = material.relaxation_modulus(t, kind)
        modulus = material.complex_modulus(hertz, kind)
        label = f'{_LETTERS[kind]} ({kind.replace("young", "Young")})'
        # A fluid's modulus falls without end.
        shown = relaxation > 1e-3 * material.series(kind).moduli.min(initial=relaxation[0])
        shown |= material.series(kind).long_term > 0
        panels[0].loglog(t[shown], relaxation[shown], label=label)
        panels[1].loglog(hertz, modulus.real)
        panels[2].plot(hertz, modulus.imag)
        panels[3].plot(hertz, modulus.imag / modulus.real)
    panels[2].set(xscale='log', yscale='log' if len(material.shear) else 'linear')
    panels[3].set(xscale='log', yscale='linear' if material.shear.long_term > 0 else 'log')
    for panel, name in zip(
        panels, ('relaxation modulus', 'storage modulus', 'loss modulus', 'tan δ'), strict=True
    ):
        panel.set(xlabel='time (s)' if panel is panels[0] else 'frequency (Hz)', ylabel=name)
        panel.grid(alpha=0.3)
    panels[0].legend()
    _add_title(figure, material.name)
    return figure


def fit_figure(fit: Fit | ElasticFit) -> Any:
    """Data and fit above the residuals, and beside them any shift factors and slow tests."""
    if isinstance(fit, ElasticFit):
        figure = new_figure(7, 5)
        _draw_slow_tests(figure.subplots(), fit.rubber)
        _add_title(figure, fit.material.name)
        return figure
    master, count = fit.master, len(fit.masters)
    beside = ['shift'] * (master.factors is not None) + ['slow'] * (fit.rubber is not None)
    figure = new_figure(4 + 3 * (count + len(beside)), 6)
    panels = figure.subplot_mosaic(
        [[*(f'{row} {at}' for at in range(count)), *beside] for row in ('curves', 'residuals')],
        height_ratios=[5, 2],
        width_ratios=[2] * count + [1] * len(beside),
    )
    if fit.rubber is not None:
        _draw_slow_tests(panels['slow'], fit.rubber)
    for index, one in enumerate(fit.masters):
        _draw_curves(panels[f'curves {index}'], panels[f'residuals {index}'], fit, one)
    if master.factors is not None and master.shift is not None:
        low, high = master.factors.temperatures[[0, -1]]
        temperatures = np.linspace(low, high, 200)
        panels['shift'].plot(
            master.factors.temperatures,
            master.factors.log_factors,
            'o',
            markersize=4,
            label='shift factors',
        )
        panels['shift'].plot(
            temperatures,
            [master.shift.log_factor(each) for each in temperatures],
            'k',
            linewidth=1,
            label=type(master.shift).__name__.replace('ShiftTable', 'table'),
        )
        panels['shift'].set(xlabel='temperature (°C)', ylabel='log10 aT')
        panels['shift'].legend()
    for panel in panels.values():
        panel.grid(alpha=0.3)
    _add_title(figure, fit.material.name)
    return figure


def _draw_curves(curves: Any, residuals: Any, fit: Fit, master: MasterCurve) -> None:
    data = master.by_law()
    residuals.sharex(curves)
    x = np.geomspace(*data.span, 1000)
    model = data.split(predict(fit.series, data, x))
    shown = (data.x > 0) & (data.values.real > 0)
    for index, (name, values) in enumerate(relative_errors(fit.series, data).items()):
        points = {'marker': 'o', 'linestyle': '', 'markersize': 3.5, 'color': f'C{index}'}
        curves.loglog(
            data.x[shown],
            data.curves[name][shown],
            alpha=0.6,
            **points,
            label=f'{name}, error {fit.errors[name]:.2%}',
        )
        residuals.plot(data.x[shown], 100 * values[shown], **points)
    label = f'fit, arms: {len(fit.series)}'
    if data.loading is not None:
        through = response(fit.series, data)[shown]
        curves.plot(data.x[shown], through, 'k.', markersize=2, label='fit, through the load')
        label += ', after a sudden step'
    for index, values in enumerate(model.values()):
        curves.plot(x, values, 'k', linewidth=1, label=None if index else label)
    quantity, unit = ('compliance', '1/Pa') if data.test == 'creep' else ('modulus', 'Pa')
    curves.set_ylabel(
        f'{"shear" if data.mode == "shear" else "tensile"} {quantity}'
        + (f' ({unit})' if data.si else '')
    )
    curves.legend()
    curves.tick_params(labelbottom=False)
    residuals.axhline(0, color='k', linewidth=0.8)
    residuals.set(
        ylabel='fit / data - 1 (%)',
        xlabel=('frequency (Hz)' if data.test == 'dma' else 'time (s)')
        + ('' if master.celsius is None else f' at {master.celsius:.4g} °C'),
    )


def _draw_slow_tests(panel: Any, fit: LawFit) -> None:
    """The law in all modes, dashed in those that have not been tested."""
    everywhere = np.hstack([test.stretches for test in fit.tests])
    for index, mode in enumerate(POWERS):
        test = next((one for one in fit.tests if one.mode == mode), None)
        ends = np.r_[1.0, everywhere if test is None else test.stretches]
        stretches = np.linspace(ends.min(), ends.max(), 200)
        style, label = ('--', f'{mode}, not tested') if test is None else ('-', mode)
        curve = stretches, fit.stress(mode, stretches)
        if test is not None and test.memory is not None:
            curve, label = (
                (test.stretches, stress_in(test, shape_law(fit.law))),
                f'{mode}, at its rate',
            )
        panel.plot(*curve, f'C{index}{style}', label=label)
        if test is not None:
            panel.plot(test.stretches, test.stresses, f'C{index}o', markersize=3.5, alpha=0.6)
    stresses = np.hstack([0.0, *(test.stresses for test in fit.tests)])
    panel.set_ylim(max(panel.get_ylim()[0], 2 * stresses.min() - 0.05 * stresses.max()), None)
    panel.set_ylim(None, min(panel.get_ylim()[1], 2 * stresses.max() - 0.05 * stresses.min()))
    panel.set(xlabel='stretch', ylabel='nominal stress' + ' (Pa)' * fit.tests[0].si)
    panel.legend(title=fit.name)
    panel.grid(alpha=0.3)


def _add_title(figure: Any, name: str) -> None:
    """Matplotlib would take what stands between two dollar signs for a formula."""
    if name:
        figure.suptitle(name[:80], parse_math=False, usetex=False)
