"""Instruments' own exports, and master curves from several blocks, sheets and files."""

import contextlib
import random
import warnings

import numpy as np
import openpyxl
import pytest
from lab import OMEGA, TIMES, assert_is_the_rubber, complex_modulus, fit, relaxation, rows, sweep
from mangling import mangle
from numpy.testing import assert_allclose

from sfepy_maxwell.cli import main
from sfepy_maxwell.materials import fit_material, read_material, read_measurement
from sfepy_maxwell.materials.data.origin import celsius_in

HERTZ, MODULUS = OMEGA / 2 / np.pi, complex_modulus(OMEGA)
HEADER = "omega (rad/s)\tG' (MPa)\tG'' (MPa)\n"
STORAGE_AND_LOSS = 'Angular frequency\tStorage modulus\tLoss modulus'
WARM = (10, 20, 30)


def trios(celsius):
    return (
        f'[step]\nFrequency sweep - 2\nTemperature\t{STORAGE_AND_LOSS}\tTorque\tStress (step)\t'
        'Frequency\tDate and time\n°C\trad/s\tMPa\tMPa\tµN.m\tMPa\tHz\t\n'
        + rows(celsius, *sweep(celsius), 3, -1e-6, HERTZ, '2/17/2020 10:00 AM')
        + '\n'
    )


def trios_lims(celsius):
    return (
        f'[Step]\nStep name\tFrequency sweep ({celsius}.0 °C)\nNumber of points\t8\n'
        f'Variables\t{STORAGE_AND_LOSS}\tTorque\nUnits\trad/s\tMPa\tMPa\tµN.m\n'
        + rows('Data point', *sweep(celsius), 3)
    )


def rheocompass(celsius):
    return (
        f'Result:\tSweep\n\nInterval and data points:\t1\t8\nInterval data:\tPoint No.\t'
        f'{STORAGE_AND_LOSS}\tTemperature\tStatus\n\t\t\t\t\t\t\n\t\t[rad/s]\t[MPa]\t[MPa]\t[°C]\t\n'
        + rows('', range(1, 9), *sweep(celsius), celsius, 'TruStrain').replace('.', ',')
        + '\n'
    )


def rheoplus(celsius):
    return (
        f'Interval:\t\t\t1\nNumber of Data Points:\t\t\t8\n\nMeas. Pts.\t{STORAGE_AND_LOSS}\t'
        'Temperature\n\t[1/s]\t[MPa]\t[MPa]\t[°C]\n'
        + rows(range(1, 9), *sweep(celsius), celsius)
        + '\n'
    )


def mettler(celsius):
    _, storage, loss = sweep(celsius)
    return rows(0, celsius - 0.2, 60, HERTZ, celsius, storage, loss, by='    ')


AMPLITUDE_SWEEP = (
    f'[step]\nAmplitude sweep - 1\nTemperature\t{STORAGE_AND_LOSS}\n°C\trad/s\tMPa\tMPa\n'
    + rows(20, 1, np.linspace(3, 1, 600), 1)
)
FLOW = '[step]\nFlow - 3\nShear rate\tViscosity\tGap\n1/s\tPa.s\tmm\n1\t5\t1\n2\t4\t1\n'
MASTER_CURVES = {
    'TRIOS': 'Filename\tgum\nGap\t1000.0 µm\n' + ''.join(map(trios, WARM)),
    'TRIOS with other steps': AMPLITUDE_SWEEP + trios(10) + FLOW + trios(20) + trios(30) + FLOW,
    'TRIOS for LIMS': '[Version]\nTA format version\t0\n' + ''.join(map(trios_lims, WARM)),
    'RheoCompass': ('Project:\tGum\n' + ''.join(map(rheocompass, WARM))).encode('utf-16') + b'\n',
    'Rheoplus': ''.join(map(rheoplus, WARM)).encode('cp1252'),
    'Mettler': (
        'Curve Values:\n  Index   Ts   t   f   Tr   G\'   G"\n'
        '  [#]   [°C]   [s]   [Hz]   [°C]   [MPa]   [MPa]\n'
        + ''.join(map(mettler, WARM))
        + '\nSample:\n  Gum, 12.5 mg\n'
    ).encode('cp1252'),
    'comments': HEADER + ''.join(f'# T = {each} °C\n' + rows(*sweep(each)) for each in WARM),
    'subtitles': 'At 10 C\n'
    + HEADER
    + rows(*sweep(10))
    + ''.join(f'At {each} C\n' + rows(*sweep(each)) for each in WARM[1:]),
    'side by side': '\t10 °C\t\t20 °C\t\t303.15 K\t\nomega (rad/s)'
    + "\tG' (MPa)\tG'' (MPa)" * 3
    + '\n'
    + rows(OMEGA, *(column for each in WARM for column in sweep(each)[1:])),
}


