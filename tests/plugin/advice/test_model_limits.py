"""Warnings of models that are used beyond what their terms, cells or data can give."""

import re
import warnings

import numpy as np
import pytest
from models import (
    LAW,
    MASS,
    WARM,
    block,
    in_time,
    layer,
    make,
    solid,
    under_temperature,
    warnings_of,
    with_law,
)

from sfepy_maxwell import MaxwellWarning
from sfepy_maxwell.host.wrapping import quiet
from sfepy_maxwell.materials import WLF, Thermal, Validity
from sfepy_maxwell.plugin.modes.run import problem_modes
from sfepy_maxwell.plugin.run.request import Request

FINITE = LAW.replace('dw_', 'dw_tl_')
HELD, NO_ARMS = {'u.all': 0.0}, ([], [])
PERIODIC = 'ts.maxwell_periodic'
ONCE = {'t1': 1.0, 'n_step': 2}


def told_by(work):
    """What a function returns, and the text of the plugin's warnings."""
    with warnings.catch_warnings(record=True) as seen, quiet():
        warnings.simplefilter('always')
        result = work()
    return result, [str(one.message) for one in seen if one.category is MaxwellWarning]


def first_mode(problem):
    """Its frequency, and the warnings."""
    with quiet():
        problem.init_solvers()
    return told_by(lambda: problem_modes(problem, 1).modes.poles[0].imag / (2 * np.pi))


def swept(problem, frequencies):
    with quiet():
        problem.init_solvers()
        run = problem.get_solver().prepare(problem, Request(save_results=False))
    return told_by(lambda: list(run.summaries(np.array(frequencies))))[1]


def number_after(words, told):
    (text,) = told
    return float(re.search(words + r' ([-+\d.e]+)', text)[1])


def held(*names):
    return {name: (name, HELD) for name in names}


# A strip of 100 x 1, with E = 2 and no Poisson ratio.
STRIP = solid(2 / 3, arms=NO_ARMS, thermal=Thermal(expansion=1e-4))
BUCKLING_STRAIN = np.pi**2 / 3e4  # With both ends clamped.


def warmed_strip(folder, share, term=WARM, ends=('Left', 'Right'), load='0', **keywords):
    return under_temperature(
        folder,
        STRIP.to_law('strain', stress_free_celsius=20),
        lambda coors, time: 20 + share * BUCKLING_STRAIN / 1e-4,
        f'{MASS} + {term} = {load}',
        {'frequency': 1e-6, 'n_step': 5},
        kind=PERIODIC,
        mesh=block((20, 1), size=(100, 1)),
        order=2,
        ebcs=held(*ends),
        newton={'i_max': 20},
        **keywords,
    )


@pytest.mark.long
@pytest.mark.parametrize('share', [0.8, 0.2, -1.0])
def test_modes_tell_where_a_thermal_preload_would_move_them(tmp_path, share):
    told = first_mode(warmed_strip(tmp_path, share))[1]
    true, none = first_mode(warmed_strip(tmp_path, share, WARM.replace('dw_', 'dw_tl_')))
    assert number_after('move to about', told) == pytest.approx(true, rel=0.04)
    assert 'dw_tl_viscoelastic' in told[0] and not none


def test_modes_tell_of_a_preload_that_buckles(tmp_path):
    assert 'would buckle' in first_mode(warmed_strip(tmp_path, 1.5))[1][0]


@pytest.mark.parametrize('share, ends', [(0.02, ('Left', 'Right')), (10.0, ('Left',))])
def test_a_small_preload_and_a_free_expansion_are_harmless(tmp_path, share, ends):
    assert not first_mode(warmed_strip(tmp_path, share, ends=ends))[1]


@pytest.mark.parametrize('kind', [PERIODIC, 'ts.maxwell'])
@pytest.mark.parametrize('term', [LAW, 'dw_lin_elastic.i.Omega(m.D, v, u)'])
def test_modes_tell_of_an_axial_force(tmp_path, kind, term):
    def column(term):
        return with_law(
            tmp_path,
            STRIP.to_law('strain') | STRIP.to_sfepy(2),
            f'dw_surface_ltr.i.Right(load.val, v) = {MASS} + {term}',
            {'frequency': 1.0, 'n_step': 5} if kind == PERIODIC else ONCE,
            kind=kind,
            mesh=block((12, 1), size=(100, 1)),
            order=2,
            materials={'load': ({'val': [[-0.4 * 2 * BUCKLING_STRAIN / 16], [0.0]]},)},
            ebcs=held('Left'),
        )

    found = number_after('move to about', first_mode(column(term))[1])
    assert found == pytest.approx(first_mode(column(FINITE))[0], rel=0.02)


