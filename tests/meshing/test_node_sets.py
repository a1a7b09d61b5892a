"""A support on a deck's set of nodes holds what the set spans, and no more."""

import itertools
from contextlib import nullcontext

import numpy as np
import pytest
from mesh_files import BAR, block, centres, load_text, places
from models import ELASTIC, LAM, MU, make, solve
from numpy.testing import assert_allclose
from sfepy.discrete.fem.geometry_element import GeometryElement
from sfepy.mechanics.matcoefs import stiffness_from_lame

from sfepy_maxwell import MaxwellWarning, converge, eval_reaction, read_mesh
from sfepy_maxwell.host.refinement import splitting_regions
from sfepy_maxwell.studies.verification.block import block_description

pytestmark = pytest.mark.filterwarnings(
    'ignore:.*(are cut into|pieces that share no|keep only their)'
)

TYPES = {4: 'C3D4', 6: 'C3D6', 8: 'C3D8', 10: 'C3D10', 20: 'C3D20'}
MESHES = ['bricks', 'tetrahedra', 'wedges', 'curved bricks', 'curved tetrahedra']
BULGE = 0.02


def deck(kind, select, size=2):
    """A block, and a unit cube at x = 5. The set Held has the nodes that `select` takes.

    In a curved block, the middles of the edges on z = 0 are moved along x.
    """
    cell = '3_4' if 'tetrahedra' in kind else '3_8'
    (points, cells), (other, others) = block(cell, size), block(cell, 1)
    points, rows = np.r_[points, other + [5, 0, 0]], np.r_[cells, others + len(points)].tolist()
    if kind == 'wedges':
        column = [row for row in rows if points[row, :2].max() <= 1]
        halves = [0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]
        rows = [row for row in rows if row not in column]
        rows += [np.take(row, half).tolist() for row in column for half in halves]
    moved = points
    if 'curved' in kind:
        ends = np.sort(np.array(rows)[:, GeometryElement(cell).edges])
        edges, index = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
        rows = np.c_[rows, len(points) + index.reshape(len(rows), -1)].tolist()
        middles = points[edges].mean(axis=1)
        is_bent = (middles[:, 2] == 0) & (middles[:, 0] > 0) & (middles[:, 0] < size)
        moved = np.r_[points, middles + BULGE * np.outer(is_bent, [1, 0, 0])]
        points = np.r_[points, middles]

    def line(values):
        return ', '.join(map(str, values)) + '\n'

    text = '*Node\n' + ''.join(line([i, *x]) for i, x in enumerate(moved.tolist(), 1))
    for number, row in enumerate(rows, 1):
        text += f'*Element, type={TYPES[len(row)]}\n' + line([number, *np.add(row, 1)])
    return text + '*Nset, nset=Held\n' + line(np.flatnonzero(select(*points.T)) + 1)


def read(folder, kind, select, **options):
    (folder / 'part.inp').write_text(deck(kind, select, **options))
    return read_mesh(folder / 'part.inp', curved='curved' in kind)


def zero(values):
    return np.abs(values) < 1e-9


def base_and_edge(x, y, z):
    return zero(z) & ((x < 4) | zero(y))


def corners_and_edge(x, y, z):
    """Faces that meet, between which edges of tetrahedra run through the body."""
    return base_and_edge(x, y, z) | zero(x) | zero(x - 2)


def assert_holds(problem, select):
    field = problem.fields['displacement']
    held = np.unique(field.get_dofs_in_region(problem.domain.regions['Held']))
    assert held.tolist() == np.flatnonzero(select(*field.get_coor().T)).tolist()


@pytest.mark.parametrize('order, level, is_split', [(2, 0, 0), (3, 0, 0), (2, 1, 0), (2, 1, 1)])
@pytest.mark.parametrize('select', [base_and_edge, corners_and_edge])
@pytest.mark.parametrize('kind', MESHES)
def test_faces_with_a_stray_edge_hold_just_their_nodes(
    tmp_path, kind, select, order, level, is_split
):
    mesh, regions = read(tmp_path, kind, select)
    given = {'regions': regions, 'faces': False, 'options': {'refinement_level': level}}
    with splitting_regions(level) if is_split else nullcontext():
        problem = make(tmp_path, mesh=mesh, order=order, **given)

    def with_triangles(x, y, z):
        """A first-order deck cannot leave out the two outer triangles in the corner at x = 2."""
        return select(x, y, z) | (zero(y * (y - 2)) & (z < x - 1 + 1e-9) & (x < 4))

    has_triangles = kind == 'tetrahedra' and select is corners_and_edge
    assert_holds(problem, with_triangles if has_triangles else select)


def test_a_whole_cell_in_the_set_costs_the_other_faces_no_edges(tmp_path):
    text = deck('bricks', lambda x, y, z: (x > 4) | zero(z) | (zero(x) & zero(y)))
    region = load_text(tmp_path, text)['Held']
    assert [len(one) for one in region.entities] == [8 + 9 + 2, 12 + 12 + 2, 6 + 4, 0]


