"""The contact pressure where a load ends, where a support comes or goes, and where regions meet."""

import meshio
import numpy as np
import pytest
from models import ELASTIC, LAM, MU, block, make, solve
from rubber import FINITE, part, rubber

from sfepy_maxwell import eval_contact_pressure, eval_gap

CELLS = [((4, 2), False), ((4, 3), True), ((4, 1, 3), False), ((4, 3, 3), True)]


def contact(region, function):
    return (region, {'u.all': None}, None, 'contact', function)


def along_bottom(dim, count=33):
    points = np.zeros((count, dim))
    points[:, 0], points[:, 2:] = np.linspace(0, 1, count), 0.4
    return points


def between_walls(dim):
    ebcs = {name: (name, {'u.0': 0.0}) for name in ('Left', 'Right')}
    return ebcs | {name: (name, {'u.2': 0.0}) for name in ('Near', 'Far')[: 2 * (dim == 3)]}


@pytest.mark.parametrize('shape, simplex', CELLS)
@pytest.mark.parametrize('is_finite', [False, True])
def test_a_half_wet_block_has_its_two_pressures_and_no_overshoot(
    tmp_path, shape, simplex, is_finite
):
    """The stress stays uniform, so the floor carries 12 where it is dry and 2 where it is wet."""
    dim, unit = len(shape), 1.0 if is_finite else 1e-3
    term, form = (
        ('dw_tl_surface_traction.i.{}(load.{}, v, u)', np.eye(dim))
        if is_finite
        else ('dw_surface_ltr.i.{}(load.{}, v)', 1.0)
    )
    loads = f'{term.format("Top", "lid")} + {term.format("Wet", "fluid")}'
    keywords = {
        'ts': {'n_step': 2},
        'mesh': block(shape, simplex),
        'order': 2,
        'regions': {'Wet': ('r.Bottom *v vertices in (x < 0.501)', 'facet')},
        'materials': {'load': ({'lid': -12 * unit * form, 'fluid': -10 * unit * form},)},
        'ebcs': between_walls(dim),
        'lcbcs': {'floor': contact('Bottom', 'floor')},
        'functions': {'floor': lambda ts, x: x[:, 1]},
    }
    values = rubber(long_term=20.0, bulk=2e4).to_law('strain' if dim == 2 else None)
    problem = (
        part(tmp_path, values, equation=f'{FINITE} = {loads}', **keywords)
        if is_finite
        else make(tmp_path, f'{ELASTIC} = {loads}', **keywords)
    )
    solve(problem)
    points = along_bottom(dim)
    found = eval_contact_pressure(problem, 'Bottom', points) / unit
    assert found == pytest.approx(np.where(points[:, 0] < 0.5, 2, 12), abs=1e-6)


@pytest.mark.parametrize('shape, simplex', CELLS)
@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('times', [(0.0, 0.3), (0.3, 2.0)])
def test_a_support_that_ends_or_begins_leaves_a_uniform_pressure(
    tmp_path, shape, simplex, order, times
):
    points = along_bottom(len(shape), 9)
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        {'n_step': 3},
        mesh=block(shape, simplex),
        order=order,
        ebcs=between_walls(len(shape))
        | {'top': ('Top', {'u.1': -0.001}), 'pin': ('Left', [times], {'u.1': 'squeeze'})},
        lcbcs={'floor': contact('Bottom', 'floor')},
        functions={'floor': lambda ts, x: x[:, 1], 'squeeze': lambda ts, x, **_: -0.001 * x[:, 1]},
    )
    found = solve(problem, lambda one, *_: {'p': eval_contact_pressure(one, 'Bottom', points)})['p']
    assert found == pytest.approx(np.full_like(found, 0.001 * (LAM + 2 * MU)), rel=1e-6)


@pytest.mark.parametrize('shape, simplex', CELLS)
@pytest.mark.parametrize('order', [1, 2])
@pytest.mark.parametrize('regions', [('Bottom', 'Bottom'), ('Most', 'Bottom'), ('Most', 'Rest')])
def test_regions_that_overlap_or_adjoin_share_one_pressure(
    tmp_path, shape, simplex, order, regions
):
    problem = make(
        tmp_path,
        f'{ELASTIC} = 0',
        {'n_step': 2},
        mesh=block(shape, simplex),
        order=order,
        regions={
            'Most': ('r.Bottom *v vertices in (x < 0.501)', 'facet'),
            'Rest': ('r.Bottom *v vertices in (x > 0.499)', 'facet'),
        },
        ebcs=between_walls(len(shape)) | {'top': ('Top', {'u.1': -0.001})},
        lcbcs={f'floor{index}': contact(name, 'floor') for index, name in enumerate(regions)},
        functions={'floor': lambda ts, x: x[:, 1]},
        options={'output_format': 'vtu'},
    )
    solve(problem, save_results=True)
    points, expected = along_bottom(len(shape), 9)[:5], 0.001 * (LAM + 2 * MU)
    assert eval_contact_pressure(problem, regions[0], points) == pytest.approx(
        [expected] * 5, rel=1e-6
    )
    saved = meshio.read(tmp_path / 'block.1.vtu')
    in_file = saved.point_data['contact_pressure'].ravel()[saved.points[:, 1] == 0]
    assert in_file == pytest.approx(np.full(len(in_file), expected), rel=1e-6)


@pytest.mark.parametrize('order', [1, 2])
def test_a_far_wall_on_a_wider_region_changes_no_result(tmp_path, order):
    def results(region, **lcbcs):
        problem = make(
            tmp_path,
            f'{ELASTIC} = 0',
            {'n_step': 2},
            mesh=block((8, 3)),
            order=order,
            regions={'Lip': ('r.Top *v vertices in (x < 0.626)', 'facet')},
            ebcs={'base': ('Bottom', {'u.all': 0.0})},
            lcbcs={'punch': contact('Lip', 'punch'), **lcbcs},
            functions={
                'punch': lambda ts, x: np.hypot(x[:, 0] - 0.45, x[:, 1] - 5.99) - 5,
                'wall': lambda ts, x: 2 - x[:, 0],
            },
        )
        solve(problem)
        points = np.c_[np.linspace(0, 0.625, 11), np.ones(11)]
        return np.array([one(problem, region, points) for one in (eval_contact_pressure, eval_gap)])

    alone = results('Lip')
    assert alone[0, -1] > 0 and alone[1, 0] > 0
    assert results('Top', wall=contact('Top', 'wall')) == pytest.approx(alone, abs=1e-10)
