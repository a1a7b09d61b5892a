"""read_mesh gives SfePy exactly the named cells, facets, edges and vertices of a file."""

import itertools
import warnings
from pathlib import Path

import meshio
import numpy as np
import pytest
from mesh_files import (
    BAR,
    block,
    cae,
    centres,
    entities,
    load,
    load_text,
    measure,
    places,
    write_gmsh,
)
from numpy.testing import assert_allclose
from sfepy.base.conf import ProblemConf
from sfepy.discrete import Problem
from sfepy.discrete.fem.geometry_element import GeometryElement
from sfepy.mechanics.matcoefs import stiffness_from_youngpoisson

from sfepy_maxwell.common.messages import MaxwellWarning
from sfepy_maxwell.meshing import read_mesh

FORMATS = list(itertools.product(['2.2', '4.1'], [False, True]))


@pytest.mark.parametrize('version, binary', FORMATS)
@pytest.mark.parametrize('cell', ['2_3', '2_4', '3_4', '3_8'])
def test_gmsh_groups_are_exact(tmp_path, cell, version, binary):
    """Overlapping and unnamed groups, shared tags, a stray node and inverted cells."""
    dim, (points, cells) = int(cell[0]), block(cell)
    points, cells = np.vstack([[9.0, 9.0, 9.0], points]), cells + 1
    facets = entities(cell, cells, dim - 1)
    x = points[cells].mean(axis=1)[:, 0]
    walls = facets[np.isin(points[facets].mean(axis=1)[:, :dim], [0, 2]).any(axis=1)]
    mirror = [0, 3, 2, 1, 4, 7, 6, 5] if cell == '3_8' else np.roll(range(cells.shape[1]), -1)[::-1]
    regions = load(
        write_gmsh(
            tmp_path / 'part.msh',
            points,
            [
                (dim, cells[x < 1], [1, 2]),
                (dim, cells[x > 1][:, mirror], [2, 7]),
                (dim - 1, walls, [1]),
                (0, [[1]], [1]),
                (0, [[0]], []),
            ],
            {(dim, 1): 'Left', (dim, 2): 'Body', (dim - 1, 1): 'Walls', (0, 1): 'Tip'},
            version,
            binary,
        )
    )

    right = 'Volume_7' if dim == 3 else 'Surface_7'
    assert set(regions) == {'Left', 'Body', right, 'Walls', 'Tip'}
    assert regions['Body'].domain.mesh.coors.shape == (3**dim, dim)
    assert centres(regions['Left']) == places(points[cells[x < 1], :dim].mean(axis=1))
    assert_allclose([measure(regions[name]) for name in ('Body', right)], [2**dim, 2**dim / 2])
    assert centres(regions['Walls']) == places(points[walls, :dim].mean(axis=1))
    assert_allclose(measure(regions['Walls']), [dim * 2**dim] + [0] * dim, atol=1e-12)
    assert centres(regions['Tip']) == places(points[[1], :dim])


@pytest.mark.parametrize('share', [0.1, 0.5, 0.95])
@pytest.mark.parametrize('cell, dim', [('2_3', 1), ('2_4', 1), ('3_4', 2), ('3_8', 2), ('3_4', 1)])
def test_any_choice_of_facets_or_edges_is_selected_exactly(tmp_path, cell, dim, share):
    warnings.filterwarnings('ignore', '.*both sides')
    points, cells = block(cell, 3)
    rows = entities(cell, cells, dim)
    rows = rows[np.random.default_rng(0).random(len(rows)) < share]
    top = int(cell[0])
    region = load(
        write_gmsh(
            tmp_path / 'part.msh', points, [(top, cells, [1]), (dim, rows, [1])], {(dim, 1): 'Some'}
        )
    )['Some']
    assert centres(region) == places(points[rows, :top].mean(axis=1))
    assert len(region.vertices) == len(np.unique(rows))


@pytest.mark.parametrize('tags', [([1], [2]), ([1], [1])])
@pytest.mark.parametrize('sign', [1, -1])
def test_inner_surface_counts_once_with_the_normal_of_the_file(tmp_path, tags, sign):
    points, cells = block('3_4')
    facets = entities('3_4', cells, 2)
    facets = facets[(points[facets, 0] == 1).all(axis=1)]
    x = points[facets]
    backwards = np.cross(x[:, 1] - x[:, 0], x[:, 2] - x[:, 0])[:, 0] < 0
    facets[backwards] = facets[backwards, ::-1]
    left = points[cells, 0].mean(axis=1) < 1
    regions = load(
        write_gmsh(
            tmp_path / 'part.msh',
            points,
            [(3, cells[left], tags[0]), (3, cells[~left], tags[1]), (2, facets, [5 * sign])],
            {(2, 5): 'Bond'},
        )
    )
    assert_allclose(measure(regions['Bond']), [4, 4 * sign, 0, 0], atol=1e-12)


