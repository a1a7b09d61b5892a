"""Each part's tangent is the derivative of its force, on bodies whose strain is not uniform."""

import numpy as np
import pytest
from models import MASS, block, solve
from rubber import FINITE, LAWS, PRESSURE, part, rubber
from touching import between, elastic, held, in_steps, plane_of, slider, two_parts

from sfepy_maxwell import RigidBody
from sfepy_maxwell.numerics.linear.direct import DirectFactory
from sfepy_maxwell.numerics.parts.contact import SPRINGS
from sfepy_maxwell.numerics.solve.newton import Newton
from sfepy_maxwell.numerics.solve.residual import LINEAR
from sfepy_maxwell.numerics.solve.tangent import Tangent
from sfepy_maxwell.numerics.system import CONTACT, FOLLOWERS, SOLID, TERMS, TURNING


def noting_solutions(monkeypatch):
    solved, original = [], Newton._iterate
    monkeypatch.setattr(
        Newton, '_iterate', lambda *given: solved.append(original(*given)) or solved[-1]
    )
    return solved


def last_iterate(folder, monkeypatch, plane):
    """The solution of the last step of a block that has a part of every kind."""
    solved = noting_solutions(monkeypatch)
    dim = 2 if plane else 3
    others = '' if plane == 'axisymmetric' else '+ 0.1 * dw_tl_he_neohook.i.Omega(m.rho, v, u)'
    centre = np.array([0.3, 2.0, 0.4][:dim])
    solve(
        part(
            folder,
            rubber(LAWS['mooney_rivlin'], bulk=500, density=0.1).to_law(plane),
            {'n_step': 3},
            f'{MASS} + {FINITE} {others} = {PRESSURE.format("Right")}',
            mesh=block((3, 2, 2)[:dim]),
            materials={'load': ({'stress': -0.05 * np.eye(dim)},)},
            ebcs={'base': ('Bottom', {'u.all': 0.0})},
            lcbcs={'ball': ('Top', {'u.all': None}, None, 'contact', 'ball')},
            functions={
                'ball': lambda ts, x: np.linalg.norm(x - centre, axis=1) - 1 - 0.1 * ts.time
            },
        )
    )
    return solved[-1]


def derivative(iterate, force_of, direction):
    """By central differences, with the parts' own unknowns kept."""
    ahead, behind = (iterate.moved(sign * 1e-6 * direction, iterate.unknowns) for sign in (1, -1))
    return (force_of(ahead) - force_of(behind)) / 2e-6


@pytest.mark.parametrize('plane', [None, 'strain', 'axisymmetric'])
def test_each_tangent_is_the_derivative_of_its_force(tmp_path, monkeypatch, plane):
    now = last_iterate(tmp_path, monkeypatch, plane)
    direction = np.random.default_rng(0).standard_normal(len(now.y))
    assert now.trials.keys() | {TERMS} == {LINEAR, SOLID, FOLLOWERS, TERMS, CONTACT}
    for name in now.trials.keys() - {CONTACT}:
        expected = derivative(now, lambda at, name=name: at.trials[name].force, direction)
        found = now.trials[name].tangent() @ direction
        assert found == pytest.approx(expected, abs=1e-5 * np.abs(expected).max()), name

    check_contact(now, direction)