def test_two_faces_stay_a_surface_and_the_middle_of_an_edge_between_them_is_counted(tmp_path):
    def select(x, y, z):
        return (x < 4) & (zero(z) | zero(z - 1) | (zero(x) & zero(y)))

    with pytest.warns(MaxwellWarning, match="'Held' loses 1 of its 17 nodes"):
        assert read(tmp_path, 'curved bricks', select, size=1)[1]['Held'][1] == 'facet'


def squeezed(regions):
    """The block is squeezed by 1% between smooth plates, and cannot spread."""
    regions = regions | {
        'Omega': 'all',
        'Top': ('vertices in z > 1.9', 'facet'),
        'Apart': 'vertices in x > 4',
    }
    ebcs = {
        'sides': ('Omega', {'u.[0,1]': 0.0}),
        'apart': ('Apart', {'u.2': 0.0}),
        'base': ('Held', {'u.2': 0.0}),
        'top': ('Top', {'u.2': -0.02}),
    }
    return {'regions': regions, 'ebcs': ebcs}


FORCE = 0.01 * (LAM + 2 * MU) * 4


@pytest.mark.parametrize('kind, order', list(itertools.product(MESHES[:4], [2, 3])))
def test_a_block_on_such_a_set_is_squeezed_evenly(tmp_path, kind, order):
    mesh, regions = read(tmp_path, kind, base_and_edge)
    given = {'mesh': mesh, 'order': order, 'faces': False, **squeezed(regions)}
    solve(problem := make(tmp_path, f'{ELASTIC} = 0', {'n_step': 2}, **given))
    assert_allclose(eval_reaction(problem, 'Held')[2], FORCE, rtol=1e-6)


@pytest.mark.long
def test_converge_finds_no_error_in_the_even_squeeze(tmp_path):
    mesh, regions = read(tmp_path, 'bricks', base_and_edge)
    description = block_description(
        {'D': stiffness_from_lame(3, LAM, MU)},
        {'n_step': 2, 'record': lambda problem, *_: {'force': eval_reaction(problem, 'Held')[2]}},
        (1, 1, 1),
        order=2,
        filename_mesh=mesh,
        equations={'balance': f'{ELASTIC} = 0'},
        **squeezed(regions),
    )
    table = converge(description)
    assert_allclose(table['largest'], FORCE)
    assert table['mesh_error'] < 1e-8 * FORCE


def test_middles_beyond_the_last_whole_edge_are_counted(tmp_path):
    """The strip x <= 1.5 of the base has 13 nodes on its two whole faces, and 3 beyond them."""
    with pytest.warns(MaxwellWarning, match="'Held' loses 3 of its 16 nodes"):
        regions = load_text(tmp_path, deck('curved bricks', lambda x, y, z: zero(z) & (x < 1.6)))
    assert centres(regions['Held']) == places([[0.5, 0.5, 0], [0.5, 1.5, 0]])


def strip(first, second, sections=''):
    return (
        '*Node\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n'
        f'*Element, type={first}, elset=A\n1,1,2,5,4\n*Element, type={second}, elset=B\n2,2,3,6,5\n'
        f'*Element, type=T2D2, elset=C\n3,1,2\n'
    ) + ''.join(
        f'*Solid Section, elset={name}, material=M\n{value}\n'
        for name, value in zip('ABC', sections, strict=False)
    )


@pytest.mark.parametrize(
    'text, message',
    [
        (strip('CPE4', 'CPE4H', ['2.5', ',']), 'the thicknesses 1, 2.5,'),
        (strip('CAX4', 'CPS4', ['1', '2']), 'axisymmetric elements CAX4 with the plane CPS4'),
        (strip('CGAX4', 'CPE4'), 'axisymmetric elements CGAX4 with the plane CPE4'),
        (strip('CPE4', 'CPS4R'), r'plane strain and plane stress \(CPE4, CPS4R\)'),
        (BAR + '*Transform, nset=Beyond, type=C\n0,0,0,1,0,0', r'not \*TRANSFORM'),
    ],
    ids=['thickness', 'CAX', 'CGAX', 'planes', 'transform'],
)
def test_what_the_mesh_cannot_record_gives_one_warning(tmp_path, text, message):
    with pytest.warns(MaxwellWarning, match=message) as told:
        load_text(tmp_path, text)
    assert sum(one.category is MaxwellWarning for one in told) == 1


@pytest.mark.filterwarnings('error::sfepy_maxwell.MaxwellWarning')
def test_the_area_of_a_truss_is_no_thickness(tmp_path):
    load_text(tmp_path, strip('CPE4', 'CPE4H', ['1.', ',', '0.3']))
