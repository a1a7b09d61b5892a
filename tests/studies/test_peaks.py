"""Sweeps that resolve their peaks or tell of missed ones, and the command for modes."""

import io
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from sfepy_maxwell import MaxwellWarning, modes, read_table, sweep
from sfepy_maxwell.cli import main
from sfepy_maxwell.examples import example_path
from sfepy_maxwell.studies.sweep_plot import plot_sweep

BAR = """
import numpy as np
from sfepy.mesh.mesh_generators import gen_block_mesh
import sfepy_maxwell
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries

def define(loss=0.002, records=True):
    def record(problem, ts, variables):
        end = variables['u'].get_state_in_region(problem.domain.regions['End'])
        return {'end': 1e6 * end[0, 1], 'nothing': 0.0, 'noise': 1e6 * (end[0, 1] - end[-1, 1])}

    filename_mesh = gen_block_mesh([1, 0.01], [17, 2], [0.5, 0], name='bar', verbose=False)
    regions = {'Omega': 'all', 'Base': ('vertices in x < 0.001', 'facet'),
               'End': ('vertices in x > 0.999', 'facet')}
    fields = {'motion': ('real', 2, 'Omega', 4)}
    variables = {'u': ('unknown field', 'motion', 0), 'v': ('test field', 'motion', 'u')}
    solid = MaxwellMaterial(PronySeries(1e4), PronySeries(2e4), density=1.0, loss_factor=loss)
    materials = {'m': (solid.to_law('strain'),)}
    functions = {'shake': (lambda ts, x, **_: 0 * x[:, 0] + 1e-6 * np.cos(2 * np.pi * ts.time),)}
    ebcs = {'base': ('Base', {'u.1': 'shake'}), 'flat': ('Omega', {'u.0': 0.0})}
    integrals = {'i': 8}
    equations = {'a': 'dw_dot.i.Omega(m.rho, v, ddu) + dw_viscoelastic.i.Omega(m.law, v, u) = 0'}
    ts = {'frequency': 1, 'n_step': 5, 'record': record if records else None}
    solvers = {'ls': ('ls.fast_direct', {}), 'newton': ('nls.newton', {}),
               'ts': ('ts.maxwell_periodic', ts)}
    options = {'auto_transform_equations': True, 'output_dir': 'out'}
    return locals()
"""


