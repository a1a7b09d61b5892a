"""What users' programs and files rely on. Additions pass with no edit here, and any break fails.

The tables describe what has been released. Add to them at a release, and change nothing in them.
`python tests/test_compatibility.py` stores restart files of the present format version.
"""

import runpy
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from expected import large_strains, long_cg1_steps
from interface_breaks import (
    REQUIRED,
    Flag,
    TermForm,
    command_breaks,
    find,
    import_breaks,
    option_breaks,
    signature_breaks,
    term_breaks,
)
from models import DYNAMIC, STATIC, WARM, block, layer, solid, solve
from numpy.testing import assert_allclose
from sfepy.solvers import solver_table
from sfepy.terms import term_table

import sfepy_maxwell
from sfepy_maxwell.cli import main, make_parser
from sfepy_maxwell.examples import example_path, list_examples
from sfepy_maxwell.materials import (
    WLF,
    ExpansionTable,
    ModulusFactor,
    MooneyRivlin,
    Ogden,
    Thermal,
    Validity,
    Yeoh,
)
from sfepy_maxwell.plugin.restart import VERSION

STORED = Path(__file__).parent / 'stored'

MATERIAL_SIGNATURES = {
    'read_material': (
        'path, *, format=None, material=None, instantaneous_young=None, '
        'poisson=None, bulk=None, density=None, temperature_unit=None, no_shift=False, '
        'ignore=()'
    ),
    'write_material': 'material, path, *, format=None, notes=()',
    'fit_material': (
        'data=(), *, poisson=None, bulk=None, density=None, name=None, arms=None, '
        'tolerance=0.01, loss_weight=1.0, reference=None, shift_law=None, long_term=None, '
        'range=None, keep_start=False, uniaxial=None, planar=None, biaxial=None, law=None, '
        'area=None, length=None, **layout'
    ),
    'MaxwellMaterial': (
        "shear, bulk, density=None, shift=None, name='', thermal=None, valid=None, "
        'hyperelastic=None, loss_factor=None, modulus_factor=None'
    ),
    'MaxwellMaterial.temperature_doubts': 'self, low, high',
    'MaxwellMaterial.hyperelastic_at': 'self, shear_modulus',
    'MaxwellMaterial.series': "self, kind='shear'",
    'MaxwellMaterial.relaxation_modulus': "self, t, kind='shear'",
    'MaxwellMaterial.creep_compliance': "self, t, kind='shear'",
    'MaxwellMaterial.complex_modulus': "self, hertz, kind='shear'",
    'MaxwellMaterial.nominal_stress': "self, stretch, mode='uniaxial', times=None",
    'MaxwellMaterial.at_temperature': 'self, celsius',
    'MaxwellMaterial.to_law': 'self, plane=None, *, stress_free_celsius=None, locking_free=None',
    'MaxwellMaterial.to_sfepy': "self, dim, plane='strain', mixed=False",
}
TERM_SIGNATURE = 'name, arg_str, integral, region, **kwargs'
# By module, what it exports and what released descriptions and docs import from it. Users have
# copies of those, so these paths must stay even if the shipped descriptions stop using them.
SIGNATURES = {
    'sfepy_maxwell': {
        **MATERIAL_SIGNATURES,
        'Curve': "times, values, *, name='Curve'",
        'converge': 'description, define_args=None, *, finer=(), workers=None',
        'calibrate': (
            'description, data, guesses, define_args=None, *, bounds=None, uncertainties=None, '
            'workers=None, scheduler=None, timeout=20.0, resume=True, files=True, plot=True'
        ),
        'random_response': (
            'description, psd, define_args=None, *, stress=False, files=True, plot=True'
        ),
        'RigidBody': (
            'point=None, *, shape=None, motion=None, load=None, mass=0, inertia=None, velocity=None'
        ),
        'eval_body': 'problem, body',
        'eval_moment': 'problem, region_name, point',
        'read_curve': (
            'path, column=None, *, time_column=None, time_unit=None, sheet=None, decimal=None'
        ),
        'eval_gap': 'problem, region_name, points',
        'eval_contact_traction': 'problem, region_name, points',
        'eval_reaction': 'problem, region_name',
        'eval_sealing': 'problem, region_name, outlet=None',
        'draw_section': 'problem, axes',
        'eval_stress': 'problem, points, region_name=None',
        'read_history': 'problem',
        'eval_contact_pressure': 'problem, region_name, points',
        'post_process': 'out, problem, state, extend=False',
        'read_mesh': 'path, *, curved=False, scale=1',
        'curve_mesh': 'mesh, get_middle',
        'read_table': 'path',
        'sweep': (
            'description, frequencies, define_args=None, *, peaks=False, files=True, plot=True'
        ),
        'modes': 'description, count, define_args=None, *, near=None, files=True, plot=True',
        'vary': (
            'description, values, define_args=None, *, frequencies=None, workers=None, '
            'scheduler=None, timeout=20.0, resume=True, peaks=False'
        ),
        'AutoSolver': 'conf=None, **kwargs',
        'MultigridSolver': 'conf=None, **kwargs',
        'FastDirect': 'conf=None, **kwargs',
        'MultigridCG': 'conf=None, **kwargs',
        'MaxwellTS': 'conf=None, nls=None, context=None, **kwargs',
        'MaxwellPeriodicTS': 'conf=None, nls=None, context=None, **kwargs',
        'DeviatoricElasticTerm': TERM_SIGNATURE,
        'DeviatoricStrainTerm': TERM_SIGNATURE,
        'ViscoelasticTerm': TERM_SIGNATURE,
        'FiniteViscoelasticTerm': TERM_SIGNATURE,
        'SpreadMassTerm': TERM_SIGNATURE,
        'FluidPressureTerm': TERM_SIGNATURE,
        'GarterSpringTerm': TERM_SIGNATURE,
        'ViscoelasticHeatTerm': TERM_SIGNATURE,
        'MaxwellTensorTerm': TERM_SIGNATURE,
        'MaxwellTerm': TERM_SIGNATURE,
        'MaxwellBulkTerm': TERM_SIGNATURE,
        'MaxwellStressTerm': TERM_SIGNATURE,
        'MaxwellBulkStressTerm': TERM_SIGNATURE,
    },
    'sfepy_maxwell.materials': {
        **MATERIAL_SIGNATURES,
        'read_measurement': (
            'path, *, mode=None, columns=None, sheet=None, decimal=None, time_unit=None, '
            'frequency_unit=None, modulus_unit=None, temperature_unit=None, shift_factors=None, '
            'celsius=None, range=None'
        ),
        'Measurement': (
            'test, mode, x, values, celsius=None, shift_factors=None, si=False, loading=None'
        ),
        'PronySeries': 'long_term, moduli=(), tau=()',
        'WLF': 'reference, c1, c2, celsius=True',
        'Arrhenius': 'reference, activation_energy',
        'ShiftTable': 'temperatures, log_factors',
        'WLF.log_factors_at': 'self, celsius',
        'Arrhenius.log_factors_at': 'self, celsius',
        'ShiftTable.log_factors_at': 'self, celsius',
        'Thermal': 'expansion=None, conductivity=None, specific_heat=None',
        'ModulusFactor': 'celsius, factor',
        'ExpansionTable': 'celsius, tangent=None, secant=None, zero_celsius=None',
        'ExpansionTable.strain': 'self, celsius, stress_free',
        'Validity': 'celsius=None, seconds=None',
        'MooneyRivlin': 'c10, c01',
        'Yeoh': 'c10, c20, c30',
        'Ogden': 'mu, alpha',
        'Fit': 'material, series, master',
        'Fit.report': 'self',
    },
    'sfepy_maxwell.shapes': {
        'Plane': 'point, normal',
        'Sphere': 'centre, radius, hollow=False',
        'Cylinder': 'point, axis, radius, hollow=False',
        'Profile': 'points, fillets=0, *, closed=False, revolve=None, extrude=None, origin=None',
        'Profile.drawing': 'self, low, high',
        'Surface': 'path, scale=1',
    },
    'sfepy_maxwell.meshing': {
        'read_mesh': 'path, *, curved=False, scale=1',
        'curve_mesh': 'mesh, get_middle',
    },
    'sfepy_maxwell.meshing.structured': {
        'around_axis': 'a, b',
        'cube_mesh': "cells, name='cube'",
        'pipe_mesh': "inner, outer, length, cells, name='pipe'",
        'seal_mesh': 'refine=1, curved=False',
    },
    'sfepy_maxwell.examples': {'example_path': 'name', 'list_examples': ''},
    'sfepy_maxwell.meshing.disc': {'refined_disc': 'mesh, levels'},
    'sfepy_maxwell.studies.o_ring_report': {'report_o_ring': 'tests, with_figure'},
    'sfepy_maxwell.studies.thermal_report': {
        'report_quench': 'problem, with_figure',
        'report_self_heating': 'problem, with_figure',
    },
    'sfepy_maxwell.studies.seal_report': {'report_seal': 'problem, frequency, with_figure'},
    'sfepy_maxwell.studies.cube_report': {
        'draw_initial_state': 'problem, ts, variables',
        'plot_energies': 'problem, variables',
    },
}
ATTRIBUTES = {
    'MaxwellMaterial': (
        'shear bulk density name shift constant_poisson thermal valid hyperelastic loss_factor'
    ),
    'PronySeries': 'long_term instantaneous moduli ratios tau',
    'Fit': 'material errors master_errors residuals time_range',
}