@pytest.mark.parametrize('name', MASTER_CURVES)
def test_all_blocks_of_an_export_make_one_master_curve(tmp_path, name):
    result, _ = fit(tmp_path, MASTER_CURVES[name])
    assert len(result.master.data.x) == 24
    assert_is_the_rubber(result, 0.01, WARM)


def test_the_blocks_that_are_left_out_are_named(tmp_path):
    _, told = fit(tmp_path, MASTER_CURVES['TRIOS with other steps'])
    assert 'the blocks from row 5 hold other tests' in told
    assert 'rows 622 to 623 are under another header' in told


CURVES = {
    'a remark in an unused column': (
        f'{STORAGE_AND_LOSS}\tStress (step)\tShear rate (Pa)\nrad/s\tMPa\tMPa\tMPa\t1/s\n'
        + rows(*sweep(), 1, 'n/a')
    ),
    'both frequencies': 'Frequency (Hz)\t' + HEADER + rows(HERTZ.round(3), *sweep()),
    'magnitude and phase': 'f (Hz)\t|G*| (MPa)\tPhase angle (deg)\n'
    + rows(HERTZ, abs(MODULUS), np.angle(MODULUS, deg=True)),
    'radians': 'f (Hz)\tComplex shear modulus (MPa)\tδ (rad)\n'
    + rows(HERTZ, abs(MODULUS), np.angle(MODULUS)),
    'magnitude and tan delta': 'f_Hz\tG_abs_MPa\ttan_delta\n'
    + rows(HERTZ, abs(MODULUS), MODULUS.imag / MODULUS.real),
    'a clamp': f'Geometry name\t25 mm parallel plate\n{STORAGE_AND_LOSS}\nrad/s\tMPa\tMPa\n'
    + rows(*sweep()),
    'a.osc': 'T=20;\nFreq\tG\'\tG"\tTemp\tNormalStress\nrad/s\tMPa\tMPa\tC\tPa\n'
    + rows(*sweep(), 20, by='   '),
    'a.tts': 'Mw=9;T=20;\n' + rows(OMEGA, 1e6 * MODULUS.real, 1e6 * MODULUS.imag, range(8), by=' '),
    'a.gt': 'gamma=0.1;\nt sxy\n' + rows(TIMES, 1e5 * relaxation(TIMES), by=' '),
}


@pytest.mark.parametrize('name', CURVES)
def test_one_curve_is_read_with_no_flag(tmp_path, name):
    assert_is_the_rubber(fit(tmp_path, {name: CURVES[name]})[0])


def test_reptates_creep_is_a_strain_under_the_stress_of_its_first_line(tmp_path):
    (tmp_path / 'a.creep').write_text('stress=10;T=150;\nt\tstrain\ns\t-\n1 0.1\n2 0.2\n3 0.25\n')
    data = read_measurement(tmp_path / 'a.creep')
    assert (data.test, data.mode, data.celsius[0]) == ('creep', 'shear', 150)
    assert_allclose(data.values, [0.01, 0.02, 0.025])


def test_a_storage_modulus_alone_is_fitted_with_a_warning(tmp_path):
    omega = np.geomspace(0.01, 300, 14)
    result, told = fit(tmp_path, "w (rad/s)\tG' (MPa)\n" + rows(*sweep(omega=omega)[:2]))
    assert 'no loss modulus' in told and list(result.errors) == ['storage']
    assert_is_the_rubber(result)


