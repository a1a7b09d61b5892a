"""Surface integrals are exact for polynomials, whatever the cell, order and numbering."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import spsolve
from sfepy.discrete import Equation, Equations, FieldVariable, Integral, Material, Problem
from sfepy.discrete.fem import FEDomain, Field, Mesh
from sfepy.discrete.fem.fields_base import FEField
from sfepy.discrete.fem.geometry_element import GeometryElement
from sfepy.discrete.fem.utils import compute_nodal_normals
from sfepy.mechanics.matcoefs import stiffness_from_lame
from sfepy.mesh.mesh_generators import gen_block_mesh
from sfepy.mesh.mesh_tools import triangulate
from sfepy.terms import Term

from sfepy_maxwell.host import surface_order

CELLS = ['2_3', '2_4', '3_4', '3_8']
CASES = list(itertools.product(CELLS, [1, 2, 3, 4]))


@pytest.fixture(autouse=True)
def mended():
    surface_order.install()


def scrambled_block(cell, seed=0):
    """A block with all vertices moved and renumbered, and each cell turned at random."""
    dim, random = int(cell[0]), np.random.default_rng(seed)
    mesh = gen_block_mesh([1] * dim, [3] * dim, [0.5] * dim, verbose=False)
    if cell in ('2_3', '3_4'):
        mesh = triangulate(mesh)
    conn = mesh.get_conn(mesh.descs[0])
    groups = 1 + (mesh.coors[conn, 0].mean(axis=1) > 0.5).astype(np.int32)
    if cell == '3_6':
        conn = np.vstack([conn[:, [0, 1, 2, 4, 5, 6]], conn[:, [0, 2, 3, 4, 6, 7]]])
        groups = np.tile(groups, 2)
    else:
        turns = GeometryElement(cell).get_conn_permutations()
        conn = np.take_along_axis(conn, turns[random.integers(len(turns), size=len(conn))], 1)
    order = random.permutation(mesh.n_nod)
    coors = (mesh.coors + random.uniform(-0.08, 0.08, mesh.coors.shape))[order]
    domain = FEDomain(
        'block', Mesh.from_data('block', coors, None, [np.argsort(order)[conn]], [groups], [cell])
    )
    return (
        domain.create_region('Omega', 'all'),
        domain.create_region('Gamma', 'vertices of surface', 'facet'),
    )


def polynomial(x, order):
    return (0.3 + x @ np.array([0.7, -0.4, 0.5])[: x.shape[-1]]) ** order


def gradient(x, order):
    return order * polynomial(x, order - 1)[..., None] * np.array([0.7, -0.4, 0.5])[: x.shape[-1]]


def given(field, values):
    variable = FieldVariable('p', 'parameter', field, primary_var_name='(set-to-None)')
    variable.set_data(np.ascontiguousarray(values).ravel())
    return variable


def term(text, order, region, **arguments):
    made = Term.new(text, Integral('i', order=order), region, **arguments)
    made.setup()
    return made


def assemble(made, mode='vector'):
    problem = Problem('patch', equations=Equations([Equation('patch', made)]))
    problem.time_update()
    problem.update_materials()
    state = problem.get_initial_state()()
    if mode == 'vector':
        return problem.equations.eval_residuals(state)
    return problem.equations.eval_tangent_matrices(state, problem.mtx_a)


@pytest.mark.parametrize('cell, order', CASES)
def test_values_and_gradients_are_exact_on_every_local_face(cell, order):
    omega, gamma = scrambled_block(cell)
    field = Field.from_args('f', np.float64, 1, omega, approx_order=order)
    assert len(set(gamma.get_facet_indices()[:, 1])) == len(field.efaces)
    p = given(field, polynomial(field.coors, order))

    values = term('ev_integrate(p)', 4, gamma, p=p)
    points = values.get_physical_qps().values
    assert_allclose(values.evaluate(mode='qp').ravel(), polynomial(points, order), atol=1e-12)
    slopes = term('ev_grad(p)', 4, gamma, p=p).evaluate(mode='qp')
    assert_allclose(slopes.reshape(points.shape), gradient(points, order), atol=1e-11)


@pytest.mark.parametrize('cell, order', CASES)
def test_traction_patch_test(cell, order):
    """Tractions and body force of u = a p(x) give back u, up to a rigid motion."""
    omega, gamma = scrambled_block(cell)
    dim, lam, mu = omega.dim, 1.5, 1.0
    a, b = np.array([1.0, 0.6, -0.8])[:dim], np.array([0.7, -0.4, 0.5])[:dim]
    shape = lam * (a @ b) * np.eye(dim) + mu * (np.outer(a, b) + np.outer(b, a))
    voigt = shape[([0, 1, 0], [0, 1, 1]) if dim == 2 else ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])]

    def loads(ts, x, mode=None, **kwargs):
        if mode == 'qp':
            curvature = order * (order - 1) * polynomial(x, max(order - 2, 0))
            return {
                'stress': (order * polynomial(x, order - 1))[:, None, None] * voigt[:, None],
                'force': -curvature[:, None, None] * (shape @ b)[:, None],
            }

    field = Field.from_args('f', np.float64, dim, omega, approx_order=order)
    u = FieldVariable('u', 'unknown', field)
    v = FieldVariable('v', 'test', field, primary_var_name='u')
    solid = Material('solid', D=stiffness_from_lame(dim, lam, mu))
    load = Material('load', function=loads)
    exact = 2 * order + (0 if cell in ('2_3', '3_4') else 2)
    stiffness = assemble(
        term('dw_lin_elastic(solid.D, v, u)', exact, omega, solid=solid, v=v, u=u), 'matrix'
    )
    force = assemble(
        term('dw_surface_ltr(load.stress, v)', exact, gamma, load=load, v=v)
        + term('dw_volume_lvf(load.force, v)', exact, omega, load=load, v=v)
        + term('dw_zero(v, u)', 1, omega, v=v, u=u)
    )
    expected = (polynomial(field.coors, order)[:, None] * a).ravel()

    held = 3 * dim  # The first three vertices remove the rigid motions.
    solved = spsolve(
        stiffness[held:, held:].tocsc(), force[held:] - stiffness[held:, :held] @ expected[:held]
    )
    assert_allclose(solved, expected[held:], atol=1e-9)


@pytest.mark.parametrize(
    'cell, basis, order',
    [
        ('3_4', 'bernstein', 3),
        ('3_4', 'bernstein', 4),
        ('3_8', 'bernstein', 3),
        ('3_8', 'serendipity', 2),
        ('3_8', 'serendipity', 3),
        ('3_8', 'sem', 4),
        ('3_4', 'lagrange', '1B'),
        ('3_4', 'lagrange', '3B'),
        ('2_3', 'lagrange', '2B'),
        ('3_4', 'lagrange', 5),
        ('3_6', 'lagrange', 1),
        ('3_8', 'lagrange', 1),
    ],
)
def test_any_function_of_any_basis_obeys_the_divergence_theorem(cell, basis, order):
    omega, gamma = scrambled_block(cell)
    field = Field.from_args(
        'f',
        np.float64,
        3 if cell[0] == '3' else 2,
        omega,
        approx_order=order,
        poly_space_basis=basis,
    )
    p = given(field, np.random.default_rng(1).normal(size=field.coors.shape))
    exact = 3 if cell == '3_6' else 6  # SfePy's higher rules for wedges leave the cell.
    outflow = term('dw_surface_ltr(p)', exact, gamma, p=p).evaluate()
    assert_allclose(outflow, term('ev_div(p)', exact, omega, p=p).evaluate(), atol=1e-10)


@pytest.mark.parametrize('cell, order', CASES)
def test_trace_gives_the_values_of_the_other_side(cell, order):
    domain = scrambled_block(cell)[0].domain
    domain.create_region('A', 'cells of group 1')
    other = domain.create_region('B', 'cells of group 2')
    here = domain.create_region('AB', 'r.A *s r.B', 'facet', parent='A')
    domain.create_region('BA', 'r.A *s r.B', 'facet', parent='B')
    field = Field.from_args('f', np.float64, 1, other, approx_order=order)
    trace = term('ev_integrate(tr(BA, p))', 4, here, p=given(field, polynomial(field.coors, order)))
    assert_allclose(
        trace.evaluate(mode='qp').ravel(),
        polynomial(trace.get_physical_qps().values, order),
        atol=1e-12,
    )


def test_nodal_normals_follow_a_warped_face():
    coors = GeometryElement('3_8').coors
    coors[6, 2] = 1.5  # The lid is z = 1 + x y / 2.
    domain = FEDomain(
        'cell',
        Mesh.from_data('cell', coors, None, [np.arange(8)[None]], [np.zeros(1, np.int32)], ['3_8']),
    )
    field = Field.from_args(
        'f', np.float64, 3, domain.create_region('Omega', 'all'), approx_order=3
    )
    lid = domain.create_region('Lid', 'vertices in z > 0.5', 'facet')
    nodes = field.get_dofs_in_region(lid)
    x, y, _ = field.coors[nodes].T
    expected = np.column_stack([-y / 2, -x / 2, np.ones_like(x)])
    assert_allclose(
        compute_nodal_normals(nodes, lid, field),
        expected / np.linalg.norm(expected, axis=1, keepdims=True),
        atol=1e-12,
    )


@pytest.mark.parametrize('cell', CELLS)
def test_surface_fields_and_cellwise_fields_still_work(cell):
    omega, gamma = scrambled_block(cell)
    constant = Field.from_args('c', np.float64, 1, omega, approx_order=0)
    volume = term('ev_integrate(p)', 3, omega, p=given(constant, np.ones(constant.n_nod)))
    field = Field.from_args('f', np.float64, omega.dim, gamma)
    outflow = term('dw_surface_ltr(p)', 3, gamma, p=given(field, field.coors))
    assert_allclose(outflow.evaluate(), omega.dim * volume.evaluate())


def test_hierarchic_basis_keeps_sfepys_layout():
    field = Field.from_args(
        'f', np.float64, 1, scrambled_block('3_8')[0], approx_order=3, poly_space_basis='lobatto'
    )
    mended = field.efaces
    FEField._setup_esurface.__wrapped__(field)
    assert_array_equal(mended, field.efaces)


@pytest.mark.parametrize('cell', ['3_4', '3_8'])
def test_what_is_right_is_left_alone(cell):
    omega, gamma = scrambled_block(cell)
    field = Field.from_args('f', np.float64, 1, omega, approx_order=4)
    # Any layout is right that all faces share, so a later SfePy may choose another.
    n_vertex = field.gel.faces.shape[1]
    field.efaces[:, n_vertex:] = field.efaces[:, : n_vertex - 1 : -1].copy()
    layout = field.efaces.copy()
    assert not surface_order.align_face_nodes(field)
    assert_array_equal(field.efaces, layout)

    made = term('ev_integrate(p)', 4, gamma, p=given(field, field.coors[:, 0]))
    assert_allclose(made.evaluate(mode='qp').ravel(), made.get_physical_qps().values[:, 0])
    geometry = field.get_mapping(gamma, made.integral, 'facet')[0]
    areas = geometry.det.copy()
    assert not surface_order.remap_quadrilaterals(field, gamma, made.integral, geometry)
    assert_array_equal(geometry.det, areas)


def test_installing_twice_wraps_once():
    before = FEField.create_mapping
    surface_order.install()
    assert FEField.create_mapping is before


@pytest.mark.long
def test_fields_made_before_the_import_are_mended():
    script = """
