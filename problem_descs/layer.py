"""The base of a rubber layer is shaken sideways: how much does its top move?

The motion is a shear wave, which has a closed form.

    sfepy-run layer.py
    sfepy-maxwell sweep layer.py --frequencies 10:1000:200
"""
from pathlib import Path

import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell

HERE = Path(__file__).parent
THICKNESS, AMPLITUDE = 0.05, 1e-4  # m


def define(frequency=100, cycles=30, steps_per_cycle=128, periodic=False,
           output_dir='output/layer'):
    def shake(ts, coors, **kwargs):
        return np.full(len(coors), AMPLITUDE * np.sin(2 * np.pi * frequency * ts.time))

    def record(problem, ts, variables):
        top = variables['u'].get_state_in_region(problem.domain.regions['Top'])
        return {'top': top[:, 0].mean() / AMPLITUDE}

    filename_mesh = gen_block_mesh([THICKNESS / 16, THICKNESS], [2, 17], [0, THICKNESS / 2],
                                   name='layer', verbose=False)
    regions = {
        'Omega': 'all',
        'Base': ('vertices in (y < 1e-9)', 'facet'),
        'Top': (f'vertices in (y > {THICKNESS - 1e-6})', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', 3)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    functions = {'shake': (shake,)}
    materials = {'rubber': (sfepy_maxwell.read_material(HERE / 'damper.yaml').to_law('strain'),)}
    integrals = {'i': 7}
    equations = {
        'balance': """dw_dot.i.Omega(rubber.rho, v, ddu)
                    + dw_viscoelastic.i.Omega(rubber.law, v, u) = 0""",
    }
    ebcs = {
        'wide': ('Omega', {'u.1': 0.0}),  # A wide layer moves only sideways.
        'base': ('Base', {'u.0': 'shake'}),
    }
    if periodic:
        ts = ('ts.maxwell_periodic', {'frequency': frequency, 'record': record})
    else:
        ts = ('ts.maxwell', {'t1': cycles / frequency, 'n_step': cycles * steps_per_cycle + 1,
                             'record': record})
    solvers = {'ls': ('ls.auto', {}), 'newton': ('nls.newton', {}), 'ts': ts}
    options = {'auto_transform_equations': True, 'output_dir': output_dir, 'save_times': 9}
    return locals()