def test_physical_tags_stay_as_cell_groups_and_many_groups_parse(tmp_path):
    points, cells = block('2_4', 15)
    blocks = [(2, [row], [tag, 999]) for tag, row in enumerate(cells, 1)]
    regions = load(write_gmsh(tmp_path / 'part.msh', points, blocks, {}))
    assert len(regions['Surface_999'].cells) == 225
    assert list(regions['Surface_999'].cmesh.cell_groups) == list(range(1, 226))


def test_names_become_distinct_identifiers(tmp_path):
    points, cells = block('2_4')
    names = {
        (2, 1): 'soft rubber',
        (2, 2): 'soft-rubber',
        (2, 3): '2nd',
        (2, 4): 'Stützring',
        (1, 1): 'soft_rubber',
        (0, 1): 'soft_rubber',
    }
    blocks = [
        *((2, [row], [tag]) for tag, row in enumerate(cells, 1)),
        (1, [[0, 1]], [1]),
        (0, [[0]], [1]),
    ]
    with pytest.warns(MaxwellWarning, match="'soft rubber' is soft_rubber_cell,"):
        regions = load(write_gmsh(tmp_path / 'part.msh', points, blocks, names))
    assert {name: region.kind for name, region in regions.items()} == {
        'soft_rubber': 'facet',
        'soft_rubber_vertex': 'vertex',
        'soft_rubber_cell': 'cell',
        'soft_rubber_cell_2': 'cell',
        'cell_2nd': 'cell',
        'Stutzring': 'cell',
    }


@pytest.mark.parametrize(
    'blocks, message',
    [
        ([(1, [[0, 1]], [1])], 'no 2D or 3D cells'),
        (
            [(2, [[0, 3, 4, 1]], [1]), (1, [[0, 4]], [2])],
            'Curve_2: 1 elements do not lie on the edges',
        ),
        ([(2, [[0, 1, 2]], [1])], 'no volume'),
        ([(2, [[0, 3, 4, 4]], [1])], 'repeat a corner'),
        ([(2, [[0, 3, 9]], [1])], 'plane z = 0'),
        ([(2, [[0, 3, 77]], [1])], 'damaged'),
    ],
)
def test_unusable_gmsh_mesh_is_refused(tmp_path, blocks, message):
    points = np.vstack([block('2_4')[0], [0, 1, 1]])
    with pytest.raises(ValueError, match=f'part.msh: .*{message}'):
        read_mesh(write_gmsh(tmp_path / 'part.msh', points, blocks, {}))


@pytest.mark.parametrize(
    'version, old, new, message',
    [
        ('4.1', '$EndElements', '', 'cut short'),
        ('4.1', '4.1 0', '4 0', 'format is 4;'),
        ('4.1', 'MeshFormat', 'Other', 'not a Gmsh file'),
        ('4.1', '\n2 1 3 4\n', '\n2 1 3 3\n', 'damaged'),
        ('2.2', '$Elements\n4', '$Elements\n3', 'damaged'),
    ],
)
def test_damaged_gmsh_file_is_refused(tmp_path, version, old, new, message):
    points, cells = block('2_4')
    path = write_gmsh(tmp_path / 'part.msh', points, [(2, cells, [1])], {}, version)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        read_mesh(path)


@pytest.mark.parametrize(
    'blocks, message',
    [
        ([(2, [[0, 3, 1], [7, 8, 5]], [1])], '2 pieces that share no vertices'),
        ([(2, [[0, 6, 9, 2]], [1])], 'concave or twisted'),
        ([(2, [[0, 3, 1]], [1]), (0, [[8]], [2])], "'Point_2' is left out"),
    ],
)
def test_doubtful_mesh_gives_a_warning(tmp_path, blocks, message):
    points = np.vstack([block('2_4')[0], [0.8, 0.8, 0]])
    with pytest.warns(MaxwellWarning, match=message):
        read_mesh(write_gmsh(tmp_path / 'part.msh', points, blocks, {}))


def test_other_files_are_refused(tmp_path):
    with pytest.raises(ValueError, match='Gmsh .msh and Abaqus .inp'):
        read_mesh(tmp_path / 'part.vtk')
    with pytest.raises(FileNotFoundError, match='__file__'):
        read_mesh(tmp_path / 'part.msh')


