"""A bar is loaded and then released: how far does it creep, and does it recover?

A stress of 100 psi is held until `release`, as in an Abaqus benchmark, and then removed.

    sfepy-run creep.py
"""
from pathlib import Path

import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell

HERE = Path(__file__).parent
LENGTH, STRESS = 10.0, 100.0  # in, psi


def define(release=30.0, output_dir='output/creep'):
    def get_load(ts, coors, mode=None, **kwargs):
        if mode == 'qp':
            return {'pull': np.full((1, 1, 1), STRESS * (ts.time <= release))}

    def record(problem, ts, variables):
        end = variables['u'].get_state_in_region(problem.domain.regions['End'])
        return {'strain': end[:, 0].mean() / LENGTH}

    filename_mesh = gen_block_mesh([LENGTH, 1, 1], [6, 2, 2], [LENGTH / 2, 0.5, 0.5],
                                   name='creep', verbose=False)
    regions = {
        'Omega': 'all',
        'X': ('vertices in (x < 1e-9)', 'facet'),
        'Y': ('vertices in (y < 1e-9)', 'facet'),
        'Z': ('vertices in (z < 1e-9)', 'facet'),
        'End': (f'vertices in (x > {LENGTH - 1e-6})', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', 2)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    functions = {'get_load': (get_load,)}
    materials = {
        'rod': (sfepy_maxwell.read_material(HERE / 'rod.yaml').to_law(),),
        'load': 'get_load',
    }
    integrals = {'i': 5}
    equations = {
        'balance': 'dw_viscoelastic.i.Omega(rod.law, v, u) = dw_surface_ltr.i.End(load.pull, v)',
    }
    ebcs = {'x': ('X', {'u.0': 0.0}), 'y': ('Y', {'u.1': 0.0}), 'z': ('Z', {'u.2': 0.0})}
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'t1': 2 * release, 'tolerance': 1e-4, 'record': record}),
    }
    options = {'output_dir': output_dir, 'save_times': 7,
               'post_process_hook': sfepy_maxwell.post_process}
    return locals()
