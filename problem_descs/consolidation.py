"""A porous column is loaded on its drained top: how fast does it settle?

The pore pressure follows Biot's equations. Without arms the column follows Terzaghi's solution;
with them it drains sooner and goes on creeping.

    sfepy-run consolidation.py
    sfepy-run consolidation.py -d "arms=False"
"""
import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

HEIGHT, LOAD = 1.0, 1e4  # m, Pa
BULK, SHEAR, ARM, TAU = 0.6e6, 0.3e6, 1.5e6, 500.0  # Pa, s
MOBILITY = 1e-9  # Permeability over viscosity, in m^2/(Pa s).


def define(arms=True, output_dir='output/consolidation'):
    def record(problem, ts, variables):
        regions = problem.domain.regions
        return {'pore_pressure': variables['p'].get_state_in_region(regions['Bottom']).mean(),
                'settlement': -variables['u'].get_state_in_region(regions['Top'])[:, 1].mean()}

    filename_mesh = gen_block_mesh([HEIGHT / 40, HEIGHT], [2, 41], [0, HEIGHT / 2],
                                   name='consolidation', verbose=False)
    regions = {
        'Omega': 'all',
        'Bottom': ('vertices in (y < 1e-9)', 'facet'),
        'Top': (f'vertices in (y > {HEIGHT - 1e-6})', 'facet'),
    }
    fields = {
        'displacement': ('real', 'vector', 'Omega', 2),
        'pressure': ('real', 'scalar', 'Omega', 1),
    }
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
        'p': ('unknown field', 'pressure', 1),
        'q': ('test field', 'pressure', 'p'),
    }
    shear = PronySeries(SHEAR, [ARM], [TAU]) if arms else PronySeries(SHEAR)
    materials = {
        'grains': (MaxwellMaterial(shear, PronySeries(BULK)).to_law('strain'),),
        'soil': ({'alpha': [[1.0], [1.0], [0.0]], 'mobility': MOBILITY},),
        'load': ({'pull': -LOAD},),
    }
    integrals = {'i': 5}
    equations = {
        'balance': """dw_viscoelastic.i.Omega(grains.law, v, u) - dw_biot.i.Omega(soil.alpha, v, p)
                    = dw_surface_ltr.i.Top(load.pull, v)""",
        'flow': """dw_biot.i.Omega(soil.alpha, du/dt, q)
                 + dw_laplace.i.Omega(soil.mobility, q, p) = 0""",
    }
    ebcs = {
        'confined': ('Omega', {'u.0': 0.0}),
        'bottom': ('Bottom', {'u.1': 0.0}),
        'drained': ('Top', {'p.0': 0.0}),
    }
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'times': np.r_[0, np.geomspace(0.1, 1e4, 150)], 'record': record}),
    }
    options = {'output_dir': output_dir, 'save_times': [0, 10, 100, 1000, 1e4],
               'post_process_hook': sfepy_maxwell.post_process}
    return locals()