def test_mount_from_gmsh_has_its_parts():
    with pytest.warns(MaxwellWarning, match='keep only their 4 corner vertices'):
        regions = load(Path(__file__).parents[2] / 'meshes/mount.msh')
    polygon = 8 * 0.02**2 * np.sin(2 * np.pi / 16)
    assert_allclose(measure(regions['Base']), [polygon, 0, 0, -polygon], atol=1e-12)
    assert_allclose(measure(regions['Top']), [polygon, 0, 0, polygon], atol=1e-12)
    assert_allclose(
        [measure(regions['Rubber']), measure(regions['Steel'])],
        [0.02 * polygon, 0.013 * polygon],
        rtol=0.02,
    )


def one_element(kind, cell, quadratic):
    """The reference cell as Abaqus text, with its nodes numbered 10, 20, ..."""
    reference = GeometryElement(cell)
    points = reference.coors
    if quadratic:
        points = np.vstack([points, points[reference.edges].mean(axis=1)])
    numbers = [str(10 * index) for index in range(1, len(points) + 1)]
    rows = [
        ', '.join(['7', *numbers][start : start + 16]) for start in range(0, len(points) + 1, 16)
    ]
    nodes = [
        ', '.join([number, *map(str, point)]) for number, point in zip(numbers, points, strict=True)
    ]
    return '\n'.join(['*Node', *nodes, f'*Element, type={kind}, elset=Body', ',\n'.join(rows), ''])


