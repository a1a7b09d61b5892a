"""Damped modes against closed forms, against dense algebra, and against runs in time."""

import numpy as np
import pytest
import scipy.linalg
from expected import may_warn
from models import (
    CONDUCTION,
    DYNAMIC,
    ELASTIC,
    LAW,
    MASS,
    RHO,
    WARM,
    block,
    conducting,
    layer,
    make,
    moving,
    solid,
    solve,
    under_temperature,
    with_law,
)
from numpy.polynomial import Polynomial
from rubber import FINITE, part, rollers, rubber
from sfepy.discrete.fem.periodic import match_y_line

from sfepy_maxwell import MaxwellWarning, eval_reaction, eval_stress
from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.materials import WLF, Thermal
from sfepy_maxwell.numerics.frequency.cycle import harmonics_of
from sfepy_maxwell.numerics.modes import solver as modes_solver
from sfepy_maxwell.plugin.modes.run import problem_modes

pytestmark = pytest.mark.filterwarnings('ignore:.*(Poisson ratio gets|even a rigid turn)')

WHOLE = f'{MASS} + {LAW} = 0'
WALL = {'wall': ('Left', {'u.all': 0.0})}
PERIODIC = {'kind': 'ts.maxwell_periodic', 'ts': {'frequency': 0.3, 'n_step': 9}}


def modes_of(problem, count, centre=0.0):
    with quiet():
        problem.init_solvers()
        return problem_modes(problem, count, centre)


def poles_of(problem, count, centre=0.0):
    return modes_of(problem, count, centre).modes.poles