import warnings
import numpy as np
from sfepy.discrete import FieldVariable, Integral
from sfepy.discrete.fem import FEDomain, Field
from sfepy.mesh.mesh_generators import gen_block_mesh
from sfepy.terms import Term

domain = FEDomain('cube', gen_block_mesh([1] * 3, [2] * 3, [0.5] * 3))
omega = domain.create_region('Omega', 'all')
gamma = domain.create_region('Gamma', 'vertices of surface', 'facet')

def error(field):
    p = FieldVariable('p', 'parameter', field, primary_var_name='(set-to-None)')
    p.set_data(field.coors[:, 0] ** 3)
    term = Term.new('ev_integrate(p)', Integral('i', order=4), gamma, p=p)
    term.setup()
    return abs(term.evaluate(mode='qp').ravel() - term.get_physical_qps().values[:, 0] ** 3).max()

fresh, used = (Field.from_args(name, np.float64, 1, omega, approx_order=3)
               for name in ('fresh', 'used'))
assert error(used) > 0.01
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter('always')
    from sfepy_maxwell.host.surface_order import install
    install()
messages = [str(item.message) for item in caught if item.category.__name__ == 'MaxwellWarning']
assert len(messages) == 1 and "'used'" in messages[0], messages
assert max(error(fresh), error(used)) < 1e-12
"""
    done = subprocess.run([sys.executable, '-c', script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
