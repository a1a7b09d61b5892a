"""A bump stop is squeezed until it folds onto itself: how does its force rise?

A wavy tube of rubber is bonded between two plates, which close and open again. It is soft while its
walls bend, and stiffens as its folds close, inside and outside. One condition keeps its whole skin
from passing through itself. x is the radius and y the axis. Units: mm, N, MPa, s.

    sfepy-run bump_stop.py
    sfepy-run bump_stop.py -d "friction=0.1"
"""
import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

import sfepy_maxwell
from sfepy_maxwell import RigidBody, shapes
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

HEIGHT, RADIUS, WALL, WAVE, PITCH = 40.0, 20.0, 6.0, 4.0, 16.0


def define(travel=26.0, friction=0.6, cells=3, output_dir='output/bump_stop'):
    """The wall has so many `cells` across."""
    def get_radius(y):
        return RADIUS + WAVE * np.cos(2 * np.pi * y / PITCH)

    def get_middle(a, b):
        x, y = (a + b).T / 2
        return np.c_[x + get_radius(y) - (get_radius(a[:, 1]) + get_radius(b[:, 1])) / 2, y]

    plate = RigidBody(shape=shapes.Plane([0, HEIGHT], [0, -1]),
                      motion={'y': lambda time: -travel * (1 - abs(time - 1))})

    def record(problem, ts, variables):
        now = sfepy_maxwell.eval_body(problem, plate)
        return {'travel': -now['y'], 'force': -now['fy']}

    mesh = gen_block_mesh([WALL, HEIGHT], [cells + 1, 15 * cells + 1], [0, HEIGHT / 2],
                          name='bump_stop', verbose=False)
    mesh.coors[:, 0] += get_radius(mesh.coors[:, 1])
    filename_mesh = sfepy_maxwell.curve_mesh(mesh, get_middle)
    regions = {
        'Rubber': 'all',
        'Skin': ('vertices of surface', 'facet'),
        'Top': (f'vertices in (y > {HEIGHT - 1e-6})', 'facet'),
        'Seat': ('vertices in (y < 1e-6)', 'facet'),
    }
    fields = {'displacement': ('real', 'vector', 'Rubber', 2)}
    variables = {
        'u': ('unknown field', 'displacement', 0),
        'v': ('test field', 'displacement', 'u'),
    }
    rubber = MaxwellMaterial(shear=PronySeries(1.0, [0.3], [0.3]), bulk=PronySeries(1000.0))
    materials = {'m': (rubber.to_law('axisymmetric'),)}
    integrals = {'i': 8}  # With fewer points, the cells of a crease could tangle between them.
    equations = {'balance': 'dw_tl_viscoelastic.i.Rubber(m.law, v, u) = 0'}
    ebcs = {'seat': ('Seat', {'u.all': 0.0})}
    floor, rough = RigidBody(shape=shapes.Plane([0, 0], [0, 1])), {'friction': friction}
    lcbcs = {
        'bond': ('Top', {'u.all': None}, None, 'attach', plate),
        'plate': ('Skin', {'u.all': None}, None, 'contact', plate, rough),
        'floor': ('Skin', {'u.all': None}, None, 'contact', floor, rough),
        'folds': (['Skin', 'Skin'], {'u.all': 'u.all'}, None, 'contact', rough),
    }
    solvers = {
        'ls': ('ls.auto', {}),
        'newton': ('nls.newton', {}),
        'ts': ('ts.maxwell', {'t1': 2.0, 'n_step': 41, 'record': record}),
    }
    options = {'output_dir': output_dir, 'save_times': 5, 'output_format': 'vtu',
               'post_process_hook': sfepy_maxwell.post_process}
    return locals()
