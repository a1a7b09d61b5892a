"""A nearly incompressible block, squeezed by 30% between bonded plates, against FElupe.

    python benchmarks/finite_strain.py [CELLS]

Both take the same ten increments on the same bricks of order 1, with a constant pressure in each,
and both factorize as ls.fast_direct does. The times are from the mesh to the last force. With the
default of 18 cells along each edge there are 20,577 unknowns, and it takes three minutes.
"""

import sys
import tempfile
import time

import numpy as np
from sfepy.base.conf import ProblemConf
from sfepy.discrete import Problem
from sfepy.mesh.mesh_generators import gen_block_mesh
from timing import show

from sfepy_maxwell import eval_reaction, read_history
from sfepy_maxwell.common.threads import single_threaded_numpy
from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries
from sfepy_maxwell.numerics.linear.direct import DirectFactory, installed_libraries

SHEAR, BULK, SQUEEZE, INCREMENTS = 1.0, 5000.0, 0.3, 10


def ours(cells: int, n_arms: int, relaxes: bool = False) -> tuple[float, float]:
    """The seconds and the last force. With `relaxes`, further steps wait for the arms."""
    started = time.perf_counter()
    arms = PronySeries(SHEAR, np.full(n_arms, 0.2 * SHEAR), np.geomspace(1e-3, 1e2, n_arms))
    times = np.r_[np.linspace(0, 1, INCREMENTS + 1), np.geomspace(1e2, 1e8, 4 * relaxes)]

    def press(ts: object, coors: np.ndarray, **_: object) -> np.ndarray:
        return np.full(len(coors), -SQUEEZE * min(vars(ts)['time'], 1))

    def record(problem: object, *_: object) -> dict[str, float]:
        return {'force': eval_reaction(problem, 'Top')[0]}

    with tempfile.TemporaryDirectory() as folder, quiet():
        description = {
            'filename_mesh': gen_block_mesh([1] * 3, [cells + 1] * 3, [0.5] * 3, verbose=False),
            'regions': {
                'Omega': 'all',
                'Base': ('vertices in (x < 1e-6)', 'facet'),
                'Top': ('vertices in (x > 0.999999)', 'facet'),
            },
            'fields': {'displacement': ('real', 'vector', 'Omega', 1)},
            'variables': {
                'u': ('unknown field', 'displacement', 0),
                'v': ('test field', 'displacement', 'u'),
            },
            'materials': {'m': (MaxwellMaterial(arms, PronySeries(BULK)).to_law(),)},
            'functions': {'press': (press,)},
            'integrals': {'i': 3},
            'equations': {'balance': 'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0'},
            'ebcs': {
                'base': ('Base', {'u.all': 0.0}),
                'top': ('Top', {'u.0': 'press', 'u.[1,2]': 0.0}),
            },
            'solvers': {
                'ls': ('ls.fast_direct', {}),
                'newton': ('nls.newton', {}),
                'ts': ('ts.maxwell', {'times': times, 'record': record}),
            },
            'options': {'output_dir': folder},
        }
        problem = Problem.from_conf(ProblemConf.from_dict(description, sys.modules[__name__]))
        problem.solve(save_results=False)
        return time.perf_counter() - started, read_history(problem)['force'][-1]


def theirs(cells: int) -> tuple[float, float]:
    """The same for FElupe, with its own default tolerance."""
    import felupe  # Other benchmarks take `ours` without it.

    started = time.perf_counter()
    region = felupe.RegionHexahedron(felupe.Cube(n=cells + 1))
    field = felupe.FieldContainer([felupe.Field(region, dim=3)])
    boundaries = felupe.dof.uniaxial(field, clamped=True, sym=False, return_loadcase=False)
    solid = felupe.SolidBodyNearlyIncompressible(felupe.NeoHooke(mu=SHEAR), field, bulk=BULK)
    moves = -SQUEEZE * np.linspace(0, 1, INCREMENTS + 1)[1:]
    step = felupe.Step([solid], ramp={boundaries['move']: moves}, boundaries=boundaries)
    with single_threaded_numpy():
        for result in step.generate(
            x0=field,
            solver=lambda matrix, rhs: DirectFactory()(matrix).solve(np.ravel(rhs)),
            verbose=False,
        ):
            force = felupe.tools.force(field, result.fun, boundaries['move'])[0]
    return time.perf_counter() - started, force


def main() -> None:
    cells = int(sys.argv[1]) if len(sys.argv) > 1 else 18
    print(f'{3 * (cells + 1) ** 3} unknowns, factorized by {installed_libraries()[0]}')
    runs = [[ours(cells, n_arms)[0] for n_arms in (0, 10)] for _ in range(3)]
    (elastic, with_arms), (seconds, expected) = np.median(runs, axis=0), theirs(cells)
    show('the elastic block, and FElupe', elastic, seconds, target='0.25')
    show('ten arms, and none', with_arms, elastic, target='1.3')
    force = ours(cells, 10, relaxes=True)[1]
    print(
        f'relaxed force: {force:.8g} against {expected:.8g}, {abs(force / expected - 1):.1e} apart'
    )


if __name__ == '__main__':
    main()