def weak_and_eval(materials):
    return [
        TermForm({**materials, 'virtual': ('D', 'state'), 'state': 'D'}, 'weak'),
        TermForm({**materials, 'parameter_1': 'D', 'parameter_2': 'D'}, 'eval'),
    ]


def evaluated(materials):
    return [TermForm({**materials, 'parameter': 'D'}, regions=('cell', 'facet_extra'))]


ARMS = {'material_1': 'N, N', 'material_2': 'N, N'}
TERMS = {
    'dw_dev_elastic': ('DeviatoricElasticTerm', weak_and_eval({'material': '1, 1'})),
    'dw_viscoelastic': ('ViscoelasticTerm', weak_and_eval({'material': '.: 1'})),
    'dw_tl_viscoelastic': ('FiniteViscoelasticTerm', weak_and_eval({'material': '.: 1'})),
    'dw_viscoelastic_heat': (
        'ViscoelasticHeatTerm',
        [
            TermForm({'material': '.: 1', 'virtual': (1, None), 'parameter': 'D'}, 'weak'),
            TermForm({'material': '.: 1', 'parameter_1': 1, 'parameter_2': 'D'}, 'eval'),
        ],
    ),
    'dw_fluid_pressure': (
        'FluidPressureTerm',
        [
            TermForm(
                {
                    'material_1': '1, 1',
                    'material_2': '.: D',
                    'virtual': ('D', 'state'),
                    'state': 'D',
                },
                regions=('facet',),
            )
        ],
    ),
    'dw_garter_spring': (
        'GarterSpringTerm',
        [
            TermForm(
                {
                    'material_1': '1, 1',
                    'material_2': '1, 1',
                    'virtual': ('D', 'state'),
                    'state': 'D',
                },
                regions=('cell', 'facet'),
            )
        ],
    ),
    'dw_spread_mass': (
        'SpreadMassTerm',
        [
            TermForm(
                {'opt_material': '1, 1', 'virtual': ('D', 'state'), 'state': 'D'},
                'weak',
                ('cell', 'facet'),
            )
        ],
    ),
    'dw_maxwell': ('MaxwellTerm', weak_and_eval(ARMS)),
    'dw_maxwell_tensor': ('MaxwellTensorTerm', weak_and_eval(ARMS)),
    'dw_maxwell_bulk': ('MaxwellBulkTerm', weak_and_eval(ARMS)),
    'ev_dev_strain': ('DeviatoricStrainTerm', evaluated({})),
    'ev_maxwell_stress': ('MaxwellStressTerm', evaluated(ARMS)),
    'ev_maxwell_bulk_stress': ('MaxwellBulkStressTerm', evaluated(ARMS)),
}
COMMON_OPTIONS = {
    'quasistatic': False,
    'record': None,
    'is_linear': False,
    'has_time_derivatives': False,
    'var_names': None,
}
MULTIGRID_OPTIONS = {'eps_r': 1e-10, 'i_max': 1000, 'use_presolve': True, 'use_mtx_digest': True}
SOLVERS = {
    'ts.maxwell': (
        'MaxwellTS',
        {
            **dict.fromkeys('t0 t1 dt n_step times initial_state initial_arms arm_update'.split()),
            'load_rule': 'trapezoid',
            'subspace_tolerance': 1e-8,
            'scheme': None,
            'tolerance': None,
            **COMMON_OPTIONS,
        },
    ),
    'ts.maxwell_periodic': (
        'MaxwellPeriodicTS',
        {'frequency': REQUIRED, 'n_step': 65, 'subspace_tolerance': 1e-9, **COMMON_OPTIONS},
    ),
    'ls.fast_direct': (
        'FastDirect',
        {'library': 'auto', 'use_presolve': True, 'use_mtx_digest': True},
    ),
    'ls.auto': ('AutoSolver', MULTIGRID_OPTIONS),
    'ls.multigrid': ('MultigridSolver', MULTIGRID_OPTIONS),
    'ls.amg_cg': ('MultigridCG', {'eps_r': 1e-10, 'i_max': 1000}),
}

