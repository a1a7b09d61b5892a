"""calibrate and random_response on a measured part: two rings of EPDM in shear, under a mass.

    python benchmarks/shaker.py FOLDER [OUTPUT]

FOLDER is a checkout of https://github.com/MarcusNi96/dma-prony-validation, whose data these are.
The material is fitted to its DMA sweeps. A factor on its moduli and one on its times are then
calibrated on the shaker test with 573 g at 0.1 g, and predict the seven other tests.
"""

import json
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell.common.tables import format_table

AMPLITUDE, CELSIUS, FITTED = 1e-8, 21.0, '01g_573g'
INNER, OUTER, THICKNESS = 0.0059, 0.01675, 0.006  # m


def define(
    rubber: Any, output_dir: str, mass: float, stiffer: float = 1.0, slower: float = 1.0
) -> dict[str, Any]:
    """Half of one ring, which carries a quarter of the mass."""
    mesh = gen_block_mesh([1, 1, 1], [5, 9, 4], [0.5, 0.5, 0.5], name='shaker', verbose=False)
    across, around, along = mesh.coors.T.copy()
    radius = INNER + (OUTER - INNER) * (1 - np.cos(np.pi * across)) / 2
    # The polygon has the area of the circle.
    radius *= np.sqrt(np.pi / 8 / np.sin(np.pi / 8))
    mesh.coors[:] = np.c_[
        radius * np.cos(np.pi * around), radius * np.sin(np.pi * around), THICKNESS * along
    ]
    body = sfepy_maxwell.RigidBody(load={'x': 0.0}, mass=mass / 4)
    series = {name: getattr(rubber, name).scaled(stiffer, slower) for name in ('shear', 'bulk')}

    def record(problem: Any, *_: Any) -> dict[str, float]:
        return {'mass': sfepy_maxwell.eval_body(problem, body)['x'] / AMPLITUDE}

    def shake(ts: Any, coors: np.ndarray, **_: Any) -> np.ndarray:
        return np.full(len(coors), AMPLITUDE * np.cos(2 * np.pi * ts.time))

    return {
        'filename_mesh': mesh,
        'regions': {
            'Omega': 'all',
            'Base': ('vertices in (z < 1e-9)', 'facet'),
            'Top': (f'vertices in (z > {0.999 * THICKNESS})', 'facet'),
            'Side': ('vertices in (y < 1e-9)', 'facet'),
        },
        'fields': {'f': ('real', 'vector', 'Omega', 2)},
        'variables': {'u': ('unknown field', 'f', 0), 'v': ('test field', 'f', 'u')},
        'materials': {'m': (replace(rubber, **series).to_law(),)},
        'integrals': {'i': 4},
        'equations': {
            'balance': 'dw_dot.i.Omega(m.rho, v, ddu) + dw_viscoelastic.i.Omega(m.law, v, u) = 0'
        },
        'functions': {'shake': (shake,)},
        'ebcs': {'base': ('Base', {'u.0': 'shake', 'u.[1,2]': 0.0}), 'cut': ('Side', {'u.1': 0.0})},
        'lcbcs': {'mass': ('Top', {'u.all': None}, None, 'attach', body)},
        'solvers': {
            'ls': ('ls.auto', {}),
            'newton': ('nls.newton', {}),
            'ts': ('ts.maxwell_periodic', {'frequency': 1.0, 'n_step': 5, 'record': record}),
        },
        'options': {'auto_transform_equations': True, 'output_dir': output_dir},
    }


def measured(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict]:
    """The frequencies, the complex transmissibility, the shear strain and the test's constants."""
    rows = np.genfromtxt(folder / f'data/epdm_70/shaker/{name}.csv', delimiter=',', skip_header=1)
    hertz, base, lag, moved, phase = rows[:, 1:].T
    ratio = moved / base * np.exp(1j * (phase - lag))
    strain = np.abs(ratio - 1) * base / (2 * np.pi * hertz) ** 2 / THICKNESS
    return hertz, ratio, strain, json.loads((folder / f'config/shaker/{name}.json').read_text())


def resonance(model: Any, hertz: np.ndarray, arguments: dict[str, float]) -> str:
    grid = np.geomspace(hertz[0], hertz[-1], 8)
    table = sfepy_maxwell.sweep(model, grid, arguments, peaks=True, files=False)
    top = table['mass_amplitude'].argmax()
    return f'{table["frequency"][top]:.1f} Hz, {table["mass_amplitude"][top]:.1f}'


def main(folder: Path, output: str) -> None:
    with warnings.catch_warnings(action='ignore'):
        dma = folder / 'data/epdm_70/dma/tf_015p.csv'
        rubber = sfepy_maxwell.fit_material(dma, poisson=0.474, density=1000).material
    model = partial(define, rubber.at_temperature(CELSIUS), output)
    hertz, ratio, _, test = measured(folder, FITTED)
    data = {
        'frequency': hertz[::50],
        'mass_amplitude': np.abs(ratio[::50]),
        'mass_phase': np.angle(ratio[::50], deg=True),
    }
    print(
        'From the DMA data, without the disks:', resonance(model, hertz, {'mass': test['mass_kg']})
    )
    carried = {'mass': test['mass_kg'] + test['mass_disks']}
    result = sfepy_maxwell.calibrate(model, data, {'stiffer': 1.0, 'slower': 1.0}, carried)
    print(result)
    rows = []
    for name in (f'{level}_{grams}g' for level in ('01g', '1g') for grams in (118, 253, 573, 1196)):
        hertz, ratio, strain, test = measured(folder, name)
        carried, top = {'mass': test['mass_kg'] + test['mass_disks']}, np.abs(ratio).argmax()
        flat = hertz[[0, -1]], [1.0, 1.0]
        rms = sfepy_maxwell.random_response(model, flat, carried | result.values, files=False)
        rows.append(
            [
                name,
                f'{strain[top]:.3%}',
                f'{hertz[top]:.1f} Hz, {abs(ratio[top]):.1f}',
                resonance(model, hertz, carried),
                resonance(model, hertz, carried | result.values),
                f'{rms["mass"] / np.trapezoid(np.abs(ratio) ** 2, hertz) ** 0.5:.3f}',
            ]
        )
    header = ['test', 'strain', 'measured', 'from DMA', 'calibrated', 'RMS over the measured']
    print(format_table(header, rows))


if __name__ == '__main__':
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), sys.argv[2] if sys.argv[2:] else scratch)
