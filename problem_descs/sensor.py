"""A piezoelectric sensor sits on a damping layer that is shaken: what voltage does it give?

Both layers are wide, and the sensor's upper electrode is open. `voltage` is its signal.

    sfepy-run sensor.py
    sfepy-maxwell sweep sensor.py --frequencies 100:10000:200
"""
import numpy as np
from sfepy.mechanics.matcoefs import stiffness_from_lame
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

THICKNESS, AMPLITUDE = 0.002, 1e-6  # m: of each layer, and of the base.
FOAM = MaxwellMaterial(PronySeries(0.3e6, [0.45e6], [1e-4]), PronySeries(0.4e6), density=300.0)
CERAMIC = {'rho': 7500.0, 'lam': 71e9, 'mu': 23e9, 'e33': 23.3, 'permittivity': 1.3e-8}


def define(frequency=800, cycles=10, steps_per_cycle=256, periodic=False,
           output_dir='output/sensor'):
    def shake(ts, coors, **kwargs):
        phase = 2 * np.pi * frequency * ts.time
        ramp = 1 if periodic else np.sin(min(phase, 2 * np.pi) / 4)**2
        return np.full(len(coors), ramp * AMPLITUDE * np.cos(phase))

    def record(problem, ts, variables):
        top = variables['phi'].get_state_in_region(problem.domain.regions['Top'])
        return {'voltage': top.mean()}

    filename_mesh = gen_block_mesh([THICKNESS / 4, 2 * THICKNESS], [2, 9], [0, THICKNESS],
                                   name='sensor', verbose=False)
    regions = {
        'Omega': 'all',
        'Foam': f'vertices in (y < {THICKNESS + 1e-6})',
        'Ceramic': f'vertices in (y > {THICKNESS - 1e-6})',
        'Base': ('vertices in (y < 1e-9)', 'facet'),
        'Electrode': ('r.Foam *v r.Ceramic', 'facet', 'Ceramic'),
        'Top': (f'vertices in (y > {2 * THICKNESS - 1e-6})', 'facet'),
    }
    fields = {
        'displacement': ('real', 'vector', 'Omega', 2),
        'potential': ('real', 'scalar', 'Ceramic', 2),
    }
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
        'phi': ('unknown field', 'potential', 1),
        'psi': ('test field', 'potential', 'phi'),
    }
    functions = {'shake': (shake,)}
    materials = {
        'foam': (FOAM.to_law('strain'),),
        'ceramic': (CERAMIC | {'D': stiffness_from_lame(2, CERAMIC['lam'], CERAMIC['mu']),
                               'e': [[0, 0, 0], [0, CERAMIC['e33'], 0]]},),
    }
    integrals = {'i': 5}
    equations = {
        'balance': """dw_dot.i.Foam(foam.rho, v, ddu) + dw_viscoelastic.i.Foam(foam.law, v, u)
                    + dw_dot.i.Ceramic(ceramic.rho, v, ddu)
                    + dw_lin_elastic.i.Ceramic(ceramic.D, v, u)
                    + dw_piezo_coupling.i.Ceramic(ceramic.e, v, phi) = 0""",
        'charge': """dw_piezo_coupling.i.Ceramic(ceramic.e, u, psi)
                   - dw_laplace.i.Ceramic(ceramic.permittivity, psi, phi) = 0""",
    }
    ebcs = {
        'wide': ('Omega', {'u.0': 0.0}),
        'base': ('Base', {'u.1': 'shake'}),
        'ground': ('Electrode', {'phi.0': 0.0}),
    }
    lcbcs = {'one_potential': ('Top', {'phi.all': None}, None, 'integral_mean_value')}
    if periodic:
        ts = ('ts.maxwell_periodic', {'frequency': frequency, 'record': record})
    else:
        ts = ('ts.maxwell', {'t1': cycles / frequency, 'n_step': cycles * steps_per_cycle + 1,
                             'record': record})
    solvers = {'ls': ('ls.auto', {}), 'newton': ('nls.newton', {}), 'ts': ts}
    options = {'auto_transform_equations': True, 'output_dir': output_dir, 'save_times': 9}
    return locals()