TEXT, NUMBER, COUNT, FILE = Flag(), Flag('0.5'), Flag('2'), Flag(default=REQUIRED)
SWITCH, FORMAT = Flag(default=False, nargs=0), Flag(choices='yaml abaqus ansys pyvisco')
CONSTANTS = {'--poisson': NUMBER, '--bulk': NUMBER, '--density': NUMBER}
READING = {
    'MATERIAL': FILE,
    '--from': FORMAT,
    '--material': TEXT,
    '--ignore': Flag(default=[], repeats=True),
    '--temperature': NUMBER,
    '--instantaneous-young': NUMBER,
    '--temperature-unit': TEXT,
    **CONSTANTS,
}
WRITING = {'-o --output': FILE, '--to': FORMAT, '--name': TEXT, '--mm': SWITCH}
PLOTTING = {'--plot': TEXT, '--no-plot': SWITCH}
DESCRIBED = {'FILE': FILE, '-d --define': Flag(default=[], repeats=True)}
COMMANDS = {
    'calibrate': {
        **DESCRIBED,
        '--data': Flag(default=REQUIRED, nargs='+', repeats=True),
        '--guess': Flag(default=REQUIRED, repeats=True),
        '--bounds': Flag(default=[], repeats=True),
        '--uncertainty': Flag(default=[], repeats=True),
        '--workers': COUNT,
        '--scheduler': TEXT,
        '--timeout': NUMBER,
        '--fresh': SWITCH,
    },
    'run': {'FILE': FILE, 'FLAGS': Flag(default=REQUIRED, nargs='...')},
    'converge': {**DESCRIBED, '--workers': COUNT, '--finer': Flag(default=[], repeats=True)},
    'random': {**DESCRIBED, '--psd': FILE, '--stress': SWITCH},
    'convert': {**READING, **WRITING, '--no-shift': SWITCH},
    'example': {'NAME': Flag(nargs='?')},
    'fit': {
        'DATA': FILE,
        **WRITING,
        **PLOTTING,
        **CONSTANTS,
        '--arms': COUNT,
        '--tolerance': Flag('0.5', default=0.01),
        '--loss-weight': Flag('0.5', default=1.0),
        '--shift-factors': TEXT,
        '--reference': NUMBER,
        '--shift-law': Flag(choices='wlf arrhenius table'),
        '--mode': Flag(choices='shear tension'),
        '--columns': Flag(nargs='+'),
        '--long-term': NUMBER,
        '--range': Flag('1:10'),
        '--keep-start': SWITCH,
        **dict.fromkeys(['--uniaxial', '--planar', '--biaxial'], FILE),
        '--law': TEXT,
        '--no-modulus-factor': SWITCH,
        '--area': NUMBER,
        '--length': NUMBER,
        '--celsius': Flag('20.0', nargs='+'),
        '--sheet': TEXT,
        '--decimal': Flag(choices='point comma'),
        '--time-unit': TEXT,
        '--frequency-unit': TEXT,
        '--modulus-unit': TEXT,
        '--temperature-unit': TEXT,
    },
    'modes': {
        'FILE': FILE,
        '-n --count': Flag('2', default=6),
        '--near': NUMBER,
        '-d --define': Flag(default=[], repeats=True),
    },
    'show': {**READING, **PLOTTING, '--no-shift': SWITCH},
    'sweep': {
        'FILE': FILE,
        '-d --define': Flag(default=[], repeats=True),
        '--frequencies': TEXT,
        '--vary': Flag(default=[], repeats=True),
        '--workers': COUNT,
        '--scheduler': TEXT,
        '--timeout': NUMBER,
        '--fresh': SWITCH,
        '--peaks': SWITCH,
    },
    'verify': {
        'STUDY': Flag('creep', nargs='*'),
        '--quick': SWITCH,
        '-o --output': Flag(default='output/verify'),
    },
}
# The arguments of each define(), before output_dir='output/NAME'.
EXAMPLES = {
    'bonded_disc': 'frequency=10, periodic=False,',
    'bounce': 'arms=True,',
    'consolidation': 'arms=True,',
    'creep': 'release=30.0,',
    'indentation': 'steps=200,',
    'layer': 'frequency=100, cycles=30, steps_per_cycle=128, periodic=False,',
    'manufactured': "order=3, cells=2, steps=16, load_rule='gauss',",
    'mount': 'frequency=100, cycles=10, steps_per_cycle=64, periodic=False,',
    'o_ring': (
        'squeeze=0.2, widening=0.05, cold=-20.0, years=10.0, refine=0, material=None, '
        'relaxed=False, report=True,'
    ),
    'quench': 'film=500.0, cells=40, steps=200, report=True,',
    'relaxation': '',
    'released_cube': 'order=3, cells=5,',
    'sandwich_beam': 'frequency=65, core_loss_factor=None, cells=60,',
    'seal': (
        'frequency=10, cycles=10, steps_per_cycle=64, refine=1, report=True, periodic=False, '
        "linear_solver='ls.auto',"  # Released as 'ls.fast_direct', whose results it gives.
    ),
    'self_heating': (
        'frequency=30, amplitude=0.0006, periodic=True, cycles=5, cells=8, report=True,'
    ),
    'sensor': 'frequency=800, cycles=10, steps_per_cycle=256, periodic=False,',
    'bushing': 'frequency=100,',
    'gland': 'pressure=10.0, hours=1000.0, cold=-30.0, friction=0.2,',
    'lip_seal': 'tension=1.0, friction=0.2, pressure=0.06,',
    'laminate': 'frequency=400, layers=0, periodic=True,',
    'damper_design': 'core=0.0004, added_mass=1.6, frequency=40, cells=20,',
    'bump_stop': 'travel=26.0, friction=0.6, cells=3,',
    'roller': 'speed=10.0, friction=0.8, steps=90,',
    'shock': 'mass=2.0, tolerance=0.001,',
    'thick_cylinder': '',
}
# Those after it.
LATER_ARGUMENTS = {
    'bounce': 'gravity=9.81',
    'mount': 'weight=0.0',
    'seal': 'contact=False, orbit=0.001',
}


