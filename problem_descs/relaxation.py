"""A plate is stretched and held: how does its stress relax?

The model is in plane stress, and the material has a constant Poisson ratio.

    sfepy-run relaxation.py
"""
from pathlib import Path

from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell

HERE = Path(__file__).parent
STRAIN = 1e-3


def define(output_dir='output/relaxation'):
    def record(problem, ts, variables):
        return {'stress': sfepy_maxwell.eval_reaction(problem, 'Right')[0]}  # On a unit width.

    filename_mesh = gen_block_mesh([1, 1], [3, 3], [0.5, 0.5], name='relaxation', verbose=False)
    regions = {
        'Omega': 'all',
        'Left': ('vertices in (x < 1e-9)', 'facet'),
        'Right': ('vertices in (x > 0.999)', 'facet'),
        'Bottom': ('vertices in (y < 1e-9)', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', 1)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    materials = {'m': (sfepy_maxwell.read_material(HERE / 'plate.yaml').to_law('stress'),)}
    integrals = {'i': 3}
    equations = {'balance': 'dw_viscoelastic.i.Omega(m.law, v, u) = 0'}
    ebcs = {
        'left': ('Left', {'u.0': 0.0}),
        'right': ('Right', {'u.0': STRAIN}),
        'bottom': ('Bottom', {'u.1': 0.0}),
    }
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'t1': 0.25, 'n_step': 26, 'record': record}),
    }
    options = {'output_dir': output_dir, 'save_times': 6,
               'post_process_hook': sfepy_maxwell.post_process}
    return locals()