@pytest.fixture
def bar(tmp_path, monkeypatch):
    """A layer in shear, whose resonances are at 25, 75, 125 Hz and so on."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'bar.py').write_text(BAR)
    return 'bar.py'


def exact_tops(loss, count):
    def depth(hertz):
        return abs(np.cos(2 * np.pi * hertz / (100 * np.sqrt(1 + 1j * loss))))

    around = [(centre - 20, centre + 20) for centre in 25 + 50 * np.arange(count)]
    found = [minimize_scalar(depth, bounds=one, options={'xatol': 1e-9}) for one in around]
    return np.array([1 / one.fun for one in found])


@pytest.mark.long
@pytest.mark.parametrize('loss', [1e-4, 0.002, 0.1])
@pytest.mark.parametrize('grid', ['10,250', '10:250:7', '10:250:80'])
def test_every_peak_is_found_within_a_thousandth_of_its_height(bar, loss, grid):
    table = sweep(bar, grid, {'loss': loss}, peaks=True)
    assert np.all(np.diff(table['frequency']) > 0) and len(table['frequency']) < 220
    tops = [table['end_amplitude'][table['frequency'] // 50 == index].max() for index in range(5)]
    assert tops == pytest.approx(exact_tops(loss, 5), rel=1e-3)


@pytest.mark.long
def test_the_command_prints_the_true_peaks_and_none_of_rounding(bar, capsys):
    assert main(['sweep', bar, '--frequencies', '10:100:20', '--peaks']) == 0
    rows = [line.replace('|', ' ').split() for line in capsys.readouterr().out.splitlines()]
    assert not [row for row in rows if row[:1] in (['noise'], ['nothing'])]
    found = np.array([row[1:] for row in rows if row[:1] == ['end']], float)
    assert found == pytest.approx(np.c_[[25, 75], exact_tops(0.002, 2)], rel=1e-3)


@pytest.mark.long
@pytest.mark.parametrize('grid', ['10:250:200', '10:250:30', '10:100:8', '20,24,28,32'])
def test_a_grid_that_steps_over_a_peak_keeps_its_rows_and_warns(bar, grid):
    with pytest.warns(MaxwellWarning, match='step over a peak of end near'):
        table = sweep(bar, grid)
    assert len(table['frequency']) == (int(grid.split(':')[2]) if ':' in grid else 4)


@pytest.mark.long
@pytest.mark.parametrize('grid, loss', [('10:250:200', 0.2), ('1:20:5', 0.002), ('30,70', 0.002)])
def test_a_grid_that_misses_nothing_gets_no_warning(bar, grid, loss):
    assert np.isfinite(sweep(bar, grid, {'loss': loss})['end_amplitude']).all()


def test_an_undamped_peak_is_said_to_have_no_height(bar):
    with pytest.warns(MaxwellWarning) as seen:
        sweep(bar, '11:50:9', {'loss': 0.0}, peaks=True)
    assert any('of end at 25 Hz has no top' in str(one.message) for one in seen)


def test_peaks_need_a_range_and_a_record(bar):
    with pytest.raises(ValueError, match='at least two'):
        sweep(bar, [5], peaks=True)
    with pytest.raises(ValueError, match="'record' function"):
        sweep(bar, [5, 6], {'records': False}, peaks=True)


@pytest.mark.parametrize('low, high', [(100, 500), (100, 130), (20, 900), (1, 1e4)])
def test_the_frequency_labels_do_not_overlap_and_decades_get_a_logarithmic_axis(low, high):
    hertz = np.geomspace(low, high, 40)
    table = {f'x_{key}': hertz for key in ('min', 'max', 'mean', 'amplitude', 'phase')}
    figure = plot_sweep(table | {'frequency': hertz, 'dissipated': hertz})
    figure.draw_without_rendering()
    axes = figure.axes[1]
    labels = [one for one in axes.get_xticklabels(which='both') if one.get_text()]
    boxes = [one.get_window_extent() for one in labels if low <= one.get_position()[0] <= high]
    assert len(boxes) >= 2 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert axes.get_yscale() == ('log' if high > 30 * low else 'linear')


@pytest.mark.long
def test_the_modes_command_writes_the_table_the_shapes_and_a_plot(bar, tmp_path, capsys):
    assert main(['modes', bar, '-n', '3', '-d', 'loss=0.1']) == 0
    assert 'share_Omega' in capsys.readouterr().out
    table = read_table('out/bar_modes.csv')
    poles = 2j * np.pi * np.array([25, 75, 125]) * np.sqrt(1 + 0.1j)
    assert table['frequency'] == pytest.approx(poles.imag / (2 * np.pi))
    assert table['decay_rate'] == pytest.approx(-poles.real)
    assert table['damping_ratio'] == pytest.approx(-poles.real / abs(poles))
    assert table['loss_factor'] == pytest.approx(0.1) and table['share_Omega'] == pytest.approx(1)
    shapes = meshio.read('out/bar_modes.vtu')
    first = next(values for name, values in shapes.point_data.items() if 'real' in name)
    assert first[:, 1] == pytest.approx(np.sin(np.pi / 2 * shapes.points[:, 0]), abs=1e-5)
    assert (tmp_path / 'out/bar_modes.png').exists()
    assert modes(bar, 2, 'loss=0.0', near=200)['frequency'] == pytest.approx([175, 225])


@pytest.mark.parametrize('count, near', [(0, None), (2.5, None), (True, None), (2, -1), (2, 'a')])
def test_a_bad_count_or_frequency_is_refused(count, near):
    with pytest.raises(ValueError, match='must be a (whole number|positive frequency)'):
        modes(example_path('sandwich_beam'), count, near=near)


@pytest.mark.long
def test_a_path_that_the_screen_cannot_show_does_not_fail_the_modes(bar, tmp_path, monkeypatch):
    (tmp_path / bar).write_text(BAR.replace("'out'", r"'\u03c4'"))
    screen = io.TextIOWrapper(io.BytesIO(), encoding='ascii')
    monkeypatch.setattr('sys.stdout', screen)
    assert main(['modes', bar, '-n', '1']) == 0
    screen.seek(0)
    assert r'Table: \u03c4' in screen.read()


@pytest.mark.long
def test_descriptions_of_one_name_run_in_one_folder_after_another(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, 'path', [*sys.path, '.'])
    monkeypatch.delitem(sys.path_importer_cache, '.', raising=False)
    for loss in (0.1, 0.2):
        (tmp_path / str(loss)).mkdir()
        monkeypatch.chdir(tmp_path / str(loss))
        Path('twin.py').write_text(BAR.replace('loss=0.002', f'loss={loss}'))
        assert modes('twin.py', 1)['loss_factor'] == pytest.approx(loss)
