"""A lip seal is pushed onto its shaft: how hard does it press, and which pressure lifts it?

The shaft comes in over its chamfer, and widens the lip against its garter spring. The radial force
then relaxes for 1,000 hours at 80 °C. At last air presses from behind, until the lip lifts, and
the run warns of that leak. The material is made up. x is the radius and y the axis.
Units: mm, N, MPa, s.

    sfepy-run lip_seal.py
    sfepy-run lip_seal.py -d "tension=0"
"""
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sfepy_maxwell
from sfepy_maxwell import Curve, RigidBody, shapes

HERE = Path(__file__).parent
SHAFT, AGED = 15.0, 1000 * 3600.0


def define(tension=1.0, friction=0.2, pressure=0.06, output_dir='output/lip_seal'):
    """`tension` is that of the spring, and `pressure` the highest of the air."""
    end = AGED + 60
    air = Curve([0, AGED, end], [0, 0, pressure])
    outline = [(0, 0), (SHAFT - 1, 0), (SHAFT, 3), (SHAFT, 30)]
    shaft = RigidBody(shape=shapes.Profile(outline, fillets=[0, 0.5, 3, 0]),
                      motion={'y': Curve([0, 1, end], [0, -5, -5])})
    times = np.r_[np.linspace(0, 1, 11), np.geomspace(10, AGED, 12), AGED + np.arange(5, 61, 5)]

    def get_friction(ts, coors):
        """Once the shaft turns, all friction acts around it, and none along it."""
        return friction * (ts.time <= 1)

    def get_air(ts, coors, mode=None, **kwargs):
        if mode == 'special':
            return {'p': air(ts.time), 'source': [17, 7.5]}

    def record(problem, ts, variables):
        force = sfepy_maxwell.eval_body(problem, shaft)['fx']
        lifted_at = sfepy_maxwell.eval_sealing(problem, 'Skin')['leak_pressure']
        return {'force': force, 'torque': friction * force * SHAFT,
                'held': np.fmin(air(ts.time), lifted_at)}

    def report(problem, variables):
        history = sfepy_maxwell.read_history(problem)
        time, force, torque, held = (history[name] for name in ('time', 'force', 'torque', 'held'))
        is_ageing, is_pressed = (time > 1) & (time <= AGED), time >= AGED
        figure = Figure(figsize=(10, 3.4), layout='constrained')
        section, ageing, lifting = figure.subplots(1, 3)
        sfepy_maxwell.draw_section(problem, section)
        ageing.semilogx(time[is_ageing], force[is_ageing], '.-')
        ageing.set(xlabel='time (s)', ylabel='radial force (N)')
        lifting.plot(air(time[is_pressed]), force[is_pressed], '.-')
        lifting.set(xlabel='pressure from behind (MPa)')
        lifting.sharey(ageing)
        figure.savefig(Path(problem.output_dir) / 'lip_seal.png', dpi=110)
        new, old = np.flatnonzero(is_ageing)[[0, -1]]
        print(f'The lip presses with {force[new]:.1f} N when new and {force[old]:.1f} N when aged, '
              f'so its friction torque falls from {torque[new]:.0f} to {torque[old]:.0f} N mm. It '
              f'{"lifts at" if held[-1] < pressure else "holds"} {held[-1]:.4f} MPa from behind.')

    filename_mesh, regions = sfepy_maxwell.read_mesh(HERE / '../meshes/lip_seal.msh', curved=True)
    fields = {'displacement': ('real', 'vector', 'Rubber', 2)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    rubber = sfepy_maxwell.read_material(HERE / 'hard_rubber.yaml').at_temperature(80)
    materials = {
        'm': (rubber.to_law('axisymmetric'),),
        'spring': ({'tension': tension, 'rate': 0.05},),
        'air': 'get_air',
    }
    functions = {'get_air': (get_air,)}
    integrals = {'i': 4}
    equations = {'balance': """dw_tl_viscoelastic.i.Rubber(m.law, v, u)
                             = dw_garter_spring.i.Seat(spring.tension, spring.rate, v, u)
                             + dw_fluid_pressure.i.Skin(air.p, air.source, v, u)"""}
    ebcs = {'case': ('Bond', {'u.all': 0.0})}
    lcbcs = {'shaft': ('Skin', {'u.all': None}, None, 'contact', shaft, {'friction': get_friction})}
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'times': times, 'tolerance': 1e-2, 'record': record}),
    }
    options = {'output_dir': output_dir, 'output_format': 'vtu', 'save_times': [0, 1, AGED, end],
               'post_process_hook': sfepy_maxwell.post_process, 'post_process_hook_final': report}
    return locals()
