"""A bushing of half a million unknowns at finite strain, with contact and friction.

    python benchmarks/large_bushing.py [LAYERS]

The rubber is bonded to its sleeve, and has K/G = 2000 and two arms. In five steps its housing is
swaged onto it, by 10% of its wall. In five more the sleeve is pushed sideways, by another 10%. The
housing holds the rubber by a friction of 0.3 alone. Six layers of bricks of order 2 make 513,864
unknowns. The file is also the description that the process runs.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from sfepy.mesh.mesh_generators import gen_cylinder_mesh

from sfepy_maxwell import MaxwellMaterial, RigidBody, curve_mesh, eval_body, read_table
from sfepy_maxwell.materials import PronySeries

INNER, OUTER, LENGTH, SWAGE, PUSH, STEPS = 14.0, 20.0, 30.0, 0.6, 0.6, 10  # In mm, along x.


def radius(coors: np.ndarray) -> np.ndarray:
    return np.linalg.norm(coors[:, 1:], axis=1)


def round_middle(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    middle = (a + b) / 2
    middle[:, 1:] *= ((radius(a) + radius(b)) / 2 / radius(middle))[:, None]
    return middle


def define(
    layers: int = 6,
    friction: float = 0.3,
    solver: str = 'ls.auto',
    output_dir: str = 'output/large_bushing',
) -> dict[str, Any]:
    sleeve = RigidBody([0, 0, 0], motion={'y': lambda time: PUSH * max(time - 1, 0)})

    def housing(ts: Any, coors: np.ndarray) -> np.ndarray:
        return OUTER - SWAGE * min(ts.time, 1) - radius(coors)

    def record(problem: Any, *_: Any) -> dict[str, float]:
        return {'force': eval_body(problem, sleeve)['fy']}

    sizes, counts = [INNER, INNER, OUTER, OUTER, LENGTH], [layers + 1, 18 * layers, 5 * layers + 1]
    mesh = gen_cylinder_mesh(
        sizes, counts, [0, 0, 0], force_hollow=True, name='ring', verbose=False
    )
    rubber = MaxwellMaterial(PronySeries(1.0, [1.0, 1.0], [0.1, 1.0]), PronySeries(2000.0))
    everything = {'u.all': None}
    return {
        'filename_mesh': curve_mesh(mesh, round_middle),
        'regions': {
            'Omega': 'all',
            'Bore': ('vertices by bore', 'facet'),
            'Skin': ('vertices by skin', 'facet'),
        },
        'fields': {'displacement': ('real', 'vector', 'Omega', 2)},
        'variables': {
            'u': ('unknown field', 'displacement', 0),
            'v': ('test field', 'displacement', 'u'),
        },
        'materials': {'m': (rubber.to_law(),)},
        'functions': {
            'housing': (housing,),
            'bore': (lambda coors, **_: np.flatnonzero(radius(coors) < INNER + 1e-6),),
            'skin': (lambda coors, **_: np.flatnonzero(radius(coors) > OUTER - 1e-6),),
        },
        'integrals': {'i': 5},
        'equations': {'balance': 'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0'},
        'ebcs': {},
        'lcbcs': {
            'sleeve': ('Bore', everything, None, 'attach', sleeve),
            'housing': ('Skin', everything, None, 'contact', 'housing', {'friction': friction}),
        },
        'solvers': {
            'ls': (solver, {}),
            'newton': ('nls.newton', {}),
            'ts': ('ts.maxwell', {'t1': 2.0, 'n_step': STEPS + 1, 'record': record}),
        },
        'options': {'output_dir': output_dir, 'save_results': False},
    }


def main(layers: str = '6') -> None:
    from timing import SCRIPTS, process, show

    with tempfile.TemporaryDirectory() as folder:
        arguments = f'layers={layers}, output_dir={folder!r}'
        seconds, memory, _ = process(SCRIPTS / 'sfepy-run', __file__, '-d', arguments)
        force = read_table(Path(folder) / 'ring_history.csv')['force'][-1]
    show(f'ten steps, to a force of {force:.6g} N', seconds)
    show('peak memory', memory, unit='GB', target='16')


if __name__ == '__main__':
    main(*sys.argv[1:])
