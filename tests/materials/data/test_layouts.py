"""Lab files that are not one column for each quantity, or that lack one."""

import numpy as np
import pytest
from lab import OMEGA, TIMES, assert_is_the_rubber, complex_modulus, fit, ramp_stress, rows, sweep

HERTZ = OMEGA / (2 * np.pi)


def test_two_materials_side_by_side_are_not_merged_in_silence(tmp_path):
    text = 'A\t\t\t\tB\n' + '\t'.join(["T (C)\tomega (rad/s)\tG' (MPa)\tG'' (MPa)"] * 2) + '\n'
    for celsius in (10, 20, 30):
        omega, storage, loss = sweep(celsius)
        text += rows(celsius, omega, storage, loss, celsius, omega, 2 * storage, 2 * loss)
    assert 'taken as repeats of one test' in fit(tmp_path, text)[1]


def test_bad_first_rows_are_left_out_while_the_temperature_settles(tmp_path):
    omega, storage, loss = sweep(omega=np.geomspace(0.01, 100, 13))
    storage[:2], celsius = -0.3, np.r_[18.2, 19.3, 18, np.full(10, 20)]
    header = "T (C)\tomega (rad/s)\tG' (MPa)\tG'' (MPa)\n"
    result, told = fit(tmp_path, header + rows(celsius, omega, storage, loss), tolerance=1e-4)
    assert 'rows 2 to 3' in told and result.master.celsius == 20
    assert_is_the_rubber(result)


def pulled(header='Time\tExtension\tLoad\n(s)\t(mm)\t(N)\n'):
    times = np.r_[0, 0.005, TIMES]
    force = 2 * 0.01 * 3 * ramp_stress(times, 0.01)
    return header + rows(times, np.minimum(times / 0.01, 1), force)


@pytest.mark.parametrize(
    'text, options',
    [
        (pulled(), {}),
        (
            pulled('Time (s)\tCrosshead (mm)\tCell (N)\n'),
            {'columns': {'strain': 2, 'stress': 3}, 'mode': 'tension'},
        ),
    ],
)
def test_a_force_and_an_extension_are_fitted_with_the_specimens_size(tmp_path, text, options):
    result = fit(tmp_path, text, area=2, length=100, tolerance=1e-4, **options)[0]
    assert result.series.relaxation(np.array([0.05, 30])) == pytest.approx(
        3e6 * (1 + np.exp(-np.divide.outer([0.05, 30], [0.1, 3])) @ [4, 2]), rel=1e-3
    )


@pytest.mark.parametrize('given, message', [({'area': 2}, '--length'), ({'length': 9}, '--area')])
def test_the_flag_that_they_lack_is_named(tmp_path, given, message):
    with pytest.raises(ValueError, match=f"needs the specimen's .*{message}"):
        fit(tmp_path, pulled(), **given)


def test_a_size_that_no_column_needs_is_refused(tmp_path):
    with pytest.raises(ValueError, match='--area and --length apply'):
        fit(tmp_path, "omega (rad/s)\tG' (MPa)\tG'' (MPa)\n" + rows(*sweep()), area=2)


def test_magnitudes_alone_give_the_storage_and_the_loss(tmp_path):
    text = 'T (C)\tomega (rad/s)\t|G*| (MPa)\n'
    text += ''.join(rows(one, OMEGA, abs(complex_modulus(OMEGA, one))) for one in (0, 10, 20, 35))
    result, told = fit(tmp_path, text, tolerance=3e-3)
    assert 'inferred from the slope of the magnitude' in told
    assert_is_the_rubber(result, rtol=0.02)


@pytest.mark.parametrize(
    'first',
    ['\t' + '\t'.join(f'{f:.6g} Hz' for f in HERTZ), rows('Frequency (Hz)', *HERTZ[:, None])[:-1]],
)
def test_a_table_may_run_from_left_to_right(tmp_path, first):
    values = complex_modulus(OMEGA)
    text = f'{first}\n' + rows('Dynamic modulus (MPa)', *abs(values)[:, None])
    text += rows('Phase angle (deg)', *np.degrees(np.angle(values))[:, None])
    result, told = fit(tmp_path, text, mode='shear', tolerance=1e-4)
    assert 'taken as the magnitude' in told
    assert_is_the_rubber(result)


@pytest.mark.parametrize(
    'name', ["G'({f} Hz)/MPa;tan d({f} Hz)", "G' @ {f}Hz [MPa];tan delta @ {f}Hz"]
)
def test_frequencies_may_stand_in_the_headers(tmp_path, name):
    celsius, hertz = np.arange(0, 45, 2.0), [0.1, 0.5, 2.5]
    text = '#FORMAT:MADE UP\n\n##Temp./°C;' + ';'.join(name.format(f=f) for f in hertz) + '\n'
    values = [complex_modulus(2 * np.pi * f, celsius) for f in hertz]
    text += rows(celsius, *(one for g in values for one in (g.real, g.imag / g.real)), by=';')
    assert_is_the_rubber(fit(tmp_path, text, tolerance=3e-3)[0], rtol=0.02, celsius=(20, 30))