def test_every_public_name_is_pinned():
    for module in (sfepy_maxwell, sfepy_maxwell.materials, sfepy_maxwell.shapes):
        names = set(module.__all__) - {'MaxwellWarning', 'shapes'}
        assert names <= SIGNATURES[module.__name__].keys()
    assert EXAMPLES.keys() == list_examples().keys()
    assert COMMANDS.keys() == make_parser()._subparsers._group_actions[0].choices.keys()


@pytest.mark.parametrize('module', SIGNATURES)
def test_a_module_keeps_its_path_and_its_names(module):
    assert import_breaks(module, [name for name in SIGNATURES[module] if '.' not in name]) == []


def test_the_package_keeps_its_warning_and_its_lists_of_names_and_types():
    assert import_breaks('sfepy_maxwell', ['MaxwellWarning', 'shapes']) == []
    assert issubclass(sfepy_maxwell.MaxwellWarning, UserWarning)
    assert sfepy_maxwell.__all__ and sfepy_maxwell.__version__[0].isdigit()
    assert (Path(sfepy_maxwell.__file__).parent / 'py.typed').exists()


@pytest.mark.parametrize(
    'module, name', [(module, name) for module, names in SIGNATURES.items() for name in names]
)
def test_a_function_keeps_its_arguments(module, name):
    assert signature_breaks(SIGNATURES[module][name], find(module, name)) == []


