"""A result does not depend on how its model is written down.

Each seed draws an assembly whose strain is not uniform. A rubber pad is tied to a stiffer base, and
a rigid roller is pressed into it and pushed along, with friction. Further capabilities join at
random. The model is then solved in other units, turned, numbered anew, with its terms in another
order, by other linear solvers, and from a restart file. The steps are so gentle that none is cut,
since friction would remember that.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from assemblies import box, joined, tie
from expected import large_strains, may_warn
from models import make, solve
from numpy.testing import assert_allclose
from rubber import UNAIDED, as_tensor, turn
from sfepy.discrete.fem import Mesh
from touching import on

from sfepy_maxwell import (
    Curve,
    RigidBody,
    curve_mesh,
    eval_body,
    eval_contact_pressure,
    eval_reaction,
    eval_stress,
    shapes,
)
from sfepy_maxwell.materials import WLF, MaxwellMaterial, PronySeries, Thermal

pytestmark = [large_strains, may_warn('sharp edge')]

CAPABILITIES = ['finite strain', 'inertia', 'temperature', 'curved cells', 'fluid', 'tolerance']
SEEDS, ENERGIES = range(6), ['elastic', 'viscoelastic', 'dissipated', 'friction', 'work']
TOLERANCE = 0.03


@dataclass(frozen=True)
class Writing:
    """How a model is written down. The first three are its units."""

    length: float = 1.0
    stress: float = 1.0
    time: float = 1.0
    angle: float = 0.0
    is_renumbered: bool = False
    is_reversed: bool = False
    ls: str = 'ls.fast_direct'


WRITINGS = {
    'units': Writing(length=1e-3, stress=1e6, time=1e-2),
    'rotation': Writing(angle=2.1),
    'numbering': Writing(is_renumbered=True),
    'order of terms': Writing(is_reversed=True),
    'multigrid': Writing(ls='ls.multigrid'),
    'SuperLU': Writing(ls='ls.scipy_direct'),
}


def drawn(seed):
    """Each capability comes with some seed, and two more come by chance."""
    others = [one for one in CAPABILITIES[:-1] if one != CAPABILITIES[seed]]
    return {CAPABILITIES[seed], *np.random.default_rng(seed).choice(others, 2, replace=False)}


def renumbered(mesh, random):
    """With its vertices and cells shuffled, and each cell begun at another corner."""
    order, cells = random.permutation(mesh.n_nod), random.permutation(mesh.n_el)
    corners = np.argsort(order)[mesh.get_conn('2_4')[cells]]
    corners = np.array([np.roll(one, random.integers(4)) for one in corners], 'i')
    groups = mesh.cmesh.cell_groups[cells].astype('i')
    return Mesh.from_data('block', mesh.coors[order], None, [corners], [groups], ['2_4'])


def run(folder, seed, how=Writing(), **options):  # noqa: B008
    """The results, in the units and the axes of the plain writing."""
    has, random = drawn(seed), np.random.default_rng(seed)
    friction, depth, push, height = random.uniform([0.2, 0.05, 0.02, 0.5], [0.4, 0.07, 0.04, 0.7])
    rotation, force = turn(how.angle, 2), how.stress * how.length

    def there(points):
        return how.length * np.asarray(points, float) @ rotation.T

    def back(coors):
        return coors @ rotation / how.length

    def line(group, y):
        name = f'line{len(functions)}'
        functions[name] = lambda coors, **_: np.flatnonzero(np.abs(back(coors)[:, 1] - y) < 1e-9)
        return f'vertices by {name} *v cells of group {group}', 'facet'

    def bent(first, second):
        """Upright edges within the parts bulge sideways."""
        a, b = back(first), back(second)
        is_bent = (np.abs(a - b)[:, 1] > 0.1) & (np.abs(a + b - 2)[:, 0] < 1.9)
        return there((a + b) / 2 + np.outer(is_bent, [0.01, 0]))

    def oil(ts, coors, mode=None, **_):
        values = {
            'p': 0.03 * how.stress * max(ts.time / how.time - 1, 0),
            'source': there([0, height]),
        }
        return values if mode == 'special' else None

    mesh = joined(
        box((10, 3), [0, 0], [2, height], jitter=0.15, seed=seed), box((4, 1), [0, -0.4], [2, 0])
    )
    mesh.coors[:] = there(mesh.coors)
    mesh = renumbered(mesh, random) if how.is_renumbered else mesh
    functions = {
        'oil': oil,
        'warm': lambda ts, coors, **_: 20 + 8 * ts.time / how.time * back(coors)[:, 0],
    }
    regions = {
        'Pad': 'cells of group 0',
        'Base': 'cells of group 1',
        'Top': line(0, height),
        'Upper_face': line(0, 0),
        'Lower_face': line(1, 0),
        'Bottom': line(1, -0.4),
    }
    path = there([[0, 0], [0, -depth], [push, -depth]]).T
    motion = {
        axis: Curve(how.time * np.arange(3.0), own) for axis, own in zip('xy', path, strict=True)
    }
    centre = there([1, height + 1.5])
    roller = RigidBody(centre, shape=shapes.Sphere(centre, 1.5 * how.length), motion=motion)

    def law(shear, bulk, **others):
        material = MaxwellMaterial(
            PronySeries(how.stress * shear, [how.stress * shear], [0.7 * how.time]),
            PronySeries(how.stress * bulk),
            density=0.02 * how.stress * (how.time / how.length) ** 2,
            **others,
        )
        return (material.to_law('strain', stress_free_celsius=20),)

    term = 'dw_tl_viscoelastic' if 'finite strain' in has else 'dw_viscoelastic'
    terms = [
        f'{term}.i.Pad(m.law, v, u{", T" * ("temperature" in has)})',
        f'{term}.i.Base(n.law, v, u)',
        *['dw_dot.i.Pad(m.rho, v, ddu)', 'dw_dot.i.Base(n.rho, v, ddu)'] * ('inertia' in has),
    ]
    load = 'dw_fluid_pressure.i.Top(oil.p, oil.source, v, u)' if 'fluid' in has else '0'
    order = slice(None, None, -1 if how.is_reversed else 1)
    lcbcs = {'bond': tie(*['Lower_face', 'Upper_face'][order]), 'roll': on('Top', roller, friction)}
    ts = {'t1': 2 * how.time, 'n_step': 5, 'scheme': 'damped' if 'inertia' in has else None}
    warmth = (
        {'shift': WLF(20, 8.86, 101.6), 'thermal': Thermal(5e-4)} if 'temperature' in has else {}
    )
    problem = make(
        folder,
        f'{" + ".join(terms[order])} = {load}',
        ts | ({'tolerance': TOLERANCE} if 'tolerance' in has else {}),
        mesh=curve_mesh(mesh, bent) if 'curved cells' in has else mesh,
        order=2,
        faces=False,
        regions=regions,
        functions=functions,
        materials={'m': law(1.0, 500.0, **warmth), 'n': law(6.0, 30.0), 'oil': 'oil'},
        fields={'heat': ('real', 1, 'Pad', 2)},
        variables={'T': ('parameter field', 'heat', {'setter': 'warm'})},
        ebcs={'base': ('Bottom', {'u.all': 0.0})},
        lcbcs=dict(list(lcbcs.items())[order]),
        ls=(how.ls, {}),
        newton=UNAIDED,
        options=options,
    )

    def watch(problem, ts, variables):
        body, inside = eval_body(problem, roller), there([[0.93, 0.6 * height]])
        stress = as_tensor(eval_stress(problem, inside)[0])[:2, :2]
        top = there([[x, height] for x in (0.83, 1.01, 1.17)])
        return {
            'roller': np.array([body['fx'], body['fy']]) @ rotation / force,
            'base': eval_reaction(problem, 'Bottom') @ rotation / force,
            'motion': back(variables['u'].evaluate_at(inside).reshape(1, 2)),
            'stress': rotation.T @ stress @ rotation / how.stress,
            'pressure': eval_contact_pressure(problem, 'Top', top) / how.stress,
        }

    found = solve(problem, watch)
    energies = np.transpose([found[name] for name in ENERGIES]) / (force * how.length)
    names = 'roller', 'base', 'motion', 'stress', 'pressure'
    return {'energies': energies} | {name: found[name] for name in names}


@pytest.fixture(scope='module')
def plain(tmp_path_factory):
    """Takes a seed to its folder, with the restart files, and to its results."""

    @cache
    def solved(seed):
        folder = tmp_path_factory.mktemp('plain')
        return folder, run(folder, seed, save_restart=1)

    return solved


def assert_same(found, expected, seed):
    """Steps that choose themselves hang on rounding, and so agree to a share of their tolerance."""
    bound = TOLERANCE / 30 if 'tolerance' in drawn(seed) else 1e-6
    for name, values in expected.items():
        size = np.abs(values).max()
        assert size > 1e-3, name
        assert_allclose(found[name], values[-len(found[name]) :], atol=bound * size, err_msg=name)


@pytest.mark.long
@pytest.mark.parametrize('writing', WRITINGS)
@pytest.mark.parametrize('seed', SEEDS)
def test_another_writing_gives_the_same(tmp_path, plain, seed, writing):
    assert_same(run(tmp_path, seed, WRITINGS[writing]), plain(seed)[1], seed)


@pytest.mark.long
@pytest.mark.parametrize('seed', SEEDS)
def test_a_resumed_run_gives_the_same_with_its_terms_in_another_order(tmp_path, plain, seed):
    folder, expected = plain(seed)
    how = replace(Writing(), is_reversed=True)
    resumed = run(tmp_path, seed, how, load_restart=str(folder / 'block.restart-2.h5'))
    assert len(resumed['roller']) == 2
    assert_same(resumed, expected, seed)