def test_a_pressure_far_above_the_shear_modulus_does_not_move_enclosed_rubber(tmp_path):
    def enclosed(term):
        material = solid(1e3, arms=NO_ARMS, thermal=Thermal(expansion=1e-4))
        return under_temperature(
            tmp_path,
            material.to_law('strain', stress_free_celsius=20),
            lambda coors, time: 30.0,
            f'{MASS} + {term} = 0',
            mesh=block((4, 4)),
            order=2,
            ebcs=held('Left', 'Right', 'Bottom', 'Top'),
        )

    hertz, told = first_mode(enclosed(WARM))
    assert not told
    assert hertz == pytest.approx(first_mode(enclosed(WARM.replace('dw_', 'dw_tl_')))[0], rel=0.02)


@pytest.mark.parametrize('share', [0.3, -0.3, 0.01])
def test_a_sweep_tells_of_the_stiffness_of_its_preload(tmp_path, share):
    """A clamped strip loses about the share of its stiffness that it has of the buckling load."""
    problem = warmed_strip(
        tmp_path,
        share,
        load='dw_surface_ltr.i.Top(load.val, v)',
        materials={'load': 'shake'},
        functions={'shake': in_time(lambda t: {'val': [[0], [1e-10 * np.sin(2e-6 * np.pi * t)]]})},
    )
    told = swept(problem, [1e-6, 2e-6])
    if abs(share) > 0.1:
        assert number_after('by about', told) == pytest.approx(-100 * share, rel=0.1)
    else:
        assert not told


MEASURED = solid(valid=Validity(seconds=(1e-3, 1.0)), shift=WLF(20, 8.0, 100))


def sides(told):
    return [re.search(r'valid.seconds.*data at (\w+) times', text)[1] for text in told]


def sheared(folder, ts, base=0.01, term=LAW, **keywords):
    values = {'m': (MEASURED.to_law('strain'),)}
    top = {'top': ('Top', {'u.0': 0.0})}
    return layer(folder, term, ts, base, materials=values, ebcs=top, **keywords)


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
@pytest.mark.parametrize('term', [LAW, FINITE])
@pytest.mark.parametrize('end, expected', [(1e4, ['longer']), (2.0, []), (1e-6, ['shorter'])])
def test_a_run_far_outside_the_measured_times_is_told_so(tmp_path, kind, term, end, expected):
    ts = {'t0': 0.0, 't1': end, 'n_step': 4, 'quasistatic': True}
    assert sides(warnings_of(sheared(tmp_path, ts, term=term, kind=kind))[1]) == expected


def test_a_long_run_is_told_so_though_its_steps_miss_the_load(tmp_path):
    told = warnings_of(sheared(tmp_path, {'t1': 1e6, 'n_step': 3}, base=0.0))[1]
    assert sides(told) == ['longer']


def test_a_relaxed_start_and_a_tiny_step_stay_within_the_measured_times(tmp_path):
    assert not warnings_of(sheared(tmp_path, ONCE | {'initial_state': 'relaxed'}))[1]
    ts = {'times': np.r_[0, np.geomspace(1e-9, 1, 10)]}
    assert not warnings_of(sheared(tmp_path, ts, lambda time: 0.01 * (time > 0)))[1]


@pytest.mark.parametrize('omega, expected', [(5.0, []), (1e5, ['shorter'])])
def test_many_cycles_are_judged_by_their_frequency(tmp_path, omega, expected):
    """The slow ones last 25 times the longest time, and the fast ones longer than the shortest."""
    ts = {'t1': 125 / omega, 'n_step': 161, 'initial_state': 'relaxed'}
    problem = sheared(tmp_path, ts, lambda time: 0.01 + 0.001 * np.sin(omega * time))
    assert sides(warnings_of(problem)[1]) == expected


@pytest.mark.parametrize('term', [LAW, FINITE])
def test_a_sweep_far_outside_the_measured_times_is_told_so(tmp_path, term):
    def problem():
        ts, base = {'frequency': 1.0, 'n_step': 5}, lambda t: 0.01 + 1e-3 * np.sin(2 * np.pi * t)
        return sheared(tmp_path, ts, base, term, kind=PERIODIC)

    assert not swept(problem(), [0.1, 200.0])
    assert sides(swept(problem(), [1e-4, 1e-3, 1.0, 1e5])) == ['longer', 'shorter']