def wave_poles(wavenumbers, long_term, moduli, taus, count, factor=1):
    """The oscillating roots of rho s^2 + k^2 G(s) = 0, of smallest size."""
    arms = [Polynomial([1, tau]) for tau in taus]
    common = np.prod([Polynomial([1]), *arms])
    modulus = long_term * common + sum(
        Polynomial([0, one * tau]) * (common // arm)
        for one, tau, arm in zip(moduli, taus, arms, strict=True)
    )
    roots = np.concatenate(
        [(Polynomial([0, 0, RHO]) * common + factor * k**2 * modulus).roots() for k in wavenumbers]
    )
    roots = roots[roots.imag > 1e-3 * np.abs(roots)]
    return roots[np.argsort(np.abs(roots))][:count]


def sheared(folder, material, cells=16, **keywords):
    """A layer on a fixed base, which can only shear, and alike along its length."""
    return layer(
        folder,
        f'{MASS} + {LAW}',
        keywords.pop('ts', None),
        mesh=block((1, cells), size=(0.01, 1)),
        order=4,
        materials={
            'm': (material.to_law('strain', locking_free=False),),
            **keywords.pop('materials', {}),
        },
        **keywords,
    )


LAYER = np.pi * (np.arange(40) + 0.5)


@pytest.mark.parametrize(
    'long_term, moduli, taus',
    [
        (1.0, [], []),
        (1.0, [1e-3], [1.0]),
        (1.0, [1.5, 0.5, 3.0], [0.2, 1.5, 1e-3]),
        (1.0, [30.0], [0.05]),
        (1.0, [1000.0], [0.001798]),  # The first mode has 99.9% of critical damping.
        (0.0, [1.0], [0.455]),  # A fluid, whose first mode has 99%.
        (0.0, [1.0], [0.05]),  # Its first five only flow.
        (1.0, np.full(20, 0.5), np.geomspace(1e-2, 1e2, 20)),
    ],
)
def test_a_sheared_layer_meets_its_closed_form(tmp_path, long_term, moduli, taus):
    count = 1 if 1000 in moduli else 4
    problem = sheared(tmp_path, solid(50, long_term=long_term, arms=(moduli, taus)), 24)
    poles = poles_of(problem, count)
    if len(taus) < 9:
        assert poles == pytest.approx(wave_poles(LAYER, long_term, moduli, taus, count), rel=1e-6)
    products = np.multiply.outer(poles, taus)
    wavenumbers = np.sqrt(-RHO * poles**2 / (long_term + products / (1 + products) @ moduli))
    first = np.abs(LAYER - wavenumbers[0]).argmin()
    assert wavenumbers == pytest.approx(LAYER[first : first + count], rel=1e-6)


@pytest.mark.parametrize('moduli, taus', [([], []), ([1.5, 0.5], [0.2, 1.5]), ([700.0], [9e-4])])
def test_a_free_bar_has_no_rigid_mode(tmp_path, moduli, taus):
    """With no Poisson ratio, its modulus is twice the shear modulus."""
    material = solid(2 / 3, (np.multiply(moduli, 2 / 3), taus), arms=(moduli, taus))
    count = 1 if len(taus) == 1 else 5
    problem = with_law(
        tmp_path,
        material.to_law('strain'),
        WHOLE,
        mesh=block((24, 1), size=(1, 0.01)),
        order=4,
        ebcs={'flat': ('Omega', {'u.1': 0.0})},
    )
    expected = wave_poles(np.pi * np.arange(1, 30), 1, material.shear.moduli, taus, count, 2)
    assert poles_of(problem, count) == pytest.approx(expected, rel=1e-6)


def dense_poles(problem, terms):
    """All oscillating poles, from SfePy's matrices, with the velocity and each arm as unknowns."""
    with quiet():
        problem.get_initial_state()
        problem.time_update()

    def matrix(expression):
        with quiet():
            return problem.evaluate(
                expression, mode='weak', dw_mode='matrix', ebcs=problem.ebcs
            ).toarray()

    mass, damping, stiffness = (matrix(terms[name]) for name in 'MCK')
    size, arms = len(mass), [(matrix(expression), tau) for expression, tau in terms['arms']]
    unit, whole = np.eye(size), np.zeros((2 + len(arms), 2 + len(arms), size, size))
    whole[0, 1] = unit
    whole[1] = -np.linalg.solve(mass, np.array([stiffness, damping, *(one for one, _ in arms)]))
    for index, (_, tau) in enumerate(arms, start=2):
        whole[index, 1], whole[index, index] = unit, -unit / tau
    poles = scipy.linalg.eigvals(whole.swapaxes(1, 2).reshape(len(whole) * size, -1))
    poles = poles[(poles.imag > 1e-5 * np.abs(poles)) & (np.abs(poles) > 1e-4)]
    return poles[np.argsort(np.abs(poles))]


@pytest.mark.parametrize('seed', [*range(12), 121, 136, 184, 232])
@pytest.mark.parametrize('dense_size', [900, 150])
@may_warn('lock in bending')
def test_random_models_have_the_modes_of_the_dense_problem(tmp_path, monkeypatch, seed, dense_size):
    """Two materials, perhaps fluids, and a dashpot. The small size forces iterations."""
    monkeypatch.setattr(modes_solver, 'DENSE_SIZE', dense_size)
    rng, shape = np.random.default_rng(seed), [(4, 3), (2, 2, 2), (4, 2)][seed % 3]
    dim, materials, arms, terms = len(shape), {}, [], []
    for region in ('A', 'B'):
        count, scale = rng.integers(1, 4), 10 ** rng.uniform(-1, 1)
        kappa, tau = scale * 10 ** rng.uniform(-1, 1.3, count), 10 ** rng.uniform(-1.7, 0.5, count)
        values = {'lam': 2 * scale, 'mu': scale * (rng.random() > 0.2), 'kappa': kappa, 'tau': tau}
        materials[region.lower()] = (values | {f'k{i}': one for i, one in enumerate(kappa)},)
        name = region.lower()
        terms.append(f'dw_maxwell.i.{region}({name}.kappa, {name}.tau, v, u)')
        arms += [
            (f'dw_dev_elastic.i.{region}({name}.k{i}, v, u)', one) for i, one in enumerate(tau)
        ]
    stiffness = ' + '.join(
        f'dw_lin_elastic_iso.i.{r}({r.lower()}.lam, {r.lower()}.mu, v, u)' for r in 'AB'
    )
    materials['pot'] = ({'c': rng.choice([0, 0.1, 2, 30])},)

    def problem(equation, kind):
        return make(
            tmp_path,
            f'{equation} = 0',
            kind=kind,
            mesh=block(shape, simplex=seed % 4 == 3),
            order=1 + (seed % 3 == 2),
            regions={'A': 'vertices in x < 0.51', 'B': 'vertices in x > 0.49'},
            materials=materials,
            ebcs=WALL if seed % 5 else {},
        )

    dashpot = 'dw_dot.i.Right(pot.c, v, {})'
    parts = {'M': MASS.replace('ddu', 'u'), 'C': dashpot.format('u'), 'K': stiffness, 'arms': arms}
    expected = dense_poles(
        problem(' + '.join([*terms, stiffness, parts['C'], parts['M']]), None), parts
    )
    whole = ' + '.join([MASS, dashpot.format('du'), stiffness, *terms])
    count = min(int(rng.integers(3, 13)), len(expected))
    assert poles_of(problem(whole, 'ts.maxwell'), count) == pytest.approx(
        expected[:count], rel=1e-7
    )
    centre = abs(expected[min(len(expected) - 1, 4 * dim + 6)])
    nearest = expected[np.sort(np.argsort(np.abs(expected - 1j * centre))[:3])]
    assert poles_of(problem(whole, 'ts.maxwell'), 3, centre) == pytest.approx(nearest, rel=1e-7)


def cube(folder, **keywords):
    return with_law(
        folder,
        solid(arms=([0.3], [0.3])).to_law(),
        WHOLE,
        mesh=block((3, 3, 3)),
        order=2,
        **keywords,
    )


@pytest.mark.long
def test_the_multiple_modes_of_a_free_cube_all_appear_and_differ(tmp_path):
    found = modes_of(cube(tmp_path), 14)
    poles, shapes = found.modes.poles, found.modes.shapes
    starts = np.flatnonzero(np.abs(np.diff(poles, prepend=0)) > 1e-7)
    assert list(np.diff(starts))[:4] == [2, 3, 3, 2]
    gram = np.abs(shapes.conj() @ (found.context.system.mass @ shapes.T))
    assert np.abs(gram[:2, :2] - np.diag(gram.diagonal()[:2])).max() < 1e-6 * gram[0, 0]
    assert np.linalg.matrix_rank(shapes, 1e-3) == 14 and found.modes.residuals.max() <= 1e-6
    assert poles_of(cube(tmp_path), 1) == pytest.approx(poles[:1], rel=1e-9)


@pytest.mark.long
def test_modes_near_a_frequency_are_those_of_the_whole_list(tmp_path):
    def light():
        values = solid(arms=([0.05], [0.3])).to_law('strain')
        return with_law(tmp_path, values, WHOLE, mesh=block((10, 7)), order=2, ebcs=WALL)

    every = poles_of(light(), 32)
    centre = every[24].imag
    nearest = every[np.sort(np.argsort(np.abs(every - 1j * centre))[:5])]
    assert poles_of(light(), 5, centre) == pytest.approx(nearest, rel=1e-8)


def test_a_free_decay_shows_the_first_mode(tmp_path):
    def plucked(ts):
        return layer(
            tmp_path,
            DYNAMIC,
            ts,
            mesh=block((1, 3)),
            order=2,
            functions={'kick': lambda coors, ic=None: 0.01 * np.sin(np.pi / 2 * coors[:, 1])},
            ics={'kick': ('Omega', {'du.0': 'kick'})},
        )

    pole = poles_of(plucked(None), 1)[0]
    result = solve(plucked({'t1': 24.0, 'n_step': 1201}))
    tail = result['u'][750::25, ::2].sum(axis=1)
    # A linear recurrence has the roots exp(s dt): the mode's two, and one of relaxation.
    weights = np.linalg.lstsq(np.c_[tail[2:-1], tail[1:-2], tail[:-3]], tail[3:])[0]
    roots = np.roots(np.r_[1, -weights])
    assert np.log(roots[roots.imag.argmax()]) / 0.5 == pytest.approx(pole, rel=3e-4)


@pytest.mark.parametrize('bulk', [50.0, np.inf])
@pytest.mark.parametrize('cells', [2, 7])
def test_the_mixed_form_has_the_modes_of_its_dense_problem(tmp_path, bulk, cells):
    values = solid(bulk, arms=([], [])).to_sfepy(2, mixed=True)
    problem = make(
        tmp_path,
        {
            'balance': f'{MASS} + {ELASTIC} + dw_dot.i.Omega(pot.c, v, du)'
            ' - dw_stokes.i.Omega(v, p) = 0',
            'volume': '- dw_stokes.i.Omega(u, q) - dw_dot.i.Omega(m.compressibility, q, p) = 0',
        },
        mesh=block((cells, cells)),
        order=2,
        fields={'pressure': ('real', 1, 'Omega', 1)},
        variables={'p': ('unknown field', 'pressure', 1), 'q': ('test field', 'pressure', 'p')},
        materials={'m': (values,), 'pot': ({'c': 0.6},)},
        ebcs=WALL,
    )
    found = modes_of(problem, 6)
    system, constraints = found.context.system, found.context.supports.constraints
    mass, stiffness = (constraints.reduce(one).toarray() for one in (system.mass, system.stiffness))
    squares = np.sort(1 / np.sort(np.linalg.eigvals(np.linalg.solve(stiffness, mass)).real)[-6:])
    assert found.modes.poles == pytest.approx(-0.15 + 1j * np.sqrt(squares - 0.15**2), rel=1e-8)
    pole, shape = found.modes.poles[0], found.modes.shapes[0]
    inertia = constraints.transpose @ ((pole**2 + 0.3 * pole) * system.mass @ shape)
    assert constraints.transpose @ (system.stiffness @ shape) == pytest.approx(
        -inertia, abs=1e-4 * np.abs(inertia).max()
    )


def test_slip_and_periodic_conditions(tmp_path):
    """Between sliding walls the lowest mode is a plane wave, and around a ring each comes twice."""
    values = solid().to_law('strain')
    strip = {'mesh': block((16, 1), size=(1, 0.01)), 'order': 4}
    walls = {
        face: (face, {'u.all': None}, None, 'slip') for face in ('Left', 'Right', 'Top', 'Bottom')
    }
    expected = wave_poles(np.pi * np.arange(1, 9), 5, [2, 2 / 3], [0.2, 1.5], 4)
    assert poles_of(with_law(tmp_path, values, WHOLE, lcbcs=walls, **strip), 3) == pytest.approx(
        expected[:3], rel=1e-6
    )
    ring = with_law(
        tmp_path,
        values,
        WHOLE,
        ebcs={'flat': ('Omega', {'u.1': 0.0})},
        epbcs={'ring': (['Left', 'Right'], {'u.0': 'u.0'}, 'match')},
        functions={'match': match_y_line},
        **strip,
    )
    assert poles_of(ring, 4) == pytest.approx(expected[[1, 1, 3, 3]], rel=1e-6)


def test_a_long_cylinder_breathes_at_the_zeros_of_bessels_function(tmp_path):
    problem = with_law(
        tmp_path,
        solid().to_law('axisymmetric'),
        WHOLE,
        mesh=block((16, 1), size=(1, 0.01)),
        order=4,
        ebcs={'flat': ('Omega', {'u.1': 0.0}), 'wall': ('Right', {'u.0': 0.0})},
    )
    expected = wave_poles([3.8317059702, 7.0155866698, 10.1734681351], 5, [2, 2 / 3], [0.2, 1.5], 3)
    assert poles_of(problem, 3) == pytest.approx(expected, rel=1e-6)


def test_a_rigid_mass_on_a_massless_mount_has_only_its_own_modes(tmp_path):
    problem = with_law(
        tmp_path,
        solid().to_law('strain'),
        f'{RHO} * dw_spread_mass.i.Top(v, ddu) + {LAW} = 0',
        mesh=block((6, 9), size=(3, 1)),
        order=2,
        ebcs={'base': ('Bottom', {'u.all': 0.0}), 'flat': ('Omega', {'u.0': 0.0})},
        lcbcs={'plate': ('Top', {'u.1': None}, None, 'integral_mean_value')},
    )
    with pytest.warns(MaxwellWarning, match='3 modes were asked for, but only 1 oscillate;'):
        assert poles_of(problem, 3) == pytest.approx(
            wave_poles([3**0.5], 5, [2, 2 / 3], [0.2, 1.5], 1)
        )


SHIFTED = solid(shift=WLF(20, 8.86, 101.6), thermal=Thermal(1e-4, 1.0, 1.0))


@pytest.mark.long
def test_a_temperature_field_gives_the_modes_of_its_relaxation_times(tmp_path):
    """The cells are so many that the times are held at the points in both."""
    values, common = (
        SHIFTED.to_law('strain', stress_free_celsius=20),
        {'mesh': block((5, 4)), 'order': 2},
    )
    given = under_temperature(
        tmp_path,
        values,
        lambda x, _: 10 + 25 * x[:, 0],
        f'{MASS} + {WARM} = 0',
        ebcs=WALL,
        **common,
    )
    found = modes_of(given, 5)
    system, constraints = found.context.system, found.context.supports.constraints
    for pole, shape in zip(found.modes.poles, found.modes.shapes, strict=True):
        ((_, arms),) = system.arms.matrix(lambda tau, s=pole: s * tau / (1 + s * tau))
        forces = [
            constraints.transpose @ (one @ shape)
            for one in (system.stiffness + arms, pole**2 * system.mass)
        ]
        assert np.abs(sum(forces)).max() < 1e-3 * np.abs(forces[1]).max()
        assert abs(
            shape @ ((system.stiffness + arms + pole**2 * system.mass) @ shape)
        ) < 1e-7 * abs(pole**2 * shape @ (system.mass @ shape))
    hot = {'cold': ('Left', {'T.0': 10.0}), 'hot': ('Right', {'T.0': 35.0})}
    for solver in ({}, PERIODIC):
        unknown = conducting(
            tmp_path, values, f'{MASS} + {WARM} = 0', ebcs=WALL | hot, **common, **solver
        )
        assert poles_of(unknown, 5) == pytest.approx(found.modes.poles, rel=1e-8)
    uniform = under_temperature(
        tmp_path, values, lambda *_: 28.0, f'{MASS} + {WARM} = 0', ebcs=WALL, **common
    )
    shifted = with_law(
        tmp_path, SHIFTED.at_temperature(28).to_law('strain'), WHOLE, ebcs=WALL, **common
    )
    assert poles_of(uniform, 5) == pytest.approx(poles_of(shifted, 5), rel=1e-8)


@pytest.mark.parametrize('solver', [{}, PERIODIC])
def test_a_preload_at_finite_strain_sets_the_stiffness(tmp_path, solver):
    """A mass hangs on a rubber bar, and stretches it to twice its length."""
    values = rubber(bulk=5e6).to_law()
    problem = part(
        tmp_path,
        values,
        equation=f'dw_dot.i.Top(lid.m, v, ddu) + {FINITE} = dw_surface_ltr.i.Top(load.f, v)',
        cells=1,
        ebcs=rollers(values),
        lcbcs={'plate': ('Top', {'u.1': None}, None, 'integral_mean_value')},
        materials={
            'load': ({'f': [[0.0], [0.875], [0.0]]},),
            'lid': ({'m': np.diag([0, RHO, 0])},),
        },
        **solver,
    )
    assert poles_of(problem, 1) == pytest.approx(
        wave_poles([1.25**0.5], 0.5, [0.5], [1], 1), rel=1e-5
    )


def test_the_shares_of_the_damping_are_how_each_region_moves_the_decay_rate(tmp_path):
    def found(left, right, pot):
        materials = {
            'a': (solid(arms=([left], [0.5])).to_law('strain'),),
            'b': (solid(arms=([], []), loss_factor=right).to_law('strain'),),
            'pot': ({'c': pot},),
        }
        problem = make(
            tmp_path,
            f'{MASS} + dw_viscoelastic.i.A(a.law, v, u) + dw_viscoelastic.i.B(b.law, v, u)'
            ' + dw_dot.i.Right(pot.c, v, du) = 0',
            mesh=block((4, 2)),
            regions={'A': 'vertices in x < 0.51', 'B': 'vertices in x > 0.49'},
            materials=materials,
            ebcs=WALL,
        )
        return modes_of(problem, 3)

    sizes = np.array([3e-4, 2e-4, 1e-4])
    whole = found(*sizes)
    for name, alone in zip(['A', 'B', 'Right'], np.diag(sizes), strict=True):
        assert whole.shares[name] == pytest.approx(
            found(*alone).modes.poles.real / whole.modes.poles.real, abs=1e-3
        )


@pytest.mark.long
@pytest.mark.parametrize('moduli, taus', [([], []), ([1.5, 0.5], [0.2, 1.5])])
@pytest.mark.parametrize('loss', [0.01, 1.0])
def test_a_constant_loss_factor_multiplies_the_moduli_and_adds_no_mode(
    tmp_path, moduli, taus, loss
):
    poles = poles_of(sheared(tmp_path, solid(50, arms=(moduli, taus), loss_factor=loss)), 4)
    products = np.multiply.outer(poles, taus)
    modulus = (1 + 1j * loss) * (1 + products / (1 + products) @ moduli)
    assert np.sqrt(-RHO * poles**2 / modulus) == pytest.approx(LAYER[:4], rel=1e-6)
    assert np.abs(poles / wave_poles(LAYER, 1, moduli, taus, 4) - 1).max() < loss


@pytest.mark.parametrize('is_warm', [False, True])
def test_a_constant_loss_factor_in_a_periodic_state(tmp_path, is_warm):
    material, omega = solid(loss_factor=0.3), 0.6 * np.pi
    keywords = {
        'ebcs': {
            'flat': ('Omega', {'u.1': 0.0}),
            'base': ('Bottom', {'u.0': 0.0}),
            'top': ('Top', {'u.0': 'top'}),
        },
        'functions': {'top': moving(lambda time: 0.02 + 0.01 * np.cos(omega * time))},
        **PERIODIC,
    }
    values = material.to_law('strain')
    problem = (
        under_temperature(tmp_path, values, lambda *_: 20.0, **keywords)
        if is_warm
        else with_law(tmp_path, values, **keywords)
    )
    result = solve(
        problem,
        lambda problem, *_: {
            'force': eval_reaction(problem, 'Top')[0],
            'stress': eval_stress(problem, [[0.5, 0.5]])[0, 3],
        },
    )
    modulus = (1 + 0.3j) * solid().complex_modulus(0.3)
    assert material.complex_modulus([0, 0.3]) == pytest.approx([1, modulus])
    for key in ('force', 'stress'):
        assert harmonics_of(result[key][:-1])[:2] == pytest.approx([0.02, 0.01 * modulus])
    assert result['dissipated'][-1] == pytest.approx(np.pi * 1e-4 * modulus.imag)
    assert np.abs(result['balance']).max() < 1e-15


def test_a_loss_factor_is_refused_where_it_has_no_meaning(tmp_path):
    material = solid(loss_factor=0.1, thermal=Thermal(0, 1, 1))
    values = material.to_law('strain')
    for kind in ('ts.maxwell', 'ts.simple', 'ts.adaptive'):
        with pytest.raises(ValueError, match="no meaning in time.*Use 'ts.maxwell_periodic'"):
            solve(with_law(tmp_path, values, kind=kind, ebcs=WALL))
    with pytest.raises(ValueError, match='dw_tl_viscoelastic does not support a constant loss'):
        solve(part(tmp_path, values, ebcs=WALL, **PERIODIC))
    heat = f'{CONDUCTION} = dw_viscoelastic_heat.i.Omega(m.law, s, u)'
    with pytest.raises(ValueError, match='dw_viscoelastic_heat does not support a constant loss'):
        solve(conducting(tmp_path, values, heat=heat, ebcs=WALL, **PERIODIC))
    with pytest.raises(ValueError, match='would ignore the loss_factor'):
        material.to_sfepy(2)


def test_what_has_no_modes_is_refused_by_name(tmp_path):
    cases = {
        'need a mass': make(tmp_path, ebcs=WALL),
        'not ts.simple': make(tmp_path, kind='ts.simple'),
        'dw_tl_he_neohook.i.Omega is nonlinear': make(
            tmp_path, f'{DYNAMIC} + dw_tl_he_neohook.i.Omega(m.rho, v, u) = 0'
        ),
        'nothing that has a mass can move': make(
            tmp_path, f'{DYNAMIC} = 0', ebcs={'all': ('Omega', {'u.all': 0.0})}
        ),
        'modes do not support dw_dot.i.Omega': make(
            tmp_path,
            {
                'balance': f'{DYNAMIC} - dw_stokes.i.Omega(v, p) = 0',
                'flow': 'dw_dot.i.Omega(q, dp/dt) + dw_laplace.i.Omega(q, p) = 0',
            },
            fields={'pressure': ('real', 1, 'Omega', 1)},
            variables={
                'p': ('unknown field', 'pressure', 1, 1),
                'q': ('test field', 'pressure', 'p'),
            },
        ),
    }
    for message, problem in cases.items():
        with pytest.raises(ValueError, match=message):
            modes_of(problem, 2)


def test_a_description_that_changes_in_time_is_taken_at_its_end_with_a_warning(tmp_path):
    held = {'held': ('Right', [(-1, 0.5)], {'u.all': 0.0})}
    with pytest.warns(MaxwellWarning, match='the modes are those of the end'):
        poles = poles_of(make(tmp_path, f'{DYNAMIC} = 0', ebcs=WALL | held), 3)
    assert poles == pytest.approx(poles_of(make(tmp_path, f'{DYNAMIC} = 0', ebcs=WALL), 3))


@pytest.mark.parametrize('plane', ['strain', 'axisymmetric'])
@pytest.mark.parametrize('region', ['Top', 'Omega'])
def test_a_spread_mass_is_its_total(tmp_path, plane, region):
    problem = with_law(
        tmp_path,
        solid().to_law(plane),
        f'dw_spread_mass.i.{region}(load.mass, v, ddu) + {LAW} = 0',
        mesh=block((3, 2), size=(3, 2)),
        materials={'load': ({'mass': 7.0},)},
        ics={'falling': ('Omega', {'du.1': 0.01})},
        ebcs={'flat': ('Omega', {'u.0': 0.0})},
        ts={'t1': 0.1, 'n_step': 2},
    )
    assert solve(problem)['kinetic'][0] == pytest.approx(7.0 * 0.01**2 / 2)
