"""The paper's manufactured solution: how fast does the error fall with the mesh and the step?

The body is the unit cube, and its loads are derived from the exact solution. The errors at the
final time go into the history. The run warns of the paper's large strains and long steps, which do
no harm in a test of the linear equations.

    sfepy-run manufactured.py -d "cells=2, steps=128"
"""
import functools

import numpy as np
import sympy as sy
from sfepy.mechanics.matcoefs import lame_from_youngpoisson, stiffness_from_lame

import sfepy_maxwell
from sfepy_maxwell.meshing.structured import cube_mesh

RHO, KAPPA, TAU = 100.0, 1e5, 0.01
LAM, MU = lame_from_youngpoisson(1e5, 0.3)
VOIGT = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]


@functools.cache
def exact_solution():
    """u = T(t) U(x) and q = Q(t) U(x). Returns the functions of time and of space, by name."""
    t, s = sy.symbols('t s', real=True)
    speed = sy.exp(1 - s) * (s + s**2) / 5
    tau = sy.nsimplify(TAU)
    in_time = {'T': sy.integrate(speed, (s, 0, t)), 'dT': speed.subs(s, t),
               'ddT': speed.diff(s).subs(s, t),
               'Q': sy.integrate(sy.expand(sy.exp(s / tau) * speed), (s, 0, t)) * sy.exp(-t / tau)}

    x, y, z = point = sy.symbols('x y z')
    wave_x, wave_y = (sy.sin(sy.pi * (2 * axis + 1) / 4) for axis in (x, y))
    shape = sy.Matrix([3 * sy.cos(sy.pi * x) * wave_y * sy.sin(sy.pi * z) / 4,
                       3 * wave_x * sy.cos(sy.pi * y) * sy.sin(sy.pi * z) / 4,
                       wave_x * wave_y * sy.sin(sy.pi * z / 2)])
    strain = (shape.jacobian(point) + shape.jacobian(point).T) / 2
    stresses = {'elastic': 2 * MU * strain + LAM * strain.trace() * sy.eye(3),
                'arm': KAPPA * (strain - strain.trace() * sy.eye(3) / 3)}
    in_space = {'U': list(shape), 'strain': [(1 + (i != j)) * strain[i, j] for i, j in VOIGT]}
    for name, stress in stresses.items():
        in_space[name] = [stress[index] for index in VOIGT]
        in_space[f'div {name}'] = [stress[i, :].jacobian(point).trace() for i in range(3)]
    return ({name: sy.lambdify(t, value) for name, value in in_time.items()},
            {name: sy.lambdify(point, values) for name, values in in_space.items()})


def define(order=3, cells=2, steps=16, load_rule='gauss', output_dir='output/manufactured'):
    in_time, in_space = exact_solution()
    grid = np.linspace(0, 1, steps + 1)
    known = {}

    def at(name, coors):
        """A function of space as [point, component, 1], kept for each set of points."""
        key = name, coors.shape, coors[0].tobytes(), coors[-1].tobytes()
        if key not in known:
            known[key] = np.stack(in_space[name](*coors.T), axis=1)[..., None]
        return known[key]

    def get_force(ts, coors, mode=None, **kwargs):
        if mode == 'qp':
            ddT, T, Q = (in_time[name](ts.time) for name in ('ddT', 'T', 'Q'))
            return {'f': RHO * ddT * at('U', coors) - T * at('div elastic', coors)
                    - Q * at('div arm', coors)}

    def get_traction(ts, coors, mode=None, **kwargs):
        """As in the paper, it is linear within each step."""
        if mode == 'qp':
            T, Q = (np.interp(ts.time, grid, in_time[name](grid)) for name in ('T', 'Q'))
            return {'stress': T * at('elastic', coors) + Q * at('arm', coors)}

    def record(problem, ts, variables):
        if ts.step < steps:
            return {'energy_error': np.nan, 'l2_error': np.nan}

        def miss(name, factor, term):
            values = problem.evaluate(term, mode='qp', verbose=False).reshape(len(coors), -1)
            return in_time[factor](ts.time) * at(name, coors)[..., 0] - values

        term = problem.create_evaluable('ev_integrate.il.Omega(u)', verbose=False)[0][0].terms[0]
        coors = term.get_physical_qps().values
        weights = term.get_mapping(term.args[-1])[0].det.ravel()
        u = miss('U', 'T', 'ev_integrate.il.Omega(u)')
        velocity = miss('U', 'dT', 'ev_integrate.il.Omega(du)')
        strain = miss('strain', 'T', 'ev_cauchy_strain.il.Omega(u)')
        arm = miss('arm', 'Q', 'ev_maxwell_stress.il.Omega(solid.kappa, solid.tau, u)')
        density = (RHO * velocity**2 @ np.ones(3) + arm**2 @ [1, 1, 1, 2, 2, 2] / KAPPA
                   + np.sum(strain @ stiffness_from_lame(3, LAM, MU) * strain, axis=1))
        return {'energy_error': np.sqrt(weights @ density),
                'l2_error': np.sqrt(weights @ np.sum(u**2, axis=1))}

    filename_mesh = cube_mesh(cells, 'manufactured')
    regions = {
        'Omega': 'all',
        'Bottom': ('vertices in (z < 1e-9)', 'facet'),
        'Surface': ('vertices of surface', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Omega', order)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    functions = {'get_force': (get_force,), 'get_traction': (get_traction,)}
    materials = {
        # kappa is twice a shear modulus.
        'solid': ({'rho': RHO, 'D': stiffness_from_lame(3, LAM, MU), 'kappa': KAPPA, 'tau': TAU},),
        'body': 'get_force',
        'skin': 'get_traction',
    }
    # The loads and errors are not polynomials, and one cell spans half a wave of them.
    integrals = {'i': 2 * order, 'il': 2 * order + (9 if cells == 1 else 5)}
    equations = {
        'balance': """dw_dot.i.Omega(solid.rho, v, ddu)
                    + dw_lin_elastic.i.Omega(solid.D, v, u)
                    + dw_maxwell.i.Omega(solid.kappa, solid.tau, v, u)
                    = dw_volume_lvf.il.Omega(body.f, v)
                    + dw_surface_ltr.il.Surface(skin.stress, v)""",
    }
    ebcs = {'fixed': ('Bottom', {'u.all': 0.0})}
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'t1': 1.0, 'n_step': steps + 1, 'load_rule': load_rule,
                              'record': record}),
    }
    options = {'auto_transform_equations': True, 'output_dir': output_dir, 'save_times': [1.0]}
    return locals()
