"""Parts against shapes, with no help at corners and facets."""

import numpy as np
import pytest
from models import block, make, solve
from numpy.testing import assert_allclose
from stl_files import ball, box, write_stl

from sfepy_maxwell import eval_reaction
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries
from sfepy_maxwell.shapes import Cylinder, Plane, Profile, Sphere, Surface

SHEAR, BULK = 1.0, 5.0
RUBBER = MaxwellMaterial(PronySeries(SHEAR), PronySeries(BULK))


def pressed(folder, shapes, travel, mesh, faces, ebcs, plane=None, order=1):
    """The problem after the shapes have travelled so far."""
    problem = make(
        folder,
        'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0',
        {'n_step': 3},
        mesh=mesh,
        order=order,
        newton={'i_max': 30},
        materials={'m': (RUBBER.to_law(plane),)},
        regions={'Skin': (' +s '.join(f'r.{face}' for face in faces.split()), 'facet')},
        ebcs={face: (face, {dofs: 0.0}) for face, dofs in ebcs.items()},
        lcbcs={
            f'wall_{index}': (
                'Skin',
                {'u.all': None},
                None,
                'contact',
                lambda ts, coors, shape=shape: shape(coors - ts.time * np.array(travel)),
            )
            for index, shape in enumerate(shapes)
        },
    )
    solve(problem)
    return problem


@pytest.mark.parametrize('order', [1, 2])
def test_a_block_fills_a_sharp_hollow_corner(tmp_path, order):
    """One node has one force for both walls, which costs an error that falls with the cells."""
    corner = Profile([(1, 0), (0, 0), (0, 1)])
    ebcs, strains = {'Right': 'u.0', 'Top': 'u.1'}, np.array([3e-5, 1e-5])
    expected, errors = (BULK - 2 * SHEAR / 3) * strains.sum() + 2 * SHEAR * strains, []
    for cells in (4, 8):
        mesh = block((cells, cells))
        problem = pressed(tmp_path, [corner], strains, mesh, 'Left Bottom', ebcs, 'strain', order)
        found = [-eval_reaction(problem, face)[axis] for axis, face in enumerate(ebcs)]
        errors.append(abs(found / expected - 1).max())
    assert errors[1] < min(errors[0] / 2, 0.01)


def test_a_corner_that_alone_carries_a_block_is_a_true_distance(tmp_path):
    """The block's corner lies in an obtuse one, where the distance's gradient seems too short."""
    walls = [Plane([0, 0], [1, 0.3]), Plane([0, 0], [0.3, 1])]
    corner = Profile([(1, -0.3), (0, 0), (-0.3, 1)])
    common = [0.03, 0.02], block((6, 6)), 'Left Bottom', {'Right': 'u.all', 'Top': 'u.all'}
    expected, found = (
        eval_reaction(pressed(tmp_path, shapes, *common, 'strain'), 'Skin')
        for shapes in (walls, [corner])
    )
    assert_allclose(found, expected, rtol=0.03)


def test_a_shallow_crease_of_a_revolved_profile_holds_the_nodes_that_slide_into_it(tmp_path):
    """A ring-shaped valley, which is also given as its two cones."""
    valley = [(1.6, 0.02), (0.6, -0.02), (0.1, 0.0)]
    turned = {'revolve': [0, 0, 1], 'origin': [-0.1, 0, 0]}
    cones = [Profile(valley[:2], **turned), Profile(valley[1:], **turned)]
    common = [0.002, 0, 0.1], block((6, 6, 2)), 'Near', {'Far': 'u.all'}
    expected, found = (
        eval_reaction(pressed(tmp_path, shapes, *common), 'Far')[2]
        for shapes in (cones, [Profile(valley, **turned)])
    )
    assert_allclose(found, expected, rtol=1e-3)


def test_a_tube_on_a_shaft_has_lames_pressure(tmp_path):
    mesh = block((8, 1))
    mesh.coors[:, 0] += 1
    shaft, ebcs = Cylinder([0, 0], [0, 1], 1), {'Bottom': 'u.1', 'Top': 'u.1'}
    problem = pressed(tmp_path, [shaft], [1e-5, 0], mesh, 'Left', ebcs, 'axisymmetric', 2)
    pressure = 1e-5 * 3 / (1 / (2 * BULK + 2 * SHEAR / 3) + 4 / (2 * SHEAR))
    assert_allclose(eval_reaction(problem, 'Skin')[0], 2 * np.pi * pressure, rtol=1e-4)


def dent(folder, shape, depth):
    """The force on a quarter of a block."""
    mesh, ebcs = (
        block((6, 6, 2), size=(1, 1, 0.5)),
        {'Far': 'u.all', 'Left': 'u.0', 'Bottom': 'u.1'},
    )
    return eval_reaction(pressed(folder, [shape], [0, 0, depth], mesh, 'Near', ebcs), 'Skin')[2]


@pytest.mark.long
@pytest.mark.parametrize('hollow', [False, True])
def test_a_faceted_ball_or_cup_lies_between_the_spheres_that_enclose_it(tmp_path, hollow):
    centre, radius, depth = ([0, 0, 7.87], 8, 0.14) if hollow else ([0, 0, -1], 1, 0.12)
    triangles = ball(centre, radius, 4000)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    inner = min(np.sum((triangles[:, 0] - centre) * normals, 1) / np.linalg.norm(normals, axis=1))
    if hollow:
        triangles = np.r_[triangles[:, ::-1], box([-20] * 3, [20] * 3)]
    low, high = sorted(dent(tmp_path, Sphere(centre, x, hollow), depth) for x in (inner, radius))
    assert 0 < low < dent(tmp_path, Surface(write_stl(tmp_path, triangles)), depth) < high
