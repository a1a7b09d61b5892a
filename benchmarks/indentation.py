"""A quarter of a bonded rubber block under a rigid ball, 30% deep in six steps.

    python benchmarks/indentation.py [linear] [friction] [ranks]

The bricks have order 2, and K/G is 2000. Each word names a comparison of whole processes:

linear
    With 16 cells along the edge, against one linear step on the same mesh.
friction
    With 12 cells, a coefficient of 0.3 against none.
ranks
    With 12 cells, the largest share of the factor on two ranks. It needs environment.yml.

Without a word, the first two run. The file is also the description that the processes run.
"""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh

from sfepy_maxwell import MaxwellMaterial, eval_reaction, read_table
from sfepy_maxwell.materials import PronySeries

SIZES, RADIUS, DEPTH, STEPS, SHEAR, BULK = np.array([1, 1, 0.5]), 2.0, 0.15, 6, 1.0, 2000.0


def define(
    cells: int = 12,
    friction: float = 0.0,
    linear: bool = False,
    arms: bool = True,
    output_dir: str = 'output/indentation',
) -> dict[str, Any]:
    """With `linear`, the whole top is pressed down a little, in one step."""

    def ball(ts: Any, coors: np.ndarray) -> np.ndarray:
        centre = [0, 0, SIZES[2] + RADIUS - DEPTH * ts.time]
        return np.linalg.norm(coors - centre, axis=1) - RADIUS

    def record(problem: Any, *_: Any) -> dict[str, float]:
        return {'force': eval_reaction(problem, 'Base')[2]}

    shear = PronySeries(SHEAR, [SHEAR] * 2 * arms, [0.1, 1.0] * arms)
    counts, term = (
        (cells * SIZES).astype(int),
        'dw_viscoelastic' if linear else 'dw_tl_viscoelastic',
    )
    ebcs = {'base': ('Base', {'u.all': 0.0}), 'x': ('X', {'u.0': 0.0}), 'y': ('Y', {'u.1': 0.0})}
    contact = 'Top', {'u.all': None}, None, 'contact', 'ball', {'friction': friction}
    return {
        'filename_mesh': gen_block_mesh(SIZES, counts + 1, SIZES / 2, name='block', verbose=False),
        'regions': {
            'Omega': 'all',
            'Base': ('vertices in z < 1e-6', 'facet'),
            'Top': ('vertices in z > 0.4999', 'facet'),
            'X': ('vertices in x < 1e-6', 'facet'),
            'Y': ('vertices in y < 1e-6', 'facet'),
        },
        'fields': {'displacement': ('real', 'vector', 'Omega', 2)},
        'variables': {
            'u': ('unknown field', 'displacement', 0),
            'v': ('test field', 'displacement', 'u'),
        },
        'materials': {'m': (MaxwellMaterial(shear, PronySeries(BULK)).to_law(),)},
        'functions': {
            'ball': (ball,),
            'press': (lambda ts, coors, **_: np.full(len(coors), -1e-3 * ts.time),),
        },
        'integrals': {'i': 5},
        'equations': {'balance': f'{term}.i.Omega(m.law, v, u) = 0'},
        'ebcs': ebcs | ({'top': ('Top', {'u.2': 'press'})} if linear else {}),
        'lcbcs': {} if linear else {'ball': contact},
        'solvers': {
            'ls': ('ls.auto', {}),
            'newton': ('nls.newton', {}),
            'ts': ('ts.maxwell', {'n_step': 2 if linear else STEPS + 1, 'record': record}),
        },
        'options': {'output_dir': output_dir, 'save_results': False},
    }


def ours(arguments: str, *launcher: str) -> tuple[float, float, str, float]:
    """The seconds, the peak memory in GB, the log and the last force."""
    from timing import SCRIPTS, process

    with tempfile.TemporaryDirectory() as folder:
        words = SCRIPTS / 'sfepy-maxwell', 'run', __file__, '-d'
        found = process(*launcher, *words, f'{arguments}, output_dir={folder!r}')
        return *found, read_table(Path(folder) / 'block_history.csv')['force'][-1]


def main(*words: str) -> None:
    from timing import show

    words = words or ('linear', 'friction')
    if 'linear' in words:
        (seconds, memory, *_), step = ours('cells=16'), ours('cells=16, linear=True')[0]
        show(f'16 cells in {memory:.2g} GB, and one linear step', seconds, step, target='12')
    if 'friction' in words:
        show('friction, and none', ours('friction=0.3')[0], ours('friction=0.0')[0], target='2')
    if 'ranks' in words:
        (*_, log, force), expected = ours('cells=12', 'mpiexec', '-n', '2'), ours('cells=12')[-1]
        share = max(map(int, re.findall(r'the largest holds (\d+)%', log)))
        show('the largest of two ranks holds', share, unit='%', target='60')
        show('its force differs from that of one by', abs(force / expected - 1), unit='of it')


if __name__ == '__main__':
    main(*sys.argv[1:])
