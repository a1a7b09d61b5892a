"""Contact of walls that are thin beside their cells, or that press very lightly."""

import meshio
import numpy as np
import pytest
from models import block, solve
from numpy.testing import assert_allclose
from rubber import rubber
from touching import between, held, in_steps, mapped, on, one_part

from sfepy_maxwell import Curve, RigidBody, curve_mesh, eval_body, eval_gap, shapes
from sfepy_maxwell.meshing.structured import around_axis, grid_mesh
from sfepy_maxwell.numerics.arrays import SolveError

SKIN = {'Skin': ('vertices of surface', 'facet')}


def half_tube(wall, count, dim):
    """Of the radius 10, in curved cells."""
    axes = [10, 10 + wall], np.linspace(0, np.pi, count + 1), [0, 5, 10]
    radius, angle, *z = np.meshgrid(*axes[:dim], indexing='ij')
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle), *z], axis=-1)
    return curve_mesh(grid_mesh('block', points, False), around_axis)


def wavy_wall(wall, count):
    def place(s, t):
        slope = 1.6 * np.pi * np.cos(4 * np.pi * s)
        across = wall * (t - 0.5) / np.hypot(1, slope)
        return 20 * s - slope * across, 8 * np.sin(4 * np.pi * s) + across

    return mapped((count, 1), place)


@pytest.mark.parametrize(
    'mesh',
    [half_tube(0.2, 5, 2), half_tube(0.3, 4, 3), half_tube(0.05, 12, 3), wavy_wall(0.2, 60)],
    ids=['arc', 'tube', 'thin tube', 'wave'],
)
def test_the_two_sides_of_a_curved_wall_do_not_touch(tmp_path, mesh):
    problem = one_part(
        tmp_path,
        rubber(arms=((), ())).to_law('strain' if mesh.dim == 2 else None),
        in_steps(1),
        True,
        mesh=mesh,
        order=2,
        faces=False,
        regions=SKIN | {'Foot': 'cell 0'},
        lcbcs={'fold': between('Skin', 'Skin')},
        **held(Foot={'all': 0}),
    )
    assert np.abs(solve(problem)['u']).max() < 1e-12
    assert eval_gap(problem, 'Skin', mesh.coors).min() > 0.1


def pressed_arch(folder, ts, travel):
    plate = RigidBody(shape=shapes.Plane([0, 10.3], [0, -1]), motion={'y': lambda t: -travel(t)})
    problem = one_part(
        folder,
        rubber(arms=((), ()), bulk=2000).to_law('strain'),
        ts,
        True,
        mesh=half_tube(0.3, 16, 2),
        order=2,
        faces=False,
        regions=SKIN | {'Feet': ('vertices in y < 1e-6', 'facet')},
        lcbcs={'plate': on('Skin', plate)},
        **held(Feet={'all': 0}),
    )
    return solve(problem, lambda problem, *_: {'force': -eval_body(problem, plate)['fy']})


@pytest.mark.long
def test_a_slender_part_follows_a_wall_that_backs_away(tmp_path):
    result = pressed_arch(tmp_path, in_steps(12, 2.0), Curve([0, 1, 2], [0, 1.8, 0]))
    assert_allclose(result['force'], result['force'][::-1], atol=1e-6 * result['force'].max())
    assert result['status']['n_rejected'] <= 2


@pytest.mark.long
def test_a_stroke_after_a_long_rest_gets_the_steps_of_one_at_the_start(tmp_path):
    """Each is compared with the other on the line between its time points."""

    def stroke(start):
        travel = Curve([-1, start, start + 1], [-1, -1, 1.5])
        result = pressed_arch(tmp_path, {'t1': start + 1, 'tolerance': 1e-2}, travel)
        return np.interp(start + np.linspace(0, 1, 41), result['time'], result['force'])

    expected = stroke(0)
    assert_allclose(stroke(1e5), expected, atol=0.05 * expected.max())


def test_a_run_that_fails_saves_its_last_equilibrium(tmp_path):
    problem = one_part(
        tmp_path,
        rubber(arms=((), ())).to_law('strain'),
        in_steps(2),
        True,
        mesh=block((1, 1)),
        options={'output_format': 'vtu', 'save_times': [0.0]},
        **held(Bottom={'all': 0}, Top={0: 0, 1: lambda t: -1.5 * t}),
    )
    with pytest.warns(match='of its volume left'), pytest.raises(SolveError) as failure:
        solve(problem, save_results=True)
    assert 'block_last.vtu' in failure.value.__notes__[0]
    assert -1 < meshio.read(tmp_path / 'block_last.vtu').point_data['u'].min() < -0.98
