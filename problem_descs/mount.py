"""A rubber mount between steel plates is shaken at its base: how much motion passes through?

The mesh is from Gmsh. Its few quadratic tetrahedra need the mixed u-p form for this rubber.
`top` is the upper plate's motion over the base's amplitude; its amplitude is the transmissibility.
With a `weight`, in newtons, the upper plate carries a rigid body that is guided along the axis. The
rubber is then at finite strain, and `top` includes the sag.

    sfepy-run mount.py
    sfepy-maxwell sweep mount.py --frequencies 10:1000:200
    sfepy-maxwell sweep mount.py --frequencies 5:100:100 -d "weight=200"
"""
from pathlib import Path

import numpy as np
from sfepy.mechanics.matcoefs import stiffness_from_youngpoisson

import sfepy_maxwell

HERE = Path(__file__).parent
AMPLITUDE = 1e-5  # m
GRAVITY = 9.81  # m/s^2


def define(frequency=100, cycles=10, steps_per_cycle=64, periodic=False, output_dir='output/mount',
           weight=0.0):
    def shake(ts, coors, **kwargs):
        phase = 2 * np.pi * frequency * ts.time
        ramp = 1 if periodic else np.sin(min(phase, 2 * np.pi) / 4)**2
        return np.full(len(coors), ramp * AMPLITUDE * np.cos(phase))

    def record(problem, ts, variables):
        top = variables['u'].get_state_in_region(problem.domain.regions['Top'])
        return {'top': top[:, 2].mean() / AMPLITUDE,
                'base_force': sfepy_maxwell.eval_reaction(problem, 'Base')[2]}

    filename_mesh, regions = sfepy_maxwell.read_mesh(HERE / '../meshes/mount.msh', curved=True)
    regions['Omega'] = 'all'
    fields = {
        'displacement': ('real', 'vector', 'Omega', 2),
        'pressure': ('real', 'scalar', 'Rubber', 1),
    }
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
        'p': ('unknown field', 'pressure', 1),
        'q': ('test field', 'pressure', 'p'),
    }
    functions = {'shake': (shake,)}
    rubber = sfepy_maxwell.read_material(HERE / 'damper.yaml')
    materials = {
        'rubber': (rubber.to_sfepy(3, mixed=True),),
        'steel': ({'D': stiffness_from_youngpoisson(3, 210e9, 0.3), 'rho': 7850.0},),
    }
    integrals = {'i': 4}
    equations = {
        'balance': """dw_dot.i.Steel(steel.rho, v, ddu) + dw_lin_elastic.i.Steel(steel.D, v, u)
                    + dw_dot.i.Rubber(rubber.rho, v, ddu) + dw_lin_elastic.i.Rubber(rubber.D, v, u)
                    + dw_maxwell.i.Rubber(rubber.kappa, rubber.tau, v, u)
                    - dw_stokes.i.Rubber(v, p) = 0""",
        'volume': '- dw_stokes.i.Rubber(u, q) - dw_dot.i.Rubber(rubber.compressibility, q, p) = 0',
    }
    if weight:
        # Cubic cells, because quadratic ones would be too soft in so few layers.
        fields, integrals = {'displacement': ('real', 'vector', 'Omega', 3)}, {'i': 6}
        del variables['p'], variables['q']
        materials['rubber'] = (rubber.to_law(),)
        payload = sfepy_maxwell.RigidBody(load={'z': -weight}, mass=weight / GRAVITY)
        lcbcs = {'payload': ('Top', {'u.all': None}, None, 'attach', payload)}
        equations = {
            'balance': """dw_dot.i.Steel(steel.rho, v, ddu) + dw_lin_elastic.i.Steel(steel.D, v, u)
                        + dw_dot.i.Rubber(rubber.rho, v, ddu)
                        + dw_tl_viscoelastic.i.Rubber(rubber.law, v, u) = 0""",
        }
    ebcs = {'base': ('Base', {'u.[0,1]': 0.0, 'u.2': 'shake'})}
    if periodic:
        ts = ('ts.maxwell_periodic',
              {'frequency': frequency, 'n_step': steps_per_cycle + 1, 'record': record})
    else:
        ts = ('ts.maxwell', {'t1': cycles / frequency, 'n_step': cycles * steps_per_cycle + 1,
                             'arm_update': 'exponential', 'record': record,
                             'initial_state': 'relaxed' if weight else 'given'})
    solvers = {'ls': ('ls.auto', {}), 'newton': ('nls.newton', {}), 'ts': ts}
    options = {'auto_transform_equations': True, 'output_dir': output_dir, 'output_format': 'vtu',
               'save_times': 9, 'post_process_hook': sfepy_maxwell.post_process}
    return locals()