@pytest.mark.parametrize('name', ATTRIBUTES)
def test_a_class_keeps_its_documented_attributes(name):
    owner = find('sfepy_maxwell.materials', name)
    present = {*dir(owner), *getattr(owner, '__dataclass_fields__', ())}
    assert set(ATTRIBUTES[name].split()) <= present


@pytest.mark.parametrize('kind', TERMS)
def test_a_term_keeps_its_name_and_its_arguments(kind):
    name, forms = TERMS[kind]
    assert term_table[kind] is getattr(sfepy_maxwell, name)
    assert term_breaks(forms, term_table[kind]) == []


@pytest.mark.parametrize('kind', SOLVERS)
def test_a_solver_keeps_its_name_and_its_options(kind):
    name, options = SOLVERS[kind]
    assert solver_table[kind] is getattr(sfepy_maxwell, name)
    assert option_breaks(options, solver_table[kind]) == []


@pytest.mark.parametrize(
    'equation, meant',
    [
        (DYNAMIC, {'initial_state': 'given', 'arm_update': 'cg1'}),
        (STATIC, {'initial_state': 'instantaneous', 'arm_update': 'exponential'}),
    ],
    ids=['with inertia', 'without'],
)
@large_strains
def test_options_whose_default_is_none_keep_their_meaning(tmp_path, equation, meant):
    left_out, given = (
        solve(layer(tmp_path, equation, options, traction=np.cos))
        for options in ({}, {'t0': 0.0, 't1': 1.0, 'n_step': 10, **meant})
    )
    for name in ('time', 'u', 'dissipated'):
        assert_allclose(left_out[name], given[name], atol=1e-12, err_msg=name)


