"""Ten damped modes with 20 arms, against ten undamped ones by shift-invert. It takes a minute.

    python benchmarks/modes.py

The model is the seal at refine=2. Both sides start from assembled matrices, and use our
factorization.
"""

import tempfile
import time

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from sfepy_maxwell.common.threads import single_threaded_numpy
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.numerics.linear.direct import DirectFactory
from sfepy_maxwell.numerics.modes.pencil import PencilTerm
from sfepy_maxwell.numerics.modes.solver import find_modes
from sfepy_maxwell.plugin.modes.rest import at_rest
from sfepy_maxwell.studies.descriptions import load_prepared

COUNT, MODULI, TAUS = 10, np.full(20, 2e5), np.geomspace(1e-7, 100, 20)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, quiet(), single_threaded_numpy():
        arguments = {'refine': 2, 'periodic': True, 'output_dir': folder}
        _, system, constraints = at_rest(load_prepared(example_path('seal'), arguments))
        started = time.perf_counter()
        stiffness, mass = constraints.reduce(system.stiffness), constraints.reduce(system.mass)
        inverse = LinearOperator(mass.shape, DirectFactory()(stiffness).solve, dtype=float)
        eigsh(stiffness, COUNT, mass, sigma=0.0, OPinv=inverse)
        undamped = time.perf_counter() - started
        del inverse, stiffness, mass

        started = time.perf_counter()
        parts = [
            PencilTerm(system.stiffness, (1, 0, 0)),
            PencilTerm(system.mass, (0, 0, 1)),
            PencilTerm(system.arms.groups[0].matrix, moduli=MODULI, taus=TAUS),
        ]
        modes = find_modes(parts, constraints, system.mechanical, DirectFactory(), COUNT)
        damped = time.perf_counter() - started
    ratios = -modes.poles.real / np.abs(modes.poles)
    print(f'{system.size} unknowns, damping ratios up to {ratios.max():.3f}')
    print(f'damped {damped:.1f} s, undamped {undamped:.1f} s: ratio {damped / undamped:.2f}')


if __name__ == '__main__':
    main()
