"""The verification studies, which also run every shipped description but the seal."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from expected import large_strains, long_cg1_steps, may_warn

from sfepy_maxwell import MaxwellWarning
from sfepy_maxwell.cli import main
from sfepy_maxwell.examples import example_path, list_examples
from sfepy_maxwell.numerics.arrays import SolveError
from sfepy_maxwell.studies.descriptions import run
from sfepy_maxwell.studies.verification import STUDIES, run_studies
from sfepy_maxwell.studies.verification.sources import closed_form
from sfepy_maxwell.studies.verification.study import Check

# All other examples must be silent. The two cubes are the paper's, with its strains and steps.
TRUE_WARNINGS = {
    'manufactured': [large_strains, long_cg1_steps],
    'released_cube': [large_strains],
    'lip_seal': [may_warn('the seal leaks')],
}


def example(name, *others):
    return pytest.param(name, *others, marks=TRUE_WARNINGS.get(name, ()), id=name)


def test_every_shipped_description_has_a_study():
    assert set(list_examples()) <= set(STUDIES)


@pytest.mark.long
@pytest.mark.parametrize('name', [example(name) for name in sorted(STUDIES.keys() - {'seal'})])
def test_the_study_meets_its_reference(tmp_path, name):
    results = run_studies(tmp_path, quick=True, names=[name])
    assert results and all(check.source for _, check in results)
    assert [check for _, check in results if not check.passed] == []


@pytest.mark.long
@pytest.mark.parametrize(
    'name, arguments',
    [
        example('manufactured', {'cells': 1}),
        example('released_cube', {'cells': 3, 'order': 1}),
        example('thick_cylinder', {}),
        example('creep', {}),
        example('relaxation', {}),
        example('layer', {'cycles': 1}),
        example('bonded_disc', {}),
        example('quench', {'cells': 6, 'steps': 20}),
        example('self_heating', {'cells': 3}),
        example('mount', {'cycles': 1}),
        example('o_ring', {'relaxed': True}),
        example('bounce', {}),
        example('bushing', {}),
        example('bump_stop', {'travel': 2.0, 'cells': 2}),
        example('roller', {'steps': 9}),
        example('sandwich_beam', {'cells': 10}),
        example('indentation', {'steps': 10}),
        example('consolidation', {}),
        example('sensor', {'cycles': 1}),
        example('shock', {'tolerance': 1e-2}),
    ],
)
def test_the_description_writes_its_fields(tmp_path, name, arguments):
    run(example_path(name), {**arguments, 'output_dir': str(tmp_path)})
    assert list(tmp_path.glob(f'{name}.*.vt[ku]'))


def test_verify_prints_a_table_and_fails_on_a_miss(tmp_path, capsys, monkeypatch):
    arguments = ['verify', 'creep', '-o', str(tmp_path)]
    assert main(arguments) == 0
    printed = capsys.readouterr().out
    assert '2 of 2 values are met' in printed
    assert 'published: the solution of Abaqus' in printed and 'closed form: the super' in printed
    assert (tmp_path / 'creep.png').exists()
    missed = Check('strain', 1.0, 1.1, 0.01, source=closed_form('a formula'))
    monkeypatch.setitem(STUDIES, 'creep', (lambda runner: [missed], 1))
    assert main(arguments) == 1
    assert 'MISSED' in capsys.readouterr().out


def test_a_study_that_stops_is_a_miss_and_the_others_go_on(tmp_path, monkeypatch):
    def stop(runner):
        raise SolveError('no equilibrium')

    monkeypatch.setitem(STUDIES, 'creep', (stop, 1))
    with pytest.warns(MaxwellWarning, match='creep: no equilibrium'):
        results = run_studies(tmp_path, quick=True, names=['creep', 'relaxation'])
    assert [check.passed for _, check in results] == [False, True]


@pytest.mark.long
@pytest.mark.parametrize('order, cells', [(2, (4, 6)), (3, (3, 4))])
@large_strains
@long_cg1_steps
def test_the_cube_converges_in_space(tmp_path, order, cells):
    coarse, fine = (
        run(
            example_path('manufactured'),
            {
                'order': order,
                'cells': count,
                'steps': 8,
                'load_rule': 'trapezoid',
                'output_dir': str(tmp_path),
            },
            save_results=False,
        )[1]
        for count in cells
    )
    slopes = [
        np.log(coarse[name][-1] / fine[name][-1]) / np.log(cells[1] / cells[0])
        for name in ('energy_error', 'l2_error')
    ]
    np.testing.assert_allclose(slopes, [order, order + 1], atol=0.2)


def test_the_stored_values_of_the_small_problems_can_be_recomputed(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / 'benchmarks')
    for name, stored, found, allowed in importlib.import_module('reference_small').comparisons():
        atol = allowed * np.abs(stored).max()
        np.testing.assert_allclose(found, stored, rtol=0, atol=atol, err_msg=name)