@pytest.mark.parametrize(
    'title, mode',
    [
        ('Geometry name\tTension film', 'tension'),
        ('Instrument name\tDiscovery HR-2', 'shear'),
        ('Instrument name\tDiscovery HR-2\nGeometry name\tCompression', None),
        ('Instrument name\tDMA850', None),
    ],
)
def test_the_mode_is_taken_from_the_instrument_only_where_that_is_sure(tmp_path, title, mode):
    (path := tmp_path / 'a').write_text(
        f'{title}\n{STORAGE_AND_LOSS}\nrad/s\tPa\tPa\n' + rows(*sweep())
    )
    with pytest.raises(ValueError, match='--mode') if mode is None else contextlib.nullcontext():
        assert read_measurement(path).mode == mode


@pytest.mark.parametrize(
    'text, celsius',
    [
        ('foam_dma_-10C', -10),
        ('Frequency sweep (150.0 °C)', 150),
        ('Sweep 10C-cooling', 10),
        ('Temperature: 77 °F', 25),
        ('T=-7,5 degC', -7.5),
        ('run_T40C', 40),
        ('sweep-10C', None),
        ('foam_m10C', None),
        ('PI1000K', None),
        ('from 20 °C to 80 °C', None),
        ('Sweep - 1', None),
    ],
)
def test_a_title_states_a_temperature_only_if_it_is_unambiguous(text, celsius):
    assert celsius_in(text) == pytest.approx(celsius)


def test_several_files_take_their_temperatures_from_their_names_or_from_the_user(tmp_path):
    result, told = fit(tmp_path, {f'gum_{each}C.txt': HEADER + rows(*sweep(each)) for each in WARM})
    assert "10, 20, 30 C are taken from the files' names" in told
    assert_is_the_rubber(result, 0.01, WARM)

    files = {name: HEADER + rows(*sweep(each)) for name, each in zip('abc', WARM, strict=True)}
    with pytest.raises(ValueError, match='has no temperature.*--celsius'):
        fit(tmp_path, files)
    paths = [str(tmp_path / name) for name in files]
    flags = f'--celsius 10 20 30 --bulk 2e9 --no-plot -o {tmp_path}/gum.yaml'.split()
    assert main(['fit', *paths, *flags]) == 0
    warm = read_material(tmp_path / 'gum.yaml').at_temperature(30)
    assert_allclose(warm.complex_modulus(HERTZ), 1e6 * complex_modulus(OMEGA, 30), rtol=0.01)


@pytest.mark.parametrize(
    'files, words',
    [
        (HEADER + rows(*sweep(10)) + rows(*sweep(30)), 'do not lie on one curve'),
        (trios(20) + trios(20), 'taken as repeats'),
        (
            {'a': HEADER + rows(*sweep(20, OMEGA[:4])), 'b': HEADER + rows(*sweep(20, OMEGA[4:]))},
            'name no temperature, and are taken as one test',
        ),
    ],
)
def test_sweeps_are_never_merged_unnoticed(tmp_path, files, words):
    assert words in fit(tmp_path, files)[1]


@pytest.mark.parametrize(
    'files, options, words',
    [
        (f'One\n{HEADER}{rows(*sweep(10))}Two\n{HEADER}{rows(*sweep(30))}', {}, '--celsius'),
        ({'a': trios(20), 'b': HEADER + rows(*sweep(30))}, {}, 'b from row 2.*no temperature'),
        ({'a': trios(20), 'a.gt': CURVES['a.gt']}, {}, 'both need their temperatures'),
        ({'a': trios(20), 'b': HEADER.replace('G', 'E') + rows(*sweep())}, {}, 'in tension'),
        (trios(20), {'celsius': 30}, '0 of the 1 blocks'),
        ('f (Hz)\t' + HEADER + rows(OMEGA, *sweep()), {}, 'could both be the frequency'),
        ('f (Hz)\tG* (Pa)\tphase\n' + rows(HERTZ, 1, 0.3), {}, 'degrees or in radians'),
        ('f (Hz)\tG* (Pa)\tphase (°)\n' + rows(HERTZ, 1, 120), {}, 'less than a right angle'),
        (HEADER + 'rad/s\tkPa\tMPa\n' + rows(*sweep()), {}, 'keep one of the two units'),
    ],
)
def test_blocks_that_do_not_make_one_curve_are_refused(tmp_path, files, options, words):
    with pytest.raises(ValueError, match=words):
        fit(tmp_path, files, **options)


