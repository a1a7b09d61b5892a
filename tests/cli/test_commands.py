from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfepy_maxwell.cli import main
from sfepy_maxwell.materials import read_material

STORED = Path(__file__).parents[1] / 'stored' / 'material_v1.yaml'
PNG = b'\x89PNG'


def run(command):
    return main(command.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t = np.logspace(-3, 2, 30)
    np.savetxt(
        'data.csv',
        np.c_[t, 1 + 4 * np.exp(-t / 0.5)],
        delimiter=',',
        comments='',
        header='t (min),E_relax (MPa)',
    )
    Path('stored.yaml').write_bytes(STORED.read_bytes())
    Path('table.yaml').write_text(
        'version: 1\nlong_term: {shear: 1, bulk: 9}\n'
        'arms: {shear: 2, tau: 3}\n'
        'shift: {table: {celsius: [0, 40], log10_factor: [2, -2]}}'
    )


def test_fit_writes_the_material_in_si_with_its_errors_and_a_plot(capsys):
    name = r'$\oops{$ #1'
    assert (
        main(
            [
                'fit',
                'data.csv',
                '--poisson',
                '0.25',
                '--density',
                '900',
                '--name',
                name,
                '-o',
                'rubber.yaml',
            ]
        )
        == 0
    )
    material = read_material('rubber.yaml')
    assert (material.name, material.density) == (name, 900)
    assert_allclose([*material.to_sfepy(3)['kappa'], *material.shear.tau], [3.2e6, 30])
    for text in (capsys.readouterr().out, Path('rubber.yaml').read_text()):
        assert 'Error in relaxation: 0.000%' in text and 'from 0.06 to 6e+03 s' in text
    assert Path('rubber_fit.png').read_bytes().startswith(PNG)


def test_fit_shifts_dma_sweeps_from_a_file_without_a_header():
    omega, celsius = (grid.ravel() for grid in np.meshgrid(np.logspace(-2, 2, 17), [10, 20, 30]))
    z = 1j * omega * 10 ** (-10 * (celsius - 20) / (80 + celsius))
    modulus = 1 + 4 * z / (1 + z)
    np.savetxt('dma.txt', np.c_[celsius, omega, modulus.real, modulus.imag / modulus.real])
    assert (
        run(
            'fit dma.txt --bulk 2e9 -o out.inp --mode shear --frequency-unit rad/s '
            '--modulus-unit MPa --temperature-unit C --shift-law wlf '
            '--columns temperature=1 frequency=2 storage=3 tan_delta=4'
        )
        == 0
    )
    shear = read_material('out.inp').at_temperature(30).shear
    assert_allclose(
        [shear.long_term, *shear.moduli, *shear.tau], [1e6, 4e6, 10 ** (-10 / 11)], rtol=0.005
    )


def test_show_prints_every_convention_and_plots(capsys):
    assert main(['show', 'stored.yaml']) == 0
    rows = [
        [cell.strip() for cell in line.split('|')[1:-1]]
        for line in capsys.readouterr().out.splitlines()
    ]
    assert ['0.01', '5e+06', '1e+07', '0.5'] in rows and ['0.1', '5e+08', '0.25'] in rows
    assert [
        'instantaneous (Ansys)',
        '2.99501e+07',
        '0.497504',
        '1e+07',
        '2e+09',
        '1.99333e+09',
    ] in rows
    assert Path('stored_curves.png').read_bytes().startswith(PNG)


@pytest.mark.long
@pytest.mark.filterwarnings('error', 'ignore::DeprecationWarning')  # Those of the libraries.
@pytest.mark.parametrize(
    'text, poisson',
    [
        ('long_term: {shear: 1, poisson: 0.5}', '0.5'),
        (
            'long_term: {young: 0, poisson: 0.25}\nconstant: poisson\narms: {young: 1, tau: 1}',
            '0.25',
        ),
    ],
)
def test_show_copes_with_zero_and_infinite_moduli(capsys, text, poisson):
    Path('edge.yaml').write_text(f'version: 1\n{text}')
    assert main(['show', 'edge.yaml']) == 0
    assert capsys.readouterr().out.count(f'| {poisson} ') >= 2


def test_convert_writes_the_numbers_that_each_program_expects():
    assert main(['convert', 'stored.yaml', '-o', 'card.inp']) == 0
    assert main(['convert', 'card.inp', '-o', 'card.txt', '--to', 'ansys']) == 0
    abaqus, ansys = (Path(name).read_text().replace(' ', '') for name in ('card.inp', 'card.txt'))
    assert '*ELASTIC,MODULI=INSTANTANEOUS\n29950083.1946' in abaqus
    assert 'TIME=PRONY\n0.5,0,0.01\n0,0.25,0.1\n0.25,0,3\n' in abaqus
    assert 'MP,EX,1,29950083.1946' in ansys and 'WLF\nTBDATA,1,20,8.86,101.6' in ansys
    assert '2,SHEAR\nTBDATA,1,0.5,0.01\nTBDATA,3,0.25,3\nTB,PRONY,1,1,1,BULK\n' in ansys


def test_convert_can_fix_the_temperature():
    assert run('convert table.yaml -o card.mac --temperature 30 --no-shift') == 0
    assert_allclose(read_material('card.mac').shear.tau, [0.3])


@pytest.mark.parametrize(
    'command, words',
    [
        ('fit data.csv -o kept.inp', '--poisson'),
        ('fit missing.csv --poisson 0.3 -o kept.inp', 'missing.csv'),
        ('fit data.csv --poisson 0.3 -o kept.inp --plot plot.nonsense', 'nonsense'),
        ('fit data.csv --poisson 0.3 -o data.csv', 'already read'),
        ('fit data.csv --poisson 0.3 -o rubber.doc', '--to'),
        ('fit . --poisson 0.3 -o kept.inp', 'not a file'),
        ('convert table.yaml -o kept.inp', 'shift table'),
        ('convert stored.yaml -o kept.inp --to pyvisco', 'bulk arms'),
        ('convert stored.yaml -o kept.inp --temperature -100', 'pole'),
        ('show data.csv', 'sfepy-maxwell fit'),
    ],
)
def test_a_failed_command_says_why_and_changes_no_file(capsys, command, words):
    Path('kept.inp').write_text('kept')
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(command) == 1
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
