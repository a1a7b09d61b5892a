"""A thick cylinder is under pressure: how fast does it creep outwards?

This is Code_Aster's benchmark SSNA104. The model is a quarter of the section, in plane strain. The
material is a Maxwell fluid, which has no long-term shear stiffness.

    sfepy-run thick_cylinder.py
"""
import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries
from sfepy_maxwell.meshing.structured import around_axis

BULK, SHEAR, TAU, PRESSURE = 0.833333, 0.384615, 0.866667, 1e-3


def define(output_dir='output/thick_cylinder'):
    filename_mesh = gen_block_mesh([1, np.pi / 2], [17, 33], [1.5, np.pi / 4],
                                   name='thick_cylinder', verbose=False)
    radius, angle = filename_mesh.coors.T.copy()
    filename_mesh.coors[:] = np.c_[radius * np.cos(angle), radius * np.sin(angle)]
    filename_mesh = sfepy_maxwell.curve_mesh(filename_mesh, around_axis)

    def on_radius(value):
        return lambda coors, domain: np.flatnonzero(np.isclose(np.hypot(*coors.T), value))

    def record(problem, ts, variables):
        u = variables['u'].get_state_in_region(problem.domain.regions['Outer'])
        hoop, axial = sfepy_maxwell.eval_stress(problem, [[2, 0]])[0, 1:3]
        return {'u_r': np.hypot(*u.T).mean(), 'stress_hoop': hoop, 'stress_zz': axial}

    functions = {'on_inner': (on_radius(1),), 'on_outer': (on_radius(2),)}
    regions = {
        'Omega': 'all',
        'Inner': ('vertices by on_inner', 'facet'),
        'Outer': ('vertices by on_outer', 'facet'),
        'Left': ('vertices in (x < 1e-9)', 'facet'),
        'Bottom': ('vertices in (y < 1e-9)', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', 2)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    materials = {
        'm': (MaxwellMaterial(PronySeries(0, [SHEAR], [TAU]), PronySeries(BULK)).to_law('strain'),),
        'load': ({'pull': -PRESSURE},),
    }
    integrals = {'i': 5}
    equations = {
        'balance': 'dw_viscoelastic.i.Omega(m.law, v, u) = dw_surface_ltr.i.Inner(load.pull, v)',
    }
    ebcs = {'left': ('Left', {'u.0': 0.0}), 'bottom': ('Bottom', {'u.1': 0.0})}
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'t1': 0.9, 'n_step': 19, 'record': record}),
    }
    options = {'output_dir': output_dir, 'save_times': 4,
               'post_process_hook': sfepy_maxwell.post_process}
    return locals()
