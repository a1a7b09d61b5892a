import struct
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.common.messages import MaxwellWarning
from sfepy_maxwell.materials import read_measurement

HEADER = "f (Hz),E' (MPa),E'' (MPa)\n"
ROWS = '0.1,812.5,81.25\n1,1234.5,246.9\n10,2875,287.5\n'
CLEAN = HEADER + ROWS
GERMAN = CLEAN.replace(',', ';').replace('.', ',')
SPACED = ROWS.replace(',', ' ')
CELLS = [
    ['f', "E'", "E''"],
    ['Hz', 'MPa', 'MPa'],
    [0.1, 812.5, 81.25],
    [1.0, 1234.5, 246.9],
    [10.0, 2875.0, 287.5],
]
NUMBERED = {'columns': {'frequency': 1, 'storage': 2, 'loss': 3}, 'mode': 'tension'}
UNITS = {'frequency_unit': 'Hz', 'modulus_unit': 'MPa'}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / 'data.csv'
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurement(path, **options)

    return read


def assert_is_the_clean_table(data):
    assert (data.test, data.mode, data.si) == ('dma', 'tension', True)
    assert_allclose(data.x, [0.1, 1, 10])
    assert_allclose(data.values / 1e6, [812.5 + 81.25j, 1234.5 + 246.9j, 2875 + 287.5j])


SPELLINGS = {
    'clean': CLEAN,
    'decimal commas': GERMAN,
    'thousands': GERMAN.replace('1234,5', '1.234,5').replace('2875', '2.875'),
    'tabs': GERMAN.replace(';', '\t'),
    'spaces and decimal commas': GERMAN.replace(';', ' '),
    'quoted decimal commas': '"' + GERMAN.replace(';', '","').replace('\n', '"\n"')[:-1],
    'padded': CLEAN.replace(',', ' ,  '),
    'trailing delimiters': CLEAN.replace('\n', ',,\n'),
    'CR': CLEAN.replace('\n', '\r'),
    'CRLF and a mark': CLEAN.replace('\n', '\r\n').encode('utf-8-sig'),
    'UTF-16': CLEAN.encode('utf-16'),
    'UTF-16 without a mark': CLEAN.encode('utf-16-be'),
    'code page': ('Prüfung bei 23 °C\n' + GERMAN.replace('MPa', 'N/mm²')).encode('cp1252'),
    'titles': 'Sample,12\nWidth,3.1,mm\n\n' + HEADER + '\n,,\n' + ROWS,
    'capitals': CLEAN.upper(),
    'small letters': CLEAN.lower(),
    'row of units': 'f, E_stor, E_loss\nHz, MPa, MPa\n' + ROWS,
    'units and remarks': 'f,E_stor,E_loss\n[Hz],[MPa],[MPa]\nset,read,read\n' + ROWS,
    'words': "Frequency [Hz],Tensile Storage Modulus [MPa],Loss Modulus E'' [MPa]\n" + ROWS,
    'words between spaces': "Frequency (Hz) Storage Modulus E' (MPa) Loss Modulus (MPa)\n" + SPACED,
    'slashes': 'Freq. / Hz,E′/MPa,E″ in MPa\n' + ROWS,
    'underscores': 'freq_Hz,E_storage_MPa,E_loss_MPa\n' + ROWS,
    'double quote': 'f (Hz),E\' (MPa),E" (MPa)\n' + ROWS,
    'wrapped cells': '"f\n(Hz)","E\'\n(MPa)","E\'\'\n(MPa)"\n' + ROWS,
    'commented header': "# made by a script\n# f[Hz] E'[MPa] E''[MPa]\n" + SPACED,
    'repeated header': CLEAN.replace('\n1,', '\n' + HEADER + '1,'),
    'unsorted': HEADER + ''.join(reversed(ROWS.splitlines(keepends=True))),
    'extra columns': (
        "Nr,F (N),E'' (MPa),Time (s),f (Hz),E' (MPa),Remark\n"
        '1,3,81.25,5,0.1,812.5,"\n2,3,246.9,9,1,1234.5,"\n3,3,287.5,12,10,2875\n'
    ),
    'tan delta': "f E' tan δ\nHz GPa\n0.1 0.8125 0.1\n1 1.2345 0.2\n10 2.875 0.1\n",
    'rad/s': "Angular Frequency (1/s),E' (MPa),E'' (MPa)\n"
    + ''.join(f'{2 * np.pi * f},{storage},{loss}\n' for f, storage, loss in CELLS[2:]),
}


@pytest.mark.filterwarnings('error')
@pytest.mark.parametrize('name', SPELLINGS)
def test_a_file_as_people_save_it_equals_the_clean_one(read, name):
    assert_is_the_clean_table(read(SPELLINGS[name]))


