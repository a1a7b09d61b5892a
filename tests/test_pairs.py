"""Each pair of capabilities works or is refused, as the table of docs/combining.md says.

A block or a cylinder of rubber stands on a floor. Its top may carry a mass, and hangs on a spring
whose other end is driven. Its strain stays uniform, so `uniform_block` can describe it by ODEs.
"""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
import uniform_block as ode
from assemblies import box, face, joined, tie
from expected import large_strains
from models import CONDUCTION, block, in_time, solid, solve, with_law
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec
from sealing import OIL, fluid
from touching import between

from sfepy_maxwell import MaxwellWarning, RigidBody, curve_mesh, eval_reaction, random_response
from sfepy_maxwell.materials import WLF, ModulusFactor, Thermal
from sfepy_maxwell.plugin.modes.run import problem_modes

CAPABILITIES = (
    'temperature, axisymmetry, contact, finite strain, inertia, restart, periodic, modes, '
    'multigrid, damped, tolerance, curved cells, ties, rigid bodies, friction, '
    'parts that touch, fluid, modulus factor, anisotropy, ranks'
).split(', ')
N_STEPS, TOLERANCE = 40, 3e-4
FACTOR = ModulusFactor(
    ode.START_CELSIUS + np.r_[-10, 20], 1 + ode.FACTOR_PER_KELVIN * np.r_[-10, 20]
)


def read_table_of_pairs():
    page = (Path(__file__).parents[1] / 'docs' / 'combining.md').read_text(encoding='utf-8')
    table = re.search(r'(^\|.*\n)+', page, re.M)[0].lower()
    (_, *columns), _, *rows = (line[1:-1].split('|') for line in table.splitlines())
    return {
        (column.strip(), re.search(r'\[(.*?)\]', name)[1]): re.search('yes|refused', cell)[0]
        for name, *cells in rows
        for column, cell in zip(columns, cells, strict=True)
        if cell.strip()
    }


PAIRS = read_table_of_pairs()


def bent(first, second):
    """The middles of edges. Upright ones are moved, but not off the block's faces."""
    middles = (first + second) / 2
    x, is_upright = middles[:, 0].copy(), first[:, 1] != second[:, 1]
    middles[:, :2] += is_upright[:, None] * np.c_[0.1 * x * (1 - x), 0.02 * (1 + x)]
    return middles


def layered(dim, joints):
    """The block as layers whose meshes do not match, and the regions of their faces."""
    heights, up = np.linspace(0, 1, len(joints) + 2), np.eye(dim)[1]
    cells = [(2, 1), (3, 1), (4, 1)] if dim == 2 else [(2, 1, 1), (1, 1, 2), (1, 1, 1)]
    layers = zip(cells, heights, heights[1:], strict=False)
    regions = {}
    for index, (name, height) in enumerate(zip(joints, heights[1:], strict=False)):
        regions[f'Below_{name}'] = face(index, f'y > {height - 1e-6}')
        regions[f'Above_{name}'] = face(index + 1, f'y < {height + 1e-6}')
    return joined(*(box(one, low * up, 1 - (1 - high) * up) for one, low, high in layers)), regions


def held_pressure(case):
    """One that the floor's contact holds back, so that it changes nothing."""
    times = np.linspace(0, ode.PERIOD, 9)
    pressing = 0 * times if case.is_steady else -ode.from_rest(case, times)['stress']
    least = np.minimum(pressing, np.minimum(np.roll(pressing, 1), np.roll(pressing, -1)))
    assert case.is_steady or least.max() > 0
    return lambda time: np.interp(time, times, np.where(least > 1e-12, least / 2, 0))