@pytest.mark.parametrize('celsius, expected', [(20, []), (120, ['longer']), (-25, ['shorter'])])
def test_the_measured_times_move_with_the_temperature(tmp_path, celsius, expected):
    def problem(inertia, **keywords):
        return under_temperature(
            tmp_path,
            MEASURED.to_law('strain') | {'rho': 1e-2},
            lambda coors, time: celsius,
            f'{inertia}{WARM} = 0',
            ebcs=held('Bottom') | {'top': ('Top', {'u.1': 1e-3})},
            **keywords,
        )

    assert sides(warnings_of(problem('', ts=ONCE))[1]) == expected
    assert sides(first_mode(problem(f'{MASS} + '))[1]) == expected


@pytest.mark.parametrize('kind', ['ts.maxwell', None])
@pytest.mark.parametrize('first, second', [(LAW, LAW), (FINITE, FINITE), (LAW, FINITE)])
@pytest.mark.parametrize('start, count', [(0.49, 0), (0.24, 2)])
def test_whole_materials_on_the_same_cells_are_told_of(tmp_path, kind, first, second, start, count):
    problem = with_law(
        tmp_path,
        solid().to_law('strain'),
        f'{first.replace("Omega", "A")} + {second.replace("Omega", "B")} = 0',
        ONCE,
        kind=kind,
        mesh=block((4, 2)),
        regions={'A': 'vertices in x < 0.51', 'B': f'vertices in x > {start}'},
        ebcs=held('Left'),
    )
    told = warnings_of(problem)[1]
    assert number_after('overlap in', told) == count if count else not told


def loaded(folder, mesh, order, ebcs, traction, term=LAW, plane='strain', bulk=2.2, **keywords):
    """The largest displacement along a traction on the top, and the warnings."""
    problem = with_law(
        folder,
        solid(bulk, arms=NO_ARMS).to_law(plane if mesh.dim == 2 else None),
        f'{term} = dw_surface_ltr.i.Top(load.val, v)',
        keywords.pop('ts', ONCE),
        mesh=mesh,
        order=order,
        materials={'load': ({'val': np.array(traction)[:, None]},)},
        ebcs=ebcs,
        newton={'i_max': 20, 'eps_a': 1e-16},
        **keywords,
    )
    result, told = warnings_of(problem)
    u = result['u'][-1].reshape(-1, mesh.dim)
    return np.abs(u[:, np.abs(traction).argmax()]).max(), told


@pytest.mark.parametrize(
    'shape, simplex, keywords',
    [
        ((5, 2), False, {}),
        ((5, 2), False, {'term': FINITE}),
        ((5, 2), False, {'kind': None}),
        ((5, 2), False, {'plane': 'axisymmetric'}),
        ((5, 2, 1), False, {}),
        ((20, 2), True, {'plane': 'stress'}),
        ((40, 1), True, {}),
        ((10, 1, 1), True, {}),
        ((40, 4), False, {}),
        ((80, 8), True, {}),
    ],
)
def test_cells_of_order_1_are_told_of_where_they_lock_in_bending(
    tmp_path, shape, simplex, keywords
):
    size, traction = (10, 1, 1)[: len(shape)], (0, 1e-7, 0)[: len(shape)]
    (sag, told), (true, none) = (
        loaded(tmp_path, block(shape, cut, size), order, held('Right'), traction, **keywords)
        for order, cut in [(1, simplex), (2, False)]
    )
    assert not 1.1 < true / sag < 1.5 and not none
    assert ['lock in bending' in text for text in told] == [True] * int(true / sag > 1.5)


@pytest.mark.parametrize('simplex', [False, True])
@pytest.mark.parametrize('traction', [(1e-3, 0), (0, 1e-4)])
def test_flat_cells_in_shear_or_compression_do_not_lock(tmp_path, simplex, traction):
    ebcs = held('Bottom') | {'top': ('Top', {f'u.{traction.index(0)}': 0.0})}
    mesh = block((4, 2), simplex, (20, 1))
    assert not loaded(tmp_path, mesh, 1, ebcs, traction, bulk=2.2 if simplex else 1e3)[1]