def test_a_workbook_with_other_sheets_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(['Operator', 7])
    for name in ('First', 'Second'):
        sheet = book.create_sheet(name)
        for row in [['A title'], [], *CELLS]:
            sheet.append([None, *row])
    book.save(tmp_path / 'data.xlsx')
    with pytest.raises(ValueError, match="--sheet: 'First', 'Second'"):
        read_measurement(tmp_path / 'data.xlsx')
    assert_is_the_clean_table(read_measurement(tmp_path / 'data.xlsx', sheet='Second'))


def old_workbook(sheets):
    """The smallest .xls: a compound file around BIFF8 records of labels and numbers."""

    def record(code, body=b''):
        return struct.pack('<HH', code, len(body)) + body

    def stream(kind, *records):
        return record(0x809, struct.pack('<HH12x', 0x600, kind)) + b''.join(records) + record(0xA)

    def cell(row, column, value):
        if isinstance(value, str):
            return record(
                0x204,
                struct.pack('<4HB', row, column, 0, len(value), 1) + value.encode('utf-16-le'),
            )
        return record(0x203, struct.pack('<3Hd', row, column, 0, value))

    bodies = [
        stream(
            0x10, *(cell(i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row))
        )
        for rows in sheets.values()
    ]
    offsets = np.cumsum([24 + sum(12 + len(name) for name in sheets), *map(len, bodies)])
    book = stream(
        5,
        *(
            record(0x85, struct.pack('<IHBB', offset, 0, len(name), 0) + name.encode())
            for name, offset in zip(sheets, offsets, strict=False)
        ),
    ) + b''.join(bodies)

    def entry(name, kind, child, start, size):
        return struct.pack(
            '<64sHBB3i36xiI4x',
            name.encode('utf-16-le'),
            2 * len(name) + 2,
            kind,
            1,
            -1,
            -1,
            child,
            start,
            size,
        )

    header = struct.pack(
        '<8s16x5H6x9i109i',
        bytes.fromhex('d0cf11e0a1b11ae1'),
        62,
        3,
        0xFFFE,
        9,
        6,
        0,
        1,
        1,
        0,
        4096,
        -2,
        0,
        -2,
        0,
        0,
        *[-1] * 108,
    )
    chain = struct.pack('<128i', -3, -2, *range(3, 10), -2, *[-1] * 118)
    directory = entry('Root Entry', 5, 1, -2, 0) + entry('Workbook', 2, -1, 2, 4096)
    return header + chain + directory.ljust(512, b'\0') + book.ljust(4096, b'\0')


def test_an_old_workbook_laid_out_like_an_eplexor_export_brings_its_shift_factors(read):
    extra = [['F stat.', 'Time', 'T', 'T2'], ['N', 's', '°C', '°C'], *[[-1, 60, 25, 0]] * 3]
    data = read(
        old_workbook(
            {
                'Shiftlist': [
                    ['Ref.Temp.', '25.0 °C'],
                    ['Temp.', 'Shift'],
                    [50, -2],
                    [25, 0],
                    [0, 3],
                ],
                'Exported Data': [left + right for left, right in zip(extra, CELLS, strict=True)],
            }
        )
    )
    assert_is_the_clean_table(data)
    assert list(data.celsius) == [25] * 3 and list(data.shift_factors.log_factors) == [3, 0, -2]


@pytest.mark.parametrize(
    'header, test, mode, x, value',
    [
        ('t (min),G(t) [kPa]', 'relaxation', 'shear', 60, 9e3),
        ('T (MS),E_RELAX (PSI)', 'relaxation', 'tension', 1e-3, 9 * 6894.757),
        ('Step time (h),Shear modulus (dyn/cm^2)', 'relaxation', 'shear', 3600, 0.9),
        ('time (s),D(t) (1/MPa)', 'creep', 'tension', 1, 9e-6),
        ('time (s),Shear creep compliance (Pa⁻¹)', 'creep', 'shear', 1, 9),
    ],
)
def test_headers_give_the_test_its_mode_and_its_units(read, header, test, mode, x, value):
    data = read(header + '\n1,9\n2,8\n3,7')
    assert (data.test, data.mode) == (test, mode)
    assert_allclose([data.x[0], data.values[0]], [x, value], rtol=1e-6)


@pytest.mark.parametrize('header', ['t,T,E\ns,K,Pa', 't,t,e\ns,k,pa', 'T (S),T (K),E (PA)'])
def test_time_and_temperature_are_told_apart_in_any_case(read, header):
    data = read(header + '\n1,300,9\n2,300,8\n3,300,7')
    assert_allclose([data.x[0], data.celsius[0]], [1, 26.85])


def test_numbers_without_units_stay_as_they_are(read):
    with pytest.warns(MaxwellWarning, match='--modulus-unit'):
        data = read('t,G\n1,9\n2,8\n3,7')
    assert list(data.values) == [9, 8, 7] and not data.si


