"""A long polymer cylinder is quenched through its glass transition: what stress stays in it?

The surface freezes first, around a core that is still hot and large. When the core shrinks, it
leaves the surface in compression and itself in tension. The model is one axisymmetric slice of the
cylinder, whose ends stay plane and carry no force. The material is made up.

    sfepy-run quench.py
    sfepy-run quench.py -d "film=50"
"""
from pathlib import Path

import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell.studies.thermal_report import report_quench

HERE = Path(__file__).parent
RADIUS = 0.005  # m
HOT, BATH = 150.0, 20.0  # degrees Celsius


def define(film=500.0, cells=40, steps=200, report=True, output_dir='output/quench'):
    """`film` is the coefficient of heat transfer to the bath, in W/(m2 K)."""
    height = RADIUS / cells
    filename_mesh = gen_block_mesh([RADIUS, height], [cells + 1, 2], [RADIUS / 2, height / 2],
                                   name='quench', verbose=False)
    x = filename_mesh.coors[:, 0]
    x[:] = x * (1.75 - 0.75 * x / RADIUS)  # The cells are thinnest at the surface.

    def record(problem, ts, variables):
        centre, surface = sfepy_maxwell.eval_stress(problem, [[0, 0], [RADIUS, 0]])
        celsius = variables['T'].get_state_in_region
        return {'axial_centre': centre[1], 'axial_surface': surface[1],
                'celsius_centre': celsius(problem.domain.regions['Axis']).mean(),
                'celsius_surface': celsius(problem.domain.regions['Surface']).mean()}

    regions = {
        'Omega': 'all',
        'Axis': ('vertices in (x < 1e-9)', 'facet'),
        'Surface': (f'vertices in (x > {0.9999 * RADIUS:.9f})', 'facet'),
        'Bottom': ('vertices in (y < 1e-9)', 'facet'),
        'Top': (f'vertices in (y > {0.9 * height:.9f})', 'facet'),
    }
    fields = {
        'displacement': ('real', 'vector', 'Omega', 2),
        'temperature': ('real', 'scalar', 'Omega', 2),
    }
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
        'T': ('unknown field', 'temperature', 1, 1),
        's': ('test field', 'temperature', 'T'),
    }
    polymer = sfepy_maxwell.read_material(HERE / 'polymer.yaml')
    materials = {
        'm': (polymer.to_law('axisymmetric', stress_free_celsius=HOT),),
        'bath': ({'film': film, 'celsius': BATH},),
    }
    integrals = {'i': 5}
    equations = {
        'balance': 'dw_viscoelastic.i.Omega(m.law, v, u, T) = 0',
        'heat': """dw_dot.i.Omega(m.heat_capacity, s, dT/dt)
                 + dw_laplace.i.Omega(m.conductivity, s, T)
                 + dw_bc_newton.i.Surface(bath.film, bath.celsius, s, T) = 0""",
    }
    ebcs = {'bottom': ('Bottom', {'u.1': 0.0})}
    lcbcs = {'plane_end': ('Top', {'u.1': None}, None, 'integral_mean_value')}
    ics = {'hot': ('Omega', {'T.0': HOT})}
    # It is reported from the skin's first cooling until the core has reached the bath.
    times = np.r_[0, np.geomspace(0.05, 1000 + 5e4 / film, steps)]
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'times': times, 'tolerance': 1e-3, 'record': record}),
    }
    options = {
        'output_dir': output_dir,
        'output_format': 'vtu',
        'save_times': lambda ts: ts.step % 10 == 0,
        'post_process_hook': sfepy_maxwell.post_process,
        'post_process_hook_final': lambda problem, _: report_quench(problem, report),
    }
    return locals()