def make_problem(folder, on, **options):
    """The model with these capabilities."""
    case, dim = ode.Case.having(on), 2 if 'axisymmetry' in on else 3
    along_y = np.diag([0.0, 1.0, 0.0][:dim])
    material = solid(
        ode.BULK,
        ([ode.BULK_ARM], [ode.BULK_TAU]),
        ode.SHEAR,
        ([ode.SHEAR_ARM], [ode.SHEAR_TAU]),
        density=1.0,
        shift=WLF(ode.START_CELSIUS, *ode.WLF_CONSTANTS),
        thermal=Thermal(case.expansion, conductivity=1.0, specific_heat=1.0),
        modulus_factor=FACTOR if case.has_factor else None,
    )
    free = ode.START_CELSIUS if case.is_warm else None
    values = material.to_law('axisymmetric' if dim == 2 else None, stress_free_celsius=free)
    term = 'dw_tl_viscoelastic' if case.is_finite else 'dw_viscoelastic'
    has_bodies, area = 'rigid bodies' in on, np.pi if dim == 2 else 1
    equations = {
        'balance': 'dw_dot.i.Top(top.mass, v, ddu) + ' * (case.has_mass and not has_bodies)
        + f'{term}.i.Omega(m.law, v, u{", T" * case.is_warm})'
        + ' + dw_maxwell_tensor.i.Omega(fibres.arms, fibres.tau, v, u)' * case.has_fibres
        + ' + dw_dot.i.Top(top.spring, v, u) = dw_surface_ltr.i.Top(drive.pull, v)'
    }
    keywords = {
        'materials': {
            'top': ({'mass': ode.MASS * along_y, 'spring': ode.SPRING * along_y},),
            'fibres': (
                {'arms': ode.FIBRE_ARM * np.diag(np.eye(3 * dim - 3)[1]), 'tau': ode.FIBRE_TAU},
            ),
            'drive': 'drive',
        },
        'functions': {
            'drive': in_time(lambda t: {'pull': ode.SPRING * case.drive(t) * along_y[:, 1:2]}),
            'floor': lambda ts, coors: coors[:, 1],
        },
        'ebcs': {'x': ('Left', {'u.0': 0.0}), 'z': ('Near', {'u.2': 0.0}) if dim == 3 else None},
    }
    lcbcs = keywords['lcbcs'] = {}
    floor = RigidBody(shape=lambda coors: coors[:, 1]) if has_bodies else 'floor'
    if has_bodies:
        plate = RigidBody(load={'y': 0}, mass=case.has_mass * ode.MASS * area)
        lcbcs['plate'] = ('Top', {'u.1': None}, None, 'attach', plate)
    mesh = block((2, 2) if dim == 2 else (1, 2, 1))
    touches = bool({'friction', 'parts that touch'} & on)
    if joints := ['bond'] * ('ties' in on) + ['gap'] * touches:
        mesh, keywords['regions'] = layered(dim, joints)
    if 'ties' in on:
        dofs = {'u.all': 'u.all'} | ({'T.0': 'T.0'} if case.is_warm else {})
        lcbcs['bond'] = tie('Below_bond', 'Above_bond', dofs)
    if touches:
        lcbcs['gap'] = between('Below_gap', 'Above_gap', 0.5 * ('friction' in on))
    if 'fluid' in on:
        equations['balance'] += f' + {OIL.format("Bottom")}'
        keywords['materials']['oil'] = 'oil'
        keywords['functions']['oil'] = fluid(held_pressure(case), np.zeros(dim))
    if {'contact', 'fluid'} & on:
        lcbcs['floor'] = ('Bottom', {'u.all': None}, None, 'contact', floor)
    elif has_bodies:
        lcbcs['floor'] = ('Bottom', {'u.1': None}, None, 'attach', floor)
    else:
        keywords['ebcs']['floor'] = ('Bottom', {'u.1': 0.0})
    if case.is_warm:
        keywords['fields'] = {'heat': ('real', 1, 'Omega', 2)}
        keywords['variables'] = {
            'T': ('unknown field', 'heat', 1, 1),
            's': ('test field', 'heat', 'T'),
        }
        keywords['ics'] = {'start': ('Omega', {'T.0': ode.START_CELSIUS})}
        if case.is_steady:
            equations['heat'] = f'{CONDUCTION} = 0'
            for name in ['Top', 'Bottom'][: 1 + touches]:
                keywords['ebcs'][f'bath_{name}'] = (name, {'T.0': case.celsius(0)})
        else:
            equations['heat'] = f'{CONDUCTION} = {ode.WARMING} * dw_integrate.i.Omega(s)'

    def record(problem, ts, variables):
        top = variables['u'].get_state_in_region(problem.domain.regions['Top'])[:, 1].mean()
        return {'top': top, 'stress': -eval_reaction(problem, 'Bottom')[1] / area}

    if 'periodic' in on:
        kind, ts = 'ts.maxwell_periodic', {'frequency': 1 / ode.PERIOD, 'n_step': 9}
    else:
        kind, ts = 'ts.maxwell', {'t1': ode.PERIOD, 'n_step': N_STEPS + 1}
    if 'damped' in on:
        ts['scheme'] = 'damped'
    if 'tolerance' in on:
        ts['tolerance'] = TOLERANCE
    if 'multigrid' in on:  # It is to solve every step.
        ts['subspace_tolerance'] = None
    return with_law(
        folder,
        values,
        equations,
        ts | {'record': record},
        kind=kind,
        mesh=curve_mesh(mesh, bent) if 'curved cells' in on else mesh,
        order=2,
        ls=('ls.multigrid' if 'multigrid' in on else 'ls.fast_direct', {}),
        newton={'verbose': False},
        options=options,
        **keywords,
    )


