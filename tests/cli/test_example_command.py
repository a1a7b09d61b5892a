"""sfepy-maxwell example lists the shipped descriptions and copies them, overwriting nothing."""

import re
import runpy
from pathlib import Path

import pytest

from sfepy_maxwell import examples
from sfepy_maxwell.cli import main

ROOT = Path(__file__).resolve().parents[2]
SHIPPED = sorted(path.stem for path in (ROOT / 'problem_descs').glob('[!_]*.py'))

BAR = '''"""A bar.

It is long."""
from pathlib import Path

HERE = Path(__file__).parent
inputs = [(HERE / 'bar.yaml').read_text(), (HERE/"../meshes/bar.vtk").read_text()]
output_dir = HERE / 'output'
'''


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / 'user').mkdir()
    monkeypatch.chdir(tmp_path / 'user')
    return tmp_path / 'user'


@pytest.fixture
def package(tmp_path, monkeypatch):
    """One example, laid out as in an installed wheel."""
    package = tmp_path / 'sfepy_maxwell'
    for name, text in {
        'problem_descs/bar.py': BAR,
        'problem_descs/bar.yaml': 'material',
        'meshes/bar.vtk': 'mesh',
        'meshes/other.vtk': 'unused',
    }.items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / name).write_text(text)
    monkeypatch.setattr(examples, '__file__', str(package / 'examples.py'))
    return package


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_every_shipped_description_is_listed_with_a_summary(capsys):
    assert main(['example']) == 0
    printed, listed = capsys.readouterr().out, examples.list_examples()
    assert sorted(listed) == SHIPPED
    assert all(
        summary and name in printed and summary in printed for name, summary in listed.items()
    )


@pytest.mark.parametrize('name', SHIPPED)
def test_every_shipped_description_is_copied_with_what_it_names(folder, name):
    assert examples.example_path(name) == ROOT / 'problem_descs' / f'{name}.py'
    assert main(['example', name]) == 0
    text = (folder / f'{name}.py').read_text(encoding='utf-8')
    assert '../meshes' not in text
    for named in re.findall(r"HERE / f?'([^']+\.\w+)'", text):
        assert (folder / named).is_file()


def test_description_runs_in_place_and_as_a_copy(package, folder):
    assert examples.list_examples() == {'bar': 'A bar.'}
    assert runpy.run_path(str(examples.example_path('bar')))['inputs'] == ['material', 'mesh']
    assert main(['example', 'bar.py']) == 0
    assert set(contents(folder)) == {'bar.py', 'bar.yaml', 'bar.vtk'}
    (package / 'meshes/bar.vtk').unlink()
    assert runpy.run_path('bar.py')['inputs'] == ['material', 'mesh']


@pytest.mark.parametrize('name', ['bar.py', 'bar.yaml', 'bar.vtk'])
def test_a_file_in_the_way_stops_the_whole_copy(package, folder, capsys, name):
    (folder / name).write_text('mine')
    assert main(['example', 'bar']) == 1
    assert f'already has {name}' in capsys.readouterr().err
    assert contents(folder) == {name: b'mine'}


def test_a_dangling_link_is_not_written_through(package, folder):
    (folder / 'bar.vtk').symlink_to(folder / 'elsewhere')
    assert main(['example', 'bar']) == 1
    assert contents(folder) == {}


def test_an_identical_input_is_shared(package, folder):
    (folder / 'bar.yaml').write_text('material')
    assert [path.name for path in examples.copy_example('bar', folder)] == [
        'bar.py',
        'bar.yaml',
        'bar.vtk',
    ]
    assert contents(folder)['bar.vtk'] == b'mesh'


def test_a_missing_input_leaves_nothing(package, folder, capsys):
    (package / 'meshes/bar.vtk').unlink()
    assert main(['example', 'bar']) == 1
    assert 'bar.vtk' in capsys.readouterr().err
    assert contents(folder) == {}


def test_unknown_name_suggests_the_nearest(package, capsys):
    assert main(['example', 'bra']) == 1
    assert "did you mean 'bar'" in capsys.readouterr().err
