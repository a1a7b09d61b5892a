"""A short cantilever of many thin layers: can one anisotropic material stand for them?

Stiff layers alternate with a viscoelastic polymer. `homogenize` turns them into one material, whose
arms are matrices. The base is shaken, and `tip` is the motion of the end over that of the base. The
model is in plane strain. `layers` meshes so many pairs of real layers instead.

    sfepy-maxwell sweep laminate.py --frequencies 100:5000:100 --vary layers=0,4,16
    sfepy-maxwell modes laminate.py -n 3
    sfepy-run laminate.py -d "periodic=False"
"""
import numpy as np
from scipy.linalg import eigh
from sfepy.mechanics.matcoefs import stiffness_from_lame
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

LENGTH, HEIGHT, AMPLITUDE = 0.1, 0.02, 1e-6  # m
SHARE = 0.5  # Of the polymer in the thickness.
STIFF = MaxwellMaterial(PronySeries(1.2e9), PronySeries(3e9), density=1400.0)
POLYMER = MaxwellMaterial(PronySeries(50e6, [60e6, 150e6], [4e-4, 4e-5]), PronySeries(2e9),
                          density=1100.0)


def homogenize():
    """The long-term stiffness, the arms and their times of a fine stack that is normal to y."""
    shear = POLYMER.shear
    # The energy is that of the mean strain, of its jump between the layers, and of the dashpots.
    size = 9 + 5 * len(shear)
    mean, jump = np.eye(6, size), np.zeros((6, size))
    jump[[1, 3, 5], [6, 7, 8]] = 1
    soft, energy = mean + (1 - SHARE) * jump, np.zeros((size, size))
    for layer, share, strain in [(STIFF, 1 - SHARE, mean - SHARE * jump), (POLYMER, SHARE, soft)]:
        energy += share * strain.T @ layer.to_sfepy(3)['D'] @ strain
    values, vectors = eigh(stiffness_from_lame(3, -2 / 3, 1))
    deviator = (np.sqrt(values[1:]) * vectors[:, 1:]).T @ soft
    for arm, modulus in enumerate(shear.moduli):
        spring = deviator - np.eye(5, size, 9 + 5 * arm)
        energy += SHARE * modulus * spring.T @ spring
    # The jump is free, and each way in which the dashpots can creep is an arm.
    energy -= energy[:, 6:9] @ np.linalg.solve(energy[6:9, 6:9], energy[6:9])
    rates, ways = eigh(energy[9:, 9:], np.diag(np.repeat(SHARE * shear.moduli * shear.tau, 5)))
    stresses = (energy[:6, 9:] @ ways / np.sqrt(rates)).T
    groups = np.split(np.arange(len(rates)), np.flatnonzero(np.diff(np.log(rates)) > 1e-9) + 1)
    arms = np.array([stresses[group].T @ stresses[group] for group in groups])
    return energy[:6, :6] - arms.sum(axis=0), arms, [1 / rates[group[0]] for group in groups]


def define(frequency=400, layers=0, periodic=True, output_dir='output/laminate'):
    def shake(ts, coors, **kwargs):
        return np.full(len(coors), AMPLITUDE * (1 - np.cos(2 * np.pi * frequency * ts.time)))

    def record(problem, ts, variables):
        tip = variables['u'].get_state_in_region(problem.domain.regions['Tip'])
        return {'tip': tip[:, 1].mean() / AMPLITUDE}

    # Each pair of layers is half a stiff one, the polymer, and the other half.
    rows = np.tile([(1 - SHARE) / 2, SHARE, (1 - SHARE) / 2], layers) if layers else np.ones(6)
    filename_mesh = gen_block_mesh([LENGTH, len(rows)], [31, len(rows) + 1],
                                   [LENGTH / 2, len(rows) / 2], name='laminate', verbose=False)
    x, y = filename_mesh.coors.T
    x[:] = x**2 / LENGTH  # The cells are shortest at the clamp, where the layers begin to slide.
    if layers:
        filename_mesh.cmesh.cell_groups[:] = y[filename_mesh.get_conn('2_4')].mean(1) % 3 // 1 == 1
    y[:] = np.interp(y, range(len(rows) + 1), HEIGHT * np.r_[0, rows.cumsum()] / rows.sum())
    regions = {
        'Omega': 'all',
        'Base': ('vertices in (x < 1e-9)', 'facet'),
        'Tip': (f'vertices in (x > {LENGTH - 1e-9:.10f})', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', 2)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    if layers:
        regions |= {'Stiff': 'cells of group 0', 'Soft': 'cells of group 1'}
        materials = {'a': (STIFF.to_law('strain'),), 'b': (POLYMER.to_law('strain'),)}
        balance = """dw_dot.i.Stiff(a.rho, v, ddu) + dw_viscoelastic.i.Stiff(a.law, v, u)
                   + dw_dot.i.Soft(b.rho, v, ddu) + dw_viscoelastic.i.Soft(b.law, v, u) = 0"""
    else:
        stiffness, arms, tau = homogenize()
        plane = [0, 1, 3]  # Of xx, yy, zz, xy, xz, yz. The rows of zz serve only the output.
        materials = {'m': ({
            'D': stiffness[plane][:, plane], 'D_zz': stiffness[2, plane],
            'arms': np.vstack(arms[:, plane][:, :, plane]), 'arms_zz': arms[:, 2, plane],
            'tau': tau, 'rho': (1 - SHARE) * STIFF.density + SHARE * POLYMER.density,
        },)}
        balance = """dw_dot.i.Omega(m.rho, v, ddu) + dw_lin_elastic.i.Omega(m.D, v, u)
                   + dw_maxwell_tensor.i.Omega(m.arms, m.tau, v, u) = 0"""
    functions = {'shake': (shake,)}
    integrals = {'i': 4}
    equations = {'balance': balance}
    ebcs = {'base': ('Base', {'u.0': 0.0, 'u.1': 'shake'})}
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell_periodic', {'frequency': frequency, 'n_step': 9, 'record': record})
        if periodic else ('ts.maxwell', {'t1': 4 / frequency, 'n_step': 201, 'record': record}),
    }
    options = {'auto_transform_equations': True, 'output_dir': output_dir, 'output_format': 'vtu',
               'plane': 'strain', 'save_times': 9, 'post_process_hook': sfepy_maxwell.post_process}
    return locals()