@pytest.mark.parametrize('name', COMMANDS)
def test_a_command_keeps_its_flags(name):
    parser = make_parser()._subparsers._group_actions[0].choices[name]
    assert command_breaks(COMMANDS[name], parser, exclusive=list(PLOTTING)) == []


def test_the_program_keeps_its_own_flags(capsys):
    with pytest.raises(SystemExit, match='^0$'):
        main(['--version'])
    assert capsys.readouterr().out.strip() == sfepy_maxwell.__version__
    assert make_parser().parse_args(['example']).command == 'example'


@pytest.mark.parametrize('name', EXAMPLES)
def test_a_description_keeps_its_arguments(name):
    define = runpy.run_path(str(example_path(name)))['define']
    released = f"{EXAMPLES[name]} output_dir='output/{name}', {LATER_ARGUMENTS.get(name, '')}"
    assert signature_breaks(released, define, by_keyword=True) == []


def test_tables_keep_their_columns(tmp_path):
    solve(layer(tmp_path, STATIC, {'record': lambda *_: {'mine': 1}}))
    sfepy_maxwell.sweep(example_path('layer'), [10], {'output_dir': str(tmp_path)})
    assert [path.read_text().splitlines()[0] for path in sorted(tmp_path.glob('*.csv'))] == [
        'time,kinetic,elastic,viscoelastic,dissipated,work,balance,mine',
        'frequency,dissipated,top_min,top_max,top_mean,top_amplitude,top_phase',
    ]


def test_the_table_of_modes_keeps_its_columns(tmp_path):
    table = sfepy_maxwell.modes(example_path('layer'), 1, {'output_dir': str(tmp_path)})
    assert (
        list(table) == 'frequency decay_rate damping_ratio loss_factor residual share_Omega'.split()
    )


