"""Text in a table is no formula, and reads back as it was."""

import csv
import itertools

import numpy as np
import pytest
from models import STATIC, layer, solve
from numpy.testing import assert_array_equal

from sfepy_maxwell import read_table
from sfepy_maxwell.common.tables import format_row, split_rows, write_table
from sfepy_maxwell.studies.grid import table
from sfepy_maxwell.studies.grid.job import Outcome

TEXTS = [
    ''.join(letters)
    for length in range(4)
    for letters in itertools.product('=+-@\t\r\n\'", ;1aτ', repeat=length)
]


def cells(path):
    with open(path, encoding='utf-8', newline='') as file:
        return list(csv.reader(file))


def is_formula(cell):
    return cell != '-' and (cell.startswith(('\t', '\r')) or cell.strip().startswith((*'=+-@',)))


@pytest.mark.parametrize(
    'columns', [{'text': TEXTS}, {text: [text] for text in TEXTS}], ids=['column', 'row']
)
def test_no_text_is_a_formula_and_all_reads_back(columns, tmp_path):
    write_table(tmp_path / 'table.csv', columns)
    assert not any(is_formula(cell) for row in cells(tmp_path / 'table.csv') for cell in row)
    found = read_table(tmp_path / 'table.csv')
    assert {name: column.tolist() for name, column in found.items()} == columns


def test_numbers_stay_plain_and_text_that_looks_like_them_stays_text(tmp_path):
    numbers = [-1, np.int64(-2), -0.1, np.float32(-0.5), -1e-300, np.nan, np.inf, -np.inf]
    text = ['-1', '007', '1e3', 'nan', '-inf', '1_0', ' 2', '+3']
    write_table(tmp_path / 'table.csv', {'number': numbers, 'text': text})
    written = [row[0] for row in cells(tmp_path / 'table.csv')[1:]]
    assert written == ['-1', '-2', '-0.1', '-0.5', '-1e-300', 'nan', 'inf', '-inf']
    found = read_table(tmp_path / 'table.csv')
    assert_array_equal(found['number'], numbers)
    assert found['text'].tolist() == text


def test_units_and_plain_text_are_written_as_they_are_and_other_separators_are_quoted():
    row = format_row(['-', 's', "'a'", True, None, 'a;=1', 'a\t=1'])
    assert row == """-,s,'a',True,,"a;=1","a\t=1"\n"""


def test_table_without_apostrophes_reads_as_before(tmp_path):
    (tmp_path / 'old.csv').write_text("=a,'b,-c\n-1,'tis,@x\n007,'',-2\n")
    found = read_table(tmp_path / 'old.csv')
    assert {name: column.tolist() for name, column in found.items()} == {
        '=a': [-1.0, 7.0],
        "'b": ["'tis", "''"],
        '-c': ['@x', '-2'],
    }


@pytest.mark.parametrize('header', [b'time,=a,"b\n""c"', b'time,\'=a,"b\n""c"'])
def test_the_rows_begin_below_a_header_that_has_a_line_break(header):
    assert split_rows(header + b'\n0.0,-1.0,2.0\n') == ['0.0,-1.0,2.0\n']


def test_varied_text_is_no_formula(tmp_path):
    values = ['=1+1', -1, '007', None]
    columns = table.gather(['mode'], [({'mode': value}, Outcome()) for value in values])
    table.write(tmp_path / 'sweep.csv', columns, ['mode'])
    assert cells(tmp_path / 'sweep.csv') == [['mode'], ["'=1+1"], ['-1'], ["'007"], ['None']]


def test_recorded_names_are_no_formulas_in_a_history_or_after_its_restart(tmp_path):
    def run(**options):
        ts = {'n_step': 4, 'record': lambda *_: {'=a': -1, "'=a": 2}}
        solve(layer(tmp_path, STATIC, ts, options=options))
        (path,) = tmp_path.glob('*_history.csv')
        assert cells(path)[0][-2:] == ["'=a", "''=a"]
        history = read_table(path)
        assert history['=a'].tolist() == 4 * [-1] and history["'=a"].tolist() == 4 * [2]

    run(save_restart=1)
    run(load_restart=str(sorted(tmp_path.glob('*.restart-*.h5'))[1]))
