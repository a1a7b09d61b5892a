"""A cantilever may carry a given mass of damping treatment: which layer gives the lowest peak?

The treatment is a viscoelastic core under a metal cover, which makes the core shear. A thicker core
leaves less mass for the cover. The base is shaken, and `tip` is the motion of the end over that of
the base. The model is a section in plane stress. Run by Python, it searches for the best core.

    python damper_design.py
    sfepy-maxwell sweep damper_design.py --vary core=1e-4,4e-4,1e-3 --frequencies 20:80:20 --peaks
    sfepy-maxwell random damper_design.py --psd base_motion.csv --stress
"""
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

HERE = Path(__file__).parent
SPECTRUM = HERE / 'base_motion.csv'  # Made up, in units of AMPLITUDE squared per hertz.
LENGTH, BEAM, AMPLITUDE = 0.2, 2e-3, 1e-6  # m
METAL = MaxwellMaterial(PronySeries(26e9), PronySeries(68e9), density=2700.0)
POLYMER = MaxwellMaterial(PronySeries(0.3e6, [0.5e6, 1.5e6, 6e6], [1e-2, 1e-3, 1e-4]),
                          PronySeries(2e9), density=1100.0)


def define(core=4e-4, added_mass=1.6, frequency=40, cells=20, output_dir='output/damper_design'):
    """`core` is its thickness in m, and `added_mass` that of core and cover in kg/m^2."""
    cover = (added_mass - POLYMER.density * core) / METAL.density
    if cover <= 0:
        raise ValueError(f'a core of {core:g} m leaves no mass for the cover')

    def shake(ts, coors, **kwargs):
        return np.full(len(coors), AMPLITUDE * np.cos(2 * np.pi * frequency * ts.time))

    def record(problem, ts, variables):
        tip = variables['u'].get_state_in_region(problem.domain.regions['Tip'])
        return {'tip': tip[:, 1].mean() / AMPLITUDE}

    filename_mesh = gen_block_mesh([LENGTH, 3], [cells + 1, 4], [LENGTH / 2, 1.5],
                                   name='damper_design', verbose=False)
    x, y = filename_mesh.coors.T
    x[:] = x * (1 + x / LENGTH) / 2  # The cells are shortest at the clamp.
    y[:] = np.interp(y, range(4), np.cumsum([0, BEAM, core, cover]))
    filename_mesh.cmesh.cell_groups[1::3] = 1
    regions = {
        'Omega': 'all',
        'Metal': 'cells of group 0',
        'Core': 'cells of group 1',
        'Base': ('vertices in (x < 1e-9)', 'facet'),
        'Tip': (f'vertices in (x > {LENGTH - 1e-9:.10f})', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', 2)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    materials = {'metal': (METAL.to_law('stress'),), 'core': (POLYMER.to_law('stress'),)}
    functions = {'shake': (shake,)}
    integrals = {'i': 4}
    equations = {
        'balance': """dw_dot.i.Metal(metal.rho, v, ddu) + dw_viscoelastic.i.Metal(metal.law, v, u)
                    + dw_dot.i.Core(core.rho, v, ddu) + dw_viscoelastic.i.Core(core.law, v, u)
                    = 0""",
    }
    ebcs = {'base': ('Base', {'u.0': 0.0, 'u.1': 'shake'})}
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell_periodic', {'frequency': frequency, 'n_step': 9, 'record': record}),
    }
    options = {'auto_transform_equations': True, 'output_dir': output_dir, 'output_format': 'vtu',
               'post_process_hook': sfepy_maxwell.post_process}
    return locals()


def peak(core):
    """The height of the first resonance."""
    table = sfepy_maxwell.sweep(define, '20:80:12', {'core': core}, peaks=True, files=False)
    return table['tip_amplitude'].max()


def best_core():
    """The core with the lowest peak, and that peak."""
    found = minimize_scalar(peak, bounds=(2e-5, 1.4e-3), options={'xatol': 1e-5})
    return found.x, found.fun


if __name__ == '__main__':
    thickness, height = best_core()
    rms = sfepy_maxwell.random_response(define, SPECTRUM, {'core': thickness})['tip']
    print(f'A core of {1e3 * thickness:.2f} mm gives the lowest peak, {height:.1f}. Under the '
          f'random motion of the base, the tip has an RMS of {1e6 * AMPLITUDE * rms:.0f} um.')
