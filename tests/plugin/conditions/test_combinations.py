"""SfePy's kinds of lcbcs, where they meet ebcs and where they are mistaken."""

import numpy as np
import pytest
from models import DYNAMIC, STATIC, block, imbalance, make, moving, solve
from numpy.testing import assert_allclose

from sfepy_maxwell import eval_reaction

RIGID = {'plate': ('Top', {'u.all': None}, None, 'rigid')}


def pad(folder, shape, size, ebcs, shift=0.0, terms=STATIC, lcbcs=RIGID, **keywords):
    """A pad that is bonded to its base, and pressed through a rigid plate."""
    mesh = block(shape, size=size)
    mesh.coors[:] += shift
    return make(
        folder,
        f'{terms} = dw_surface_ltr.i.Top(m.p, v)',
        {'n_step': 4},
        mesh=mesh,
        material={'p': -0.01},
        ebcs={'base': ('Bottom', {'u.all': 0.0}), **ebcs},
        lcbcs=lcbcs,
        **keywords,
    )


@pytest.mark.parametrize('terms', [STATIC, DYNAMIC])
@pytest.mark.parametrize('dim, scale, shift', [(2, 1.0, 0.0), (3, 1.0, 0.0), (2, 1e-5, 1e-3)])
def test_a_rigid_plate_that_meets_mirror_planes_moves_as_the_whole_one(
    tmp_path, terms, dim, scale, shift
):
    mirrors = {'x': ('Left', {'u.0': 0.0}), 'z': ('Near', {'u.2': 0.0}) if dim == 3 else None}
    part = solve(pad(tmp_path, (2, 2, 1)[:dim], [scale] * dim, mirrors, shift, terms, order=2))
    size = scale * np.array([2, 1, 2][:dim])
    whole = solve(pad(tmp_path, (4, 2, 2)[:dim], size, {}, shift, terms, order=2))
    assert_allclose(part['u'][:, 1::dim].min(axis=1), whole['u'][:, 1::dim].min(axis=1), rtol=1e-7)
    assert_allclose(2 ** (dim - 1) * part['elastic'], whole['elastic'], rtol=1e-7)


def test_a_rigid_plate_is_driven_through_one_of_its_nodes(tmp_path):
    def run(ebcs, lcbcs):
        problem = pad(
            tmp_path,
            (2, 2),
            (1, 1),
            ebcs,
            terms=DYNAMIC,
            lcbcs=lcbcs,
            regions={'Middle': ('r.Top -v (r.Left +v r.Right)', 'vertex')},
            functions={'press': moving(lambda time: -0.01 * time**2)},
        )
        return solve(problem, lambda problem, *_: {'force': eval_reaction(problem, 'Top')})

    driven = run({'ram': ('Middle', {'u.1': 'press'})}, RIGID)
    plain = run({'ram': ('Top', {'u.0': 0.0, 'u.1': 'press'})}, {})
    for name in ('u', 'du', 'force', 'work'):
        assert_allclose(driven[name], plain[name], atol=1e-13)
    assert imbalance(driven) < 1e-12


def test_a_plate_may_hinge_on_a_clamped_wall(tmp_path):
    problem = pad(tmp_path, (2, 2), (1, 1), {'wall': ('Left', {'u.all': 0.0})})
    top = solve(problem)['u'][-1].reshape(-1, 2)[problem.domain.regions['Top'].vertices]
    assert top[2, 1] < -1e-4
    assert_allclose(top, np.outer([0, 0.5, 1], [0, top[2, 1]]), atol=1e-15)


def test_ebcs_that_no_rigid_motion_has_are_refused(tmp_path):
    ends = {'a': ('Left', {'u.0': 0.0}), 'b': ('Right', {'u.0': 0.01})}
    with pytest.raises(ValueError, match=r"lcbcs \['plate'\] contradict the ebcs.*by 0.005"):
        solve(pad(tmp_path, (2, 2), (1, 1), ends))


def test_sfepys_solvers_name_the_ebc_that_an_lcbc_meets(tmp_path):
    with pytest.raises(ValueError, match='ts.simple an lcbc cannot share DOFs with an ebc'):
        solve(pad(tmp_path, (2, 2), (1, 1), {'x': ('Left', {'u.0': 0.0})}, kind='ts.simple'))


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
@pytest.mark.parametrize(
    'lcbc, message',
    [
        (({'u.1': None}, None, 'rigid'), "'rigid' needs u.all, not u.1"),
        (({'u.0': None}, None, 'normal_direction', None), 'needs u.all'),
        (({'p.all': None}, None, 'no_penetration', None), 'needs a vector with 2 components'),
        (({'p.0': None}, None, 'rigid'), 'needs a vector'),
    ],
)
def test_a_mistaken_lcbc_gets_its_real_cause(tmp_path, kind, lcbc, message):
    problem = pad(
        tmp_path,
        (2, 2),
        (1, 1),
        {},
        kind=kind,
        lcbcs={'tie': ('Top', *lcbc)},
        equations={'flow': 'dw_laplace.i.Omega(q, p) + dw_dot.i.Omega(q, p) = 0'},
        fields={'scalar': ('real', 1, 'Omega', 1)},
        variables={'p': ('unknown field', 'scalar', 1), 'q': ('test field', 'scalar', 'p')},
    )
    with pytest.raises(ValueError, match=message):
        solve(problem)