@pytest.mark.parametrize(
    'name, law',
    [
        ('mooney_rivlin', MooneyRivlin(0.4e6, 0.1e6)),
        ('yeoh', Yeoh(0.5e6, -0.02e6, 0.004e6)),
        ('ogden', Ogden([0.9e6, 0.1e6], [1.3, -2.0])),
    ],
)
def test_a_stored_material_file_with_the_optional_keys_opens_whole(name, law):
    rubber = sfepy_maxwell.read_material(STORED / f'{name}-1.yaml')
    assert (rubber.hyperelastic, rubber.loss_factor, rubber.density) == (law, 0.002, 1100)
    assert rubber.thermal == Thermal(1.6e-4, 0.25, 1900)
    assert rubber.valid == Validity((-10, 53), (1e-6, 400))
    assert rubber.shift == WLF(20, 8.86, 101.6)
    assert_allclose(rubber.relaxation_modulus([0, 0.1]), [3e6, 1e6 + 2e6 / np.e])
    assert rubber.bulk.long_term == 2e9


@pytest.mark.parametrize(
    'name, table',
    [
        ('tangents', ExpansionTable([120, 120], tangent=[9e-6, 35e-6])),
        ('secants', ExpansionTable([20, 120, 200], secant=[9e-6, 9e-6, 2e-5], zero_celsius=20)),
    ],
)
def test_a_stored_material_file_with_tables_of_temperature_opens_whole(name, table):
    polymer = sfepy_maxwell.read_material(STORED / f'{name}-1.yaml')
    assert polymer.thermal == Thermal(table)
    assert polymer.modulus_factor == ModulusFactor([20, 200], [1, 1.6])
    assert_allclose(polymer.at_temperature(110).relaxation_modulus([0]), [1.3 * 3e6])


def stored_model(folder, solver, version, **options):
    """From version 2 on, the model is warm, and so holds its arms at quadrature points."""
    terms, keywords = DYNAMIC if solver == 'maxwell' else STATIC, {}
    if version > 1:
        terms = terms.replace(STATIC, WARM)
        material = solid(
            bulk_arms=([2.0], [0.5]), shift=WLF(20, 8.86, 101.6), thermal=Thermal(1e-3)
        )
        keywords = {
            'materials': {'m': (material.to_law('strain', stress_free_celsius=20),)},
            'fields': {'heat': ('real', 1, 'Omega', 1)},
            'variables': {'T': ('parameter field', 'heat', {'setter': 'warm'})},
            'functions': {'warm': lambda ts, coors, **_: 20 + 10 * ts.time * coors[:, 1]},
        }
    return layer(
        folder,
        terms,
        {'t1': 1.0, 'n_step': 9},
        kind=f'ts.{solver}',
        base=np.sin,
        traction=np.cos,
        mesh=block((1, 2)),
        options=options,
        **keywords,
    )


@pytest.mark.parametrize('solver', ['maxwell', 'simple'])
@pytest.mark.parametrize('version', range(1, VERSION + 1))
@large_strains
@long_cg1_steps
def test_a_stored_restart_file_of_each_version_resumes(tmp_path, version, solver):
    resumed = solve(
        stored_model(tmp_path, solver, version, load_restart=str(STORED / f'{solver}-{version}.h5'))
    )
    whole = solve(stored_model(tmp_path, solver, version))
    for name in whole.keys() - {'status'}:
        assert len(resumed[name]) == (4 if name in ('time', 'u', 'du', 'ddu') else 9)
        assert_allclose(resumed[name], whole[name][-len(resumed[name]) :], atol=1e-12, err_msg=name)


if __name__ == '__main__':
    for solver in ('maxwell', 'simple'):
        with tempfile.TemporaryDirectory() as folder:
            solve(stored_model(folder, solver, VERSION, save_restart=1))
            shutil.copy(Path(folder) / 'block.restart-4.h5', STORED / f'{solver}-{VERSION}.h5')
            for journal in Path(folder).glob('*.jsonl'):
                shutil.copy(journal, STORED)