@pytest.mark.parametrize(
    'content, flag, options',
    [
        (CLEAN.replace('f (Hz)', 'Frequency'), '--frequency-unit', {'frequency_unit': 'hz'}),
        (CLEAN.replace('Hz', '1/s'), '--frequency-unit', {'frequency_unit': 'Hz'}),
        (CLEAN.replace('f (', 'omega ('), '--frequency-unit', {'frequency_unit': 'Hz'}),
        (CLEAN.replace('MPa', 'mPa'), '--modulus-unit', {'modulus_unit': 'MPa'}),
        (CLEAN.replace("E'' (MPa)", "E''"), '--modulus-unit', {'modulus_unit': 'MPa'}),
        ('f (Hz),Storage Modulus (MPa),Loss Modulus (MPa)\n' + ROWS, '--mode', {'mode': 'tension'}),
        (
            HEADER[:-1] + ",G' (MPa),G'' (MPa)\n" + ROWS.replace('\n', ',1,1\n'),
            '--mode',
            {'mode': 'tension'},
        ),
        (GERMAN.replace('2875', '2.875'), '--decimal', {'decimal': 'comma'}),
        (HEADER[:-1] + ",E' (MPa)\n" + ROWS.replace('\n', ',1\n'), '--columns', NUMBERED),
        ('/1,freq,\n' + ROWS, '--columns', NUMBERED | UNITS),
        (SPACED.replace('.', ','), '--columns', NUMBERED | UNITS),
        (
            'a (Hz),b (MPa),c (MPa)\n' + ROWS,
            '--columns',
            {'columns': {'frequency': 'a', 'storage': 'B', 'loss': 'c (MPa)'}, 'mode': 'tension'},
        ),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else '',
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, flag, options):
    with pytest.raises(ValueError, match=flag):
        read(content)
    assert_is_the_clean_table(read(content, **options))


@pytest.mark.parametrize(
    'content, options, words',
    [
        (CLEAN.replace('246.9', 'n/a'), {}, "row 3, column 3 .*'n/a' is not a number"),
        (CLEAN.replace('246.9', ''), {}, 'row 3, column 3 .*missing'),
        (CLEAN.replace('246.9', '-2'), {}, "row 3, column 3 .*'-2' must be positive"),
        (CLEAN.replace('0.1,', '#DIV/0!,'), {}, 'row 2, column 1'),
        (CLEAN.replace('1234.5', '1234,5'), {}, 'row 3 has 4 cells'),
        (GERMAN.replace('246,9', '246.9'), {}, 'row 3, column 3 .*decimal comma'),
        (HEADER[:-1] + ',x\n0.1,9,1,5\n1,1,5\n10,9,1,5\n20,9,1,5', {}, 'row 3 has 3 cells'),
        (CLEAN.replace('\n1,', '\nAt 40 C\n1,'), {}, 'row 3, column 1'),
        (ROWS.replace('812.5', 'x') + '20,1,1', NUMBERED | UNITS, 'above row 2'),
        (CLEAN.replace("E''", "G''"), {}, 'mix shear'),
        (CLEAN, {'mode': 'shear'}, 'mix shear'),
        (CLEAN, {'frequency_unit': 'rad/s'}, 'states its unit'),
        ('t,E (MPa)\n1,9\n2,8\n3,7', {}, '--time-unit'),
        ('t (s),E (MPa),T\n1,9,20\n2,8,20\n3,7,40', {}, '--temperature-unit'),
        (HEADER + '1,2,3', {}, 'at least three'),
        (CLEAN + '1,2,3\n' * 250_000, {}, 'limit of 250000 rows'),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else '',
)
def test_a_bad_table_is_reported_with_its_place(read, content, options, words):
    with pytest.raises(ValueError, match=f'data.csv: .*{words}'):
        read(content, **options)


def test_large_files_are_refused_unread(tmp_path):
    with open(tmp_path / 'large.csv', 'wb') as file:
        file.truncate(2**26)
    with zipfile.ZipFile(tmp_path / 'large.xlsx', 'w', zipfile.ZIP_DEFLATED) as file:
        file.writestr('sheet.xml', bytes(2**27 + 1))
    for name in ('large.csv', 'large.xlsx'):
        with pytest.raises(ValueError, match='limit'):
            read_measurement(tmp_path / name)


@pytest.mark.parametrize(
    'text',
    [
        'T,log_aT\nC,-\n50,-2\n25,0',
        'T (K);aT\n298,15;1\n323,15;0,01',
        'Temp (F),ln(aT)\n77,0\n122,-4.605170186',
    ],
)
def test_shift_factors_are_logarithms_or_not_by_their_header(read, tmp_path, text):
    (tmp_path / 'factors.csv').write_text(text)
    table = read(CLEAN, shift_factors=tmp_path / 'factors.csv').shift_factors
    assert_allclose([table.temperatures, table.log_factors], [[25, 50], [0, -2]])
