"""A cube is held up by part of its lid, and let go: where does its energy go?

This is the paper's test of energy conservation. It plots the energies and the initial state.
The run warns of the paper's large strains, which do no harm in a test of the linear equations.

    sfepy-run released_cube.py
"""
from sfepy.mechanics.matcoefs import stiffness_from_youngpoisson

import sfepy_maxwell
from sfepy_maxwell.meshing.structured import cube_mesh
from sfepy_maxwell.studies.cube_report import draw_initial_state, plot_energies


def define(order=3, cells=5, output_dir='output/released_cube'):
    filename_mesh = cube_mesh(cells, 'released_cube')
    regions = {
        'Omega': 'all',
        'Bottom': ('vertices in (z < 1e-9)', 'facet'),
        'Strip': ('vertices in (z > 0.999) & (x < 0.401)', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', order)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    materials = {
        # kappa is twice a shear modulus.
        'solid': ({'rho': 100.0, 'D': stiffness_from_youngpoisson(3, 1e5, 0.3),
                   'kappa': 1e5, 'tau': 0.01},),
    }
    integrals = {'i': 2 * order}
    equations = {
        'balance': """dw_dot.i.Omega(solid.rho, v, ddu)
                    + dw_lin_elastic.i.Omega(solid.D, v, u)
                    + dw_maxwell.i.Omega(solid.kappa, solid.tau, v, u) = 0""",
    }
    ebcs = {
        'fixed': ('Bottom', {'u.all': 0.0}),
        'held': ('Strip', [(0.0, 0.105)], {'u.all': [0.0, 0.0, 0.2]}),  # Up to and at t = 0.1.
    }
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'t1': 0.5, 'dt': 0.01, 'initial_state': 'relaxed'}),
    }
    options = {
        'auto_transform_equations': True,
        'output_dir': output_dir,
        'save_times': 11,
        'step_hook': draw_initial_state,
        'post_process_hook': sfepy_maxwell.post_process,
        'post_process_hook_final': plot_energies,
    }
    return locals()