@pytest.mark.parametrize('dim', [2, 3])
def test_a_free_rigid_body_has_the_tangents_of_its_forces(tmp_path, monkeypatch, dim):
    solved, centre = noting_solutions(monkeypatch), np.array([0.3, 1.98, 0.4][:dim])
    names = ['x', 'y', 'rz', 'z', 'rx', 'ry'][: 3 * dim - 3]
    body = RigidBody(
        [1.0, 0.5, 0.5][:dim],
        shape=lambda x: np.linalg.norm(x - centre, axis=1) - 1,
        load=dict(zip(names, [-0.05, -0.1, 0.15, 0.02, 0.03, -0.02], strict=False)),
    )
    problem = part(
        tmp_path,
        rubber(LAWS['mooney_rivlin'], bulk=5).to_law('strain' if dim == 2 else None),
        {'n_step': 2},
        f'{FINITE} = 0',
        mesh=block((3, 2, 2)[:dim]),
        regions={'Patch': ('r.Right *v vertices in y > 0.4', 'facet')},
        ebcs={'base': ('Bottom', {'u.all': 0.0})},
        lcbcs={
            'ball': ('Top', {'u.all': None}, None, 'contact', body),
            'glue': ('Patch', {'u.all': None}, None, 'attach', body),
        },
    )
    solve(problem)
    now, random = solved[-1], np.random.default_rng(0)
    check_contact(now, random.standard_normal(len(now.y)))

    # Along the rotations, which is all that its springs leave.
    trial = now.trials[TURNING]
    (turned,), along = trial.finish().bodies, np.zeros((len(now.y), len(names) - dim))
    along[turned.dofs.matrix] = turned.slopes()
    for direction in along.T:
        expected = along.T @ derivative(now, lambda at: at.trials[TURNING].force, direction)
        assert along.T @ trial.tangent() @ direction == pytest.approx(expected, abs=1e-6)
        assert np.abs(expected).max() > 1e-3


@pytest.mark.parametrize('friction', [0, 0.1])
@pytest.mark.parametrize('dim', [2, 3])
def test_a_correction_between_parts_that_rub_takes_an_error_away(
    tmp_path, monkeypatch, dim, friction
):
    """Their multipliers and drags are eliminated, so the tangent is judged by what it does."""
    solved, (mesh, regions) = noting_solutions(monkeypatch), slider(dim)
    top = {0: lambda t: 0.1 * t, 1: lambda t: -0.04 * t} | (
        {2: lambda t: t / 20} if dim == 3 else {}
    )
    problem = two_parts(
        tmp_path,
        mesh,
        [elastic(young, 0.3, plane_of(dim)) for young in (1, 3)],
        in_steps(2),
        True,
        regions=regions,
        lcbcs={'touch': between('Base', 'Pad', friction)},
        **held(Bottom={'all': 0}, Top=top),
    )
    solve(problem)
    found, basis = solved[-1], solved[-1].residual.constraints.basis
    error = 1e-6 * basis @ np.random.default_rng(0).standard_normal(basis.shape[1])
    now = found.moved(error, found.unknowns)
    tangent = Tangent(now, DirectFactory(), None, False)
    move = tangent.correction(now.condensed_force(now), 0 * error)
    assert np.linalg.norm(move + error) < 0.01 * np.linalg.norm(error)


def check_contact(now, direction):
    """The multipliers' forces turn with the normal, and the springs resist the gaps' change."""
    contact = now.trials[CONTACT]
    turning = derivative(now, lambda at: at.trials[CONTACT].mixed_force, direction)
    opening = derivative(now, lambda at: at.trials[CONTACT].gaps.values, direction)
    assert contact.gaps.opening(direction) == pytest.approx(opening, abs=1e-6)
    pushes = SPRINGS * contact._hard * contact.is_active * contact.gaps.opening(direction)
    found = contact.tangent() @ direction - contact.gaps.force(pushes)
    assert np.abs(turning).max() > 1e-3
    assert found == pytest.approx(turning, abs=2e-3 * np.abs(turning).max())


def test_a_cell_that_is_about_to_fold_has_the_tangent_and_the_force_of_its_energy(
    tmp_path, monkeypatch
):
    found = last_iterate(tmp_path, monkeypatch, 'strain')
    solid = found.solution().states[SOLID].solid
    random, x = np.random.default_rng(1), 0.4 * block((3, 2)).coors.ravel()
    x[2 * 4 : 2 * 4 + 2] += 0.28, 0.46  # An inner node nears the far corner of its cell.
    direction = random.standard_normal(solid.size)
    state, ahead, behind = (solid.state_at(x + step * direction) for step in (0, 1e-6, -1e-6))
    assert state.regions[0].response.fold.max() > 0.05
    assert state.force @ direction == pytest.approx(
        (ahead.elastic - behind.elastic) / 2e-6, rel=1e-7
    )
    expected = (ahead.force - behind.force) / 2e-6
    assert state.tangent(np.inf) @ direction == pytest.approx(
        expected, abs=1e-7 * np.abs(expected).max()
    )