@pytest.mark.parametrize('order', [1, 2])
def test_a_strip_that_heat_curls_is_told_only_of_cells_that_lock(tmp_path, order):
    problem = under_temperature(
        tmp_path,
        STRIP.to_law('strain', stress_free_celsius=20),
        lambda coors, time: 10 + 20 * coors[:, 1],
        ts=ONCE | {'initial_state': 'relaxed'},
        mesh=block((5, 1), size=(50, 1)),
        order=order,
        ebcs=held('Left'),
    )
    assert ['lock in bending' in text for text in warnings_of(problem)[1]] == [True] * (2 - order)


def test_vibrations_of_cells_that_lock_are_told_of(tmp_path):
    def beam(kind, ts):
        return with_law(
            tmp_path,
            STRIP.to_law('strain'),
            f'{MASS} + {LAW} = dw_surface_ltr.i.Top(load.val, v)',
            ts,
            kind=kind,
            mesh=block((5, 1), size=(10, 1)),
            materials={'load': 'shake'},
            functions={
                'shake': in_time(lambda t: {'val': [[0], [1e-7 * np.sin(np.pi * t / 500)]]})
            },
            ebcs=held('Left'),
        )

    cycle = {'frequency': 1e-3, 'n_step': 5}
    for told in (
        first_mode(beam(PERIODIC, cycle))[1],
        swept(beam(PERIODIC, cycle), [1e-3]),
        warnings_of(beam('ts.maxwell', {'t1': 500.0, 'n_step': 41}))[1],
    ):
        assert ['lock in bending' in text for text in told] == [True]


EDGE = {'u.1': 0.0}
QUARTER = {'x': ('Left', {'u.0': 0.0}), 'z': ('Near', {'u.2': 0.0})}
SHEETS = {
    'clamped strip': ((12, 1), (100, 1), held('Left', 'Right'), {}, 1.0),
    'stationary strip': ((12, 1), (100, 1), held('Left', 'Right'), {'kind': None}, 1.0),
    'disc': ((12, 1), (50, 1), {'rim': ('Right', EDGE)}, {'plane': 'axisymmetric'}, 1.5),
    'plate': (
        (6, 1, 6),
        (30, 1, 30),
        QUARTER | {'a': ('Right', EDGE), 'b': ('Far', EDGE)},
        {},
        2.0,
    ),
}


def sagging(folder, shape, size, ebcs, keywords, sag, term=LAW):
    """Under the load at which the linear sag is this."""

    def under(load, term):
        traction = (0, load, 0)[: len(shape)]
        return loaded(folder, block(shape, size=size), 2, ebcs, traction, term, **keywords)

    return under(1e-12 * sag / under(1e-12, LAW)[0], term)


@pytest.mark.parametrize('name', SHEETS)
def test_a_missing_membrane_stress_is_told_of_where_it_matters(tmp_path, name):
    *model, scale = SHEETS[name]
    assert not sagging(tmp_path, *model, 0.15 * scale)[1]
    sag, told = sagging(tmp_path, *model, 0.45 * scale)
    true, none = sagging(tmp_path, *model, 0.45 * scale, FINITE)
    assert number_after('add about', told) == pytest.approx(100 * (sag / true - 1), rel=0.35)
    assert 'membrane' in told[0] and 'dw_tl_viscoelastic' in told[0] and not none


@pytest.mark.parametrize('shape, size', [((4, 1), (100, 1)), ((4, 1, 2), (100, 1, 50))])
def test_a_cantilever_that_sags_by_ten_times_its_thickness_has_no_membrane(tmp_path, shape, size):
    assert not sagging(tmp_path, shape, size, held('Left'), {}, 10.0)[1]


@pytest.mark.parametrize('kind', ['ts.maxwell', PERIODIC])
def test_a_membrane_stress_is_found_in_a_short_pulse(tmp_path, kind):
    """The strip sags by its thickness, for a fiftieth of the time."""

    def pulse(time):
        return {'val': [[0], [6.4e-7 * np.cos(np.pi * (time - 0.31)) ** 500]]}

    problem = make(
        tmp_path,
        f'{LAW} = dw_surface_ltr.i.Top(load.val, v)',
        {'n_step': 201} | ({'frequency': 1.0} if kind == PERIODIC else {'t1': 1.0}),
        kind=kind,
        mesh=block((12, 1), size=(100, 1)),
        order=2,
        materials={'m': (STRIP.to_law('strain'),), 'load': 'pulse'},
        functions={'pulse': in_time(pulse)},
        ebcs=held('Left', 'Right'),
    )
    assert ['membrane' in text for text in warnings_of(problem)[1]] == [True]