def test_some_columns_can_be_named_and_the_rest_found(tmp_path):
    text = 'Oven\t' + HEADER + ''.join(rows(each, *sweep(each)) for each in WARM)
    result, _ = fit(tmp_path, text, columns={'temperature': 'Oven'}, temperature_unit='C')
    assert_is_the_rubber(result, 0.01, WARM)


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split('\t'))
    book.save(path)


@pytest.mark.parametrize('has_column', [True, False])
def test_a_sheet_for_each_temperature_makes_one_master_curve(tmp_path, has_column):
    sheets = {
        f'{each}' + ' C' * (not has_column): 'T (C)\t' * has_column
        + HEADER
        + rows(*[each] * has_column, *sweep(each))
        for each in WARM
    }
    workbook(tmp_path / 'a.xlsx', sheets)
    assert_is_the_rubber(fit(tmp_path, {'a.xlsx': None})[0], 0.01, WARM)


@pytest.mark.parametrize('count', [1, 2])
def test_only_the_named_sheet_is_read(tmp_path, count):
    data = 'T (C)\t' + HEADER + ''.join(rows(each, *sweep(each)) for each in WARM)
    wrong = {f'try {n}': 'T (C)\tlog_aT\n10\t0.8\n20\t0\n30\t-0.8' for n in range(count)}
    workbook(tmp_path / 'a.xlsx', {'data': data} | wrong)
    assert_is_the_rubber(fit(tmp_path, {'a.xlsx': None}, sheet='data')[0], 0.01, WARM)
    if count == 1:
        assert 'factors on another sheet' in fit(tmp_path, {'a.xlsx': None})[1]


@pytest.mark.parametrize('name', [*MASTER_CURVES, 'a.osc', 'a.gt', 'magnitude and phase'])
def test_a_mangled_export_is_read_or_refused(tmp_path, name):
    text = (MASTER_CURVES | CURVES)[name]
    content, rng, accepted = text if isinstance(text, bytes) else text.encode(), random.Random(5), 0
    for turn in range(40):
        (tmp_path / name).write_bytes(mangle(content[-4000:], rng))
        with warnings.catch_warnings(), contextlib.suppress(ValueError):
            warnings.simplefilter('ignore')
            data = read_measurement(tmp_path / name)
            accepted += 1
            if turn % 10 == 0:
                assert np.isfinite(fit_material(data, poisson=0.3).series.instantaneous)
    assert 0 < accepted < 40


@pytest.mark.parametrize('dash', ['-', '\u2011', '\u2013', '\u2212'])
def test_a_typographic_minus_keeps_a_temperature_below_zero(dash):
    assert celsius_in(f'Sweep at {dash}30 °C') == -30
    assert celsius_in(f'10{dash}30 °C') is None


@pytest.mark.parametrize('unit', ['1/{}', '{}^-1'])
def test_a_compliance_per_millipascal_is_not_taken_per_megapascal(tmp_path, unit):
    path, text = tmp_path / 'creep.csv', f't (s),Shear compliance ({unit})\n1,1\n2,2\n3,3\n'
    path.write_text(text.format('MPa'), encoding='utf-8')
    assert_allclose(read_measurement(path).values, [1e-6, 2e-6, 3e-6])
    path.write_text(text.format('mPa'), encoding='utf-8')
    with pytest.raises(ValueError, match='is unclear; give --modulus-unit'):
        read_measurement(path)