def check_against_the_odes(folder, on):
    case, options = ode.Case.having(on), {}
    if 'restart' in on:
        solve(make_problem(folder, on - {'periodic'}, save_restart=1))
        options['load_restart'] = str(folder / f'block.restart-{N_STEPS // 2}.h5')
    problem = make_problem(folder, on, **options)
    if 'modes' in on:
        problem.init_solvers()
        count = 1 if 'rigid bodies' in on else 3  # Its plate stays flat.
        poles, expected = problem_modes(problem, count).modes.poles, ode.pole(case)
        # The strain is uniform in only one of the modes.
        assert_allclose(poles[abs(poles - expected).argmin()], expected, rtol=1e-7)
    else:
        history = solve(problem)
        times = np.linspace(0, ode.PERIOD, len(history['top']))
        is_periodic = 'periodic' in on
        expected = ode.steady_cycle(case, times) if is_periodic else ode.from_rest(case, times)
        # In time the miss is the step's: it falls 16-fold with four times as many steps.
        allowed = 1e-7 if is_periodic else 2e-2 if case.has_mass else 1.5e-3
        allowed = min(allowed, 5 * TOLERANCE) if 'tolerance' in on else allowed
        for name, values in expected.items():
            assert_allclose(history[name], values, rtol=0, atol=allowed * np.ptp(values))
        if case.can_lift and not is_periodic:
            assert 3 < np.count_nonzero(abs(history['stress']) < 1e-9) < N_STEPS - 3
        if 'restart' in on:
            assert len(history['u']) == N_STEPS // 2
    if 'multigrid' in on:
        assert problem.get_ls().tally.n_iterations > 0


def test_the_table_has_every_pair():
    assert set(PAIRS) == set(itertools.combinations(CAPABILITIES, 2))


def check_the_pair(folder, pair):
    if PAIRS[pair] == 'yes':
        check_against_the_odes(folder, set(pair))
    else:
        with pytest.raises(ValueError) as refusal:
            check_against_the_odes(folder, set(pair))
        assert all(name in str(refusal.value) for name in pair), refusal.value


# tests/cli/test_ranks.py checks the pairs with several ranks.
@pytest.mark.long
@pytest.mark.parametrize(
    'pair',
    [
        pytest.param(one, marks=[large_strains] * (one == ('finite strain', 'anisotropy')))
        for one in PAIRS
        if 'ranks' not in one
    ],
    ids=' and '.join,
)
def test_the_pair_works_or_is_refused_by_name(tmp_path, pair):
    check_the_pair(tmp_path, pair)


@pytest.mark.long
@pytest.mark.parametrize(
    'pair',
    [
        one
        for one in PAIRS
        if 'periodic' in one and PAIRS[one] == 'yes' and not {'modes', 'ranks'} & {*one}
    ],
    ids=' and '.join,
)
def test_a_random_input_goes_with_all_that_a_cycle_does(tmp_path, pair):
    case, conf = ode.Case.having(set(pair)), make_problem(tmp_path, set(pair)).conf
    description = conf.get_raw() | {'filename_mesh': conf.filename_mesh}
    rms = np.sqrt(quad_vec(lambda hertz: abs(ode.amplitudes(case, hertz)) ** 2, 0.1, 0.6)[0])
    # Under this input, three times the RMS of the stress just takes its mean away.
    opening = -ode.steady_cycle(case, np.array([0, ode.PERIOD / 2]))['stress'].mean() / (3 * rms[1])

    def respond(level):
        return random_response(description, ([0.1, 0.6], [level**2] * 2), files=False)

    found = respond(level := 0.5 * opening if case.can_lift else 0.1)
    assert_allclose([found['top'], found['stress']], level * rms, rtol=1e-3)
    if case.can_lift:
        with pytest.warns(MaxwellWarning, match='would open some closed points'):
            respond(1.15 * opening)


@pytest.mark.long
@pytest.mark.parametrize(
    'others',
    [{'contact', 'restart'}, {'contact', 'restart', 'tolerance'}, {'periodic'}, {'modes'}]
    + [{'friction', 'restart'}, {'friction', 'periodic'}],
    ids=lambda on: ' and '.join(sorted(on)),
)
def test_all_that_can_go_together_does(tmp_path, others):
    common = {'temperature', 'axisymmetry', 'finite strain', 'inertia', 'multigrid'}
    assembly = set() if 'tolerance' in others else {'curved cells', 'ties', 'rigid bodies'}
    check_against_the_odes(tmp_path, common | others | assembly)
