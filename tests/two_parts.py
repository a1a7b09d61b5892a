"""A block of two materials for the tests of restart, whose description can be shuffled."""

import numpy as np
from models import block, make, moving

from sfepy_maxwell.materials import WLF, MaxwellMaterial, PronySeries

TERMS = {
    'nodal': 'dw_maxwell.i.{0}({1}.kappa, {1}.tau, v, u) + dw_lin_elastic.i.{0}(m.D, v, u)',
    'law': 'dw_viscoelastic.i.{0}({1}.law, v, u)',
    'points': 'dw_viscoelastic.i.{0}({1}.law, v, u, T)',
    'finite': 'dw_tl_viscoelastic.i.{0}({1}.law, v, u)',
}


def two_parts(
    folder, arms, solver='maxwell', *, swap=False, border=1, unit=1.0, tau=0.5, pull=0.01, **options
):
    """Three rows of cells, pulled along y. The part A lies below the `border`, and B above it.

    `tau` sets all times of the model, and `changed_tau` only that of B's arm.
    """
    materials, changed = {}, options.pop('changed_tau', tau)
    for name, modulus, time in [('a', 10 * unit, 4 * tau), ('b', unit, changed)]:
        if arms == 'nodal':
            materials[name] = ({'kappa': 4 * modulus, 'tau': time},)
        else:
            shear, bulk = PronySeries(modulus, [2 * modulus], [time]), PronySeries(20 * modulus)
            material = MaxwellMaterial(shear, bulk, shift=WLF(20, 8.86, 101.6))
            materials[name] = (material.to_law('strain'),)
    terms = [TERMS[arms].format(*pair) for pair in [('A', 'a'), ('B', 'b')]]
    return make(
        folder,
        ' + '.join(terms[:: -1 if swap else 1]) + ' = 0',
        {'t1': 2 * tau, 'n_step': options.pop('n_step', 5), 'quasistatic': True},
        kind=f'ts.{solver}',
        mesh=block((1, 3), size=(1, 3)),
        regions={'A': f'vertices in y < {border + 0.1}', 'B': f'vertices in y > {border - 0.1}'},
        materials=materials,
        fields={'heat': ('real', 1, 'Omega', 1)},
        variables={'T': ('parameter field', 'heat', {'setter': 'warm'})},
        ebcs={'base': ('Bottom', {'u.all': 0.0}), 'top': ('Top', {'u.1': 'pull'})},
        functions={
            'warm': lambda ts, coors, **_: 20 + coors[:, 1],
            'pull': moving(lambda time: pull * (1 + np.sin(time / tau))),
        },
        newton={'i_max': 20, 'eps_a': 1e-12 * unit},
        options=options,
    )