@pytest.mark.parametrize(
    'kind, cell, quadratic, normals',
    [
        (kind, cell, quadratic, normals)
        for cell, kinds, normals in [
            ('2_3', {'CPE3': 0, 'cps6': 1, 'CPE6MH': 1}, [[0, -1], [1, 1], [-1, 0]]),
            ('2_4', {'CPE4': 0, 'CPS4R': 0, 'CPE8RH': 1}, [[0, -1], [1, 0], [0, 1], [-1, 0]]),
            (
                '3_4',
                {'C3D4H': 0, 'C3D10H': 1, 'C3D10HS': 1},
                np.array([[0, 0, -1], [0, -1, 0], [1, 1, 1], [-1, 0, 0]]) / 2,
            ),
            (
                '3_8',
                {'c3d8r': 0, 'C3D20R': 1},
                [[0, 0, -1], [0, 0, 1], [0, -1, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0]],
            ),
        ]
        for kind, quadratic in kinds.items()
    ],
)
def test_abaqus_faces_are_numbered_as_in_abaqus(tmp_path, kind, cell, quadratic, normals):
    text = (
        one_element(kind, cell, quadratic)
        + '*Surface, name=Skin\nBODY\n'
        + ''.join(
            f'*surface, NAME=F{n + 1}, Type=Element\n7, s{n + 1}\n' for n in range(len(normals))
        )
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter('always', MaxwellWarning)
        regions = load_text(tmp_path, text)
    assert sum('corner vertices' in str(item.message) for item in caught) == quadratic
    assert_allclose(
        [measure(regions[f'F{face + 1}'])[1:] for face in range(len(normals))], normals, atol=1e-12
    )
    assert len(regions['Skin'].facets) == len(normals)


def test_abaqus_sets_and_surfaces(tmp_path):
    regions = load_text(
        tmp_path,
        BAR
        + """*Elset, elset=Both
rubber, STEEL,
*Elset, elset=Range, generate
1, 30
*Nset, nset=Both, elset=Both
*Nset, nset=Left, generate
1, 2, 1
*Nset, nset=left
3, 4
*Nset, nset=Rim
9, 10
*Nset, nset=Corners
1, 11
*Surface, name=FromRubber
Rubber, S2
*Surface, name=FromSteel
22, S1
*Surface, type=NODE, name=Right
9, 1.
10
11
12
*Step
*Node Output
U
*End Step
""",
    )
    assert {name: centres(region) for name, region in regions.items()} == {
        'Rubber': [(0.5, 0.5, 0.5)],
        'Steel': [(1.5, 0.5, 0.5)],
        'Beyond': [(1.5, 0.5, 0.5)],
        'Both': [(0.5, 0.5, 0.5), (1.5, 0.5, 0.5)],
        'Range': [(0.5, 0.5, 0.5), (1.5, 0.5, 0.5)],
        'Left': [(0, 0.5, 0.5)],
        'Right': [(2, 0.5, 0.5)],
        'Rim': [(2, 0.5, 0)],
        'Corners': [(0, 0, 0), (2, 1, 1)],
        'FromRubber': [(1, 0.5, 0.5)],
        'FromSteel': [(1, 0.5, 0.5)],
    }
    assert_allclose(measure(regions['FromRubber']), [1, 1, 0, 0], atol=1e-12)
    assert_allclose(measure(regions['FromSteel']), [1, -1, 0, 0], atol=1e-12)


def test_nodes_on_edges_say_what_a_node_set_spans(tmp_path):
    text = (
        one_element('CPS6', '2_3', True)
        + """*Nset, nset=Legs
10, 20, 30, 40, 60
*Nset, nset=Corners
10, 20, 30
"""
    )
    with pytest.warns(MaxwellWarning, match='corner vertices'):
        regions = load_text(tmp_path, text)
    assert centres(regions['Legs']) == [(0, 0.5), (0.5, 0)]
    assert centres(regions['Corners']) == [(0, 0), (0, 1), (1, 0)]


def test_instances_are_translated_and_then_rotated(tmp_path):
    text = cae(
        {'A': '', 'B': '5., 0., 0.\n5., 0., 0., 5., 0., 1., 90.\n'},
        '*Elset, elset=_End_S2, internal, instance=B\n22,\n'
        '*Surface, type=ELEMENT, name=End\n_End_S2, S2\nA.Steel, S2\n'
        '*Nset, nset=Tips\nA.9, B.9\n',
    )
    with pytest.warns(MaxwellWarning, match='2 pieces'):
        regions = load_text(tmp_path, text)
    assert centres(regions['A_Steel']) == [(1.5, 0.5, 0.5)]
    assert centres(regions['B_Steel']) == [(4.5, 1.5, 0.5)]
    assert centres(regions['End']) == [(2, 0.5, 0.5), (4.5, 2, 0.5)]
    assert centres(regions['Tips']) == [(2, 0, 0), (5, 2, 0)]


@pytest.mark.parametrize('suffix', ['vtk', 'h5'])
def test_description_stretches_a_bar_from_abaqus_cae(tmp_path, suffix):
    """CAE gives a face's set the elements behind it too. The condition holds the face only."""
    (tmp_path / 'bar.inp').write_text(
        cae(
            {'Bar-1': ''},
            '*Nset, nset=Fixed, instance=Bar-1, generate\n1, 4, 1\n'
            '*Elset, elset=Fixed, instance=Bar-1\n11,\n*Surface, name=Load\nBar-1.22, S2\n',
        )
    )
    with pytest.warns(MaxwellWarning, match="'Fixed' is Fixed_cell"):
        mesh, regions = read_mesh(tmp_path / 'bar.inp')
    problem = Problem.from_conf(
        ProblemConf.from_dict(
            {
                'filename_mesh': mesh,
                'regions': {**regions, 'Omega': 'all'},
                'fields': {'f': ('real', 3, 'Omega', 2)},
                'variables': {'u': ('unknown field', 'f', 0), 'v': ('test field', 'f', 'u')},
                'materials': {
                    'm': (
                        {
                            'D': {
                                'Rubber': stiffness_from_youngpoisson(3, 2.0, 0.0),
                                'Steel': stiffness_from_youngpoisson(3, 10.0, 0.0),
                            }
                        },
                    ),
                    'load': ({'t': np.array([[1.0], [0.0], [0.0]])},),
                },
                'ebcs': {'fixed': ('Fixed', {'u.all': 0.0})},
                'equations': {
                    'e': 'dw_lin_elastic.4.Omega(m.D, v, u) = dw_surface_ltr.4.Load(load.t, v)'
                },
                'solvers': {'ls': ('ls.scipy_direct', {}), 'newton': ('nls.newton', {})},
                'options': {'output_dir': str(tmp_path)},
            },
            meshio,
        )
    )
    state = problem.solve(save_results=False)
    x = problem.fields['f'].coors[:, 0]
    assert_allclose(
        state().reshape(-1, 3)[:, 0], np.interp(x, [0, 1, 2], [0, 0.5, 0.6]), atol=1e-12
    )
    problem.save_state(str(tmp_path / f'bar.{suffix}'), state)
    assert_allclose(mesh.from_file(str(tmp_path / f'bar.{suffix}')).coors, mesh.coors)


@pytest.mark.parametrize('encoding', ['utf-8-sig', 'utf-16', 'cp1252'])
def test_windows_text_and_included_files(tmp_path, encoding):
    points, cells = block('2_4')
    gmsh = write_gmsh(tmp_path / 'part.msh', points, [(2, cells, [1])], {(2, 1): 'Böden'})
    gmsh.write_text(gmsh.read_text('utf-8'), encoding, newline='\r\n')
    (tmp_path / 'nodes.inc').write_text(BAR, encoding, newline='\r\n')
    (tmp_path / 'PART.INP').write_text(
        '*Include, input=nodes.inc\n*Elset, elset=Böden\n11, 22', encoding, newline='\r\n'
    )
    with pytest.warns(MaxwellWarning, match='is Boden'):
        assert_allclose(
            [measure(load(path)['Boden']) for path in (gmsh, tmp_path / 'PART.INP')], [4, 2]
        )


@pytest.mark.parametrize(
    'tail, message',
    [
        ('*Element, type=U7\n1, 1, 2', 'line 21 of part.inp: the element type U7'),
        ('*Element, type=C3D8\n1, 1, 2, 3', 'element 1 does not have the 8 nodes'),
        ('*Element, type=C3D8\n1, 1, 2, 3, 4, 5, 6, 7, 99', 'node 99, which is not defined'),
        ('*Node\n1, 5., 0., 0.', 'node 1 is defined twice'),
        ('*Node\n20, 0, 5, 1, 5, 0', 'not a node with its coordinates'),
        ('*Node, system=S\n20, 1., 90., 0.', 'rectangular'),
        ('*Ngen\n1, 4', 'NGEN .* not supported'),
        ('*Elset, elset=A\nRuber', "no ELSET 'Ruber'"),
        ('*Nset, nset=A\n99', 'node 99, which is not defined'),
        ('*Surface, name=A\n11, S7', 'face S7 of element 11'),
        ('*Include, input=part.inp', 'includes itself'),
        ('*Include, input=gone.inp', 'gone.inp, which is not there'),
        ('*Part, name=A', 'no \\*END PART'),
    ],
)
def test_bad_abaqus_input_is_refused(tmp_path, tail, message):
    with pytest.raises(ValueError, match=message):
        load_text(tmp_path, BAR + tail)


@pytest.mark.parametrize(
    'text, message',
    [
        (BAR + '*Tie, name=Glue\nA, B', 'not \\*TIE'),
        (BAR + '*Surface, type=SEGMENTS, name=Punch\nSTART, 0., 0.', "'Punch' is left out"),
        (BAR + '*Nset, nset=Odd\n1, 2, 11', 'only vertices'),
        (BAR + '*Surface, name=Twice\n11, S2\n22, S1', 'counts them twice'),
        (one_element('CAX4', '2_4', False), 'axisymmetric'),
    ],
    ids=['tie', 'analytic', 'nodes', 'sides', 'axisymmetric'],
)
def test_what_abaqus_means_differently_gives_a_warning(tmp_path, text, message):
    with pytest.warns(MaxwellWarning, match=message):
        load_text(tmp_path, text)


def fans(cell, apexes):
    """A deck in which a simplex is filled once for each apex, by cells from there to its facets."""
    reference = GeometryElement(cell)
    points = np.r_[reference.coors, np.outer(apexes, np.ones(reference.dim))]
    facets = (reference.get_surface_entities() + 1).tolist()
    rows = [[*facet, len(facets) + 1 + at] for at in range(len(apexes)) for facet in facets]
    nodes, cells = (
        ''.join(f'{at}, {", ".join(map(str, row))}\n' for at, row in enumerate(table, 1))
        for table in (points, rows)
    )
    return f'*Node\n{nodes}*Element, type={"CPE3" if cell == "2_3" else "C3D4"}\n{cells}'


@pytest.mark.parametrize('cell, facets', [('2_3', '3 edges'), ('3_4', '4 faces')])
def test_a_body_that_is_meshed_twice_is_refused(tmp_path, cell, facets):
    load_text(tmp_path, fans(cell, [0.2]))
    with pytest.raises(ValueError, match=f'overlap: {facets}, .* so the body has no surface'):
        load_text(tmp_path, fans(cell, [0.2, 0.25]))
    with pytest.raises(ValueError, match=f'overlap: {facets}, .* more than two cells'):
        load_text(tmp_path, fans(cell, [0.2, 0.25, 0.3]))


@pytest.mark.parametrize('cell, facets', [('2_3', '2 edges'), ('3_4', '3 faces')])
def test_a_cell_that_is_folded_over_its_neighbours_gives_a_warning(tmp_path, cell, facets):
    with pytest.warns(MaxwellWarning, match=f'overlap: {facets}, .* on one side'):
        load_text(tmp_path, fans(cell, [0.6]))
