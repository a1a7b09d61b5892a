import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh

from sfepy_maxwell.common.messages import MaxwellWarning
from sfepy_maxwell.materials import WLF, Arrhenius, Measurement, ShiftTable, fit_material

pytestmark = pytest.mark.filterwarnings('error')

TESTS = ['relaxation', 'creep', 'dma']
MODULI, TAU = np.array([3e6, 1e6, 5e5]), np.array([0.013, 0.4, 7.0])
TIMES = np.logspace(-3.5, 4, 60)


def curve(test, t, long_term=2e5, moduli=MODULI, tau=TAU):
    """The abscissa and values of a test, with 1 / t as the angular frequency."""
    if test == 'relaxation':
        return t, long_term + np.exp(-t[:, None] / tau) @ moduli
    if test == 'dma':
        z = 1j * tau / t[:, None]
        return 1 / (2 * np.pi * t), long_term + (z / (1 + z)) @ moduli
    # Under unit stress the dashpots' strains obey C e' + K e = f, which is solved by its modes.
    glassy = long_term + moduli.sum()
    rates, modes = eigh(np.diag(moduli) - np.outer(moduli, moduli) / glassy, np.diag(moduli * tau))
    rates = np.maximum(rates, 1e-30)
    loads = modes.T @ moduli / glassy
    return t, 1 / glassy - np.expm1(-t[:, None] * rates) / rates @ loads**2


def measure(test, t=TIMES, mode='shear', noise=0.0, **series):
    x, values = curve(test, t, **series)
    first, second = 1 + noise * np.random.default_rng(4).standard_normal((2, len(t)))
    values = values.real * first + 1j * values.imag * second if test == 'dma' else values * first
    return Measurement(test, mode, x, values)


def assert_is_recovered(series, long_term=2e5, rtol=1e-6):
    assert_allclose(
        [series.long_term, *series.moduli, *series.tau], [long_term, *MODULI, *TAU], rtol=rtol
    )


@pytest.mark.parametrize('test', TESTS)
@pytest.mark.parametrize('mode, kind', [('shear', 'shear'), ('tension', 'young')])
@pytest.mark.parametrize('constant', [{'poisson': 0.48}, {'bulk': 2e7}])
def test_three_arms_are_recovered_from_their_own_curves(test, mode, kind, constant):
    material = fit_material(measure(test, mode=mode), **constant).material
    assert_is_recovered(material.series(kind))
    if 'bulk' in constant:
        assert_allclose(material.relaxation_modulus([0, 1e9], 'bulk'), 2e7)
    else:
        assert_allclose(
            material.relaxation_modulus(TIMES, 'young'),
            2.96 * material.relaxation_modulus(TIMES, 'shear'),
        )


@pytest.mark.parametrize('test', TESTS)
def test_a_fluid_gets_no_long_term_modulus(test):
    fit = fit_material(measure(test, np.logspace(-3.5, 1.8, 60), long_term=0.0), bulk=2e9)
    assert_is_recovered(fit.material.shear, long_term=0.0)


@pytest.mark.parametrize('test', TESTS)
def test_noise_is_not_fitted_and_turns_no_solid_into_a_fluid(test):
    with pytest.warns(MaxwellWarning, match='do not allow the tolerance'):
        fit = fit_material(measure(test, np.logspace(-3.5, 4, 200), noise=0.02), poisson=0.48)
    assert_is_recovered(fit.series, rtol=0.15)
    assert_allclose(list(fit.errors.values()), 0.02, rtol=0.15)


@pytest.mark.parametrize('test', TESTS)
def test_a_long_even_log_keeps_its_fastest_arm(test):
    fit = fit_material(measure(test, np.linspace(2e-3, 400, 50_000), noise=1e-3), poisson=0.48)
    assert_is_recovered(fit.series, rtol=0.03)


@pytest.mark.parametrize('tolerance', [0.03, 0.003])
def test_the_fewest_arms_that_reach_the_tolerance_are_taken(tolerance):
    data = measure('relaxation', moduli=np.logspace(6, 4.5, 40), tau=np.logspace(-3, 3, 40))
    fit = fit_material(data, poisson=0.3, tolerance=tolerance)
    error = np.sqrt(np.mean((fit.material.relaxation_modulus(data.x) / data.values - 1) ** 2))
    assert fit.errors['relaxation'] == pytest.approx(error) and error <= tolerance
    assert (
        fit_material(data, poisson=0.3, arms=len(fit.series) - 1, tolerance=0.5).errors[
            'relaxation'
        ]
        > tolerance
    )
    assert fit.time_range == pytest.approx((10**-3.5, 1e4))


@pytest.mark.parametrize('test', TESTS)
def test_the_fit_does_not_depend_on_units(test):
    data = measure(test)
    fit = fit_material(Measurement(test, 'shear', data.x * 1e15, data.values * 1e-12), poisson=0.3)
    assert_is_recovered(
        fit.series.scaled(1e-12 if test == 'creep' else 1e12, 1e15 if test == 'dma' else 1e-15)
    )


def test_a_step_that_was_recorded_from_time_zero_is_fitted():
    assert_is_recovered(fit_material(measure('creep', np.r_[0, TIMES]), poisson=0.3).series)


def test_clean_creep_that_is_mostly_flow_gives_the_arm_before_its_first_point():
    t = np.logspace(1, 3, 30)
    with pytest.warns(MaxwellWarning, match='instantaneous modulus .* extrapolation'):
        series = fit_material(Measurement('creep', 'shear', t, (1 + t) / 4), bulk=9).series
    assert_allclose([series.long_term, *series.moduli, *series.tau], [0, 4, 1], rtol=1e-6)


def test_the_loss_weight_chooses_between_contradicting_curves():
    hertz, values = curve('dma', TIMES)
    data = Measurement('dma', 'shear', hertz, values.real + 1.5j * values.imag)
    with pytest.warns(MaxwellWarning) as caught:
        low, high = (
            fit_material(data, poisson=0.3, loss_weight=weight).errors for weight in (1e-3, 1e3)
        )
    assert sum('cannot both be fitted' in str(each.message) for each in caught) == 2
    assert low['storage'] < 0.01 and low['loss'] == pytest.approx(1 / 3, rel=0.02)
    assert high['loss'] < 0.01 < 0.1 < high['storage']


@pytest.mark.parametrize(
    'data, options, words',
    [
        (
            measure('relaxation', np.logspace(-3.5, 0.7, 40)),
            {},
            'long-term modulus .* extrapolation',
        ),
        (
            Measurement('creep', 'shear', TIMES, TIMES**0.2),
            {},
            'long-term modulus .* extrapolation',
        ),
        (measure('relaxation'), {'arms': 5}, 'only 3 of the 5'),
        (Measurement('relaxation', 'shear', [1, 2, 3], [5, 5, 5]), {}, 'purely elastic'),
    ],
)
def test_what_the_data_leave_open_is_told(data, options, words):
    with pytest.warns(MaxwellWarning, match=words):
        fit_material(data, poisson=0.3, **options)


def wlf(celsius):
    return -8.86 * (celsius - 20) / (101.6 + celsius - 20)


def arrhenius(celsius):
    return 1.2e5 / 8.314462618 * (1 / (celsius + 273.15) - 1 / 293.15) / np.log(10)


def sweeps(test, law, celsius=(0, 10, 20, 30, 40, 50, 60), factors=None):
    curves = [curve(test, np.logspace(-2, 1, 16), tau=TAU * 10 ** law(each)) for each in celsius]
    x, values = np.hstack(curves)
    return Measurement(test, 'shear', x.real, values, np.repeat(celsius, 16), factors)


@pytest.mark.parametrize('test', TESTS)
@pytest.mark.parametrize('law, kind', [(wlf, WLF), (arrhenius, Arrhenius)])
def test_sweeps_are_shifted_automatically_and_their_law_is_found(test, law, kind):
    material = fit_material(sweeps(test, law), poisson=0.48).material
    assert isinstance(material.shift, kind) and material.shift.reference == 20
    assert_is_recovered(material.shear, rtol=0.01)
    assert_allclose(material.at_temperature(55).shear.tau, TAU * 10 ** law(55), rtol=0.02)


@pytest.mark.parametrize('shift_law, rtol', [('wlf', 1e-5), ('table', 0.06)])
def test_given_factors_are_used_and_the_reference_can_be_moved(shift_law, rtol):
    celsius = np.arange(0, 61, 10)
    data = sweeps('dma', wlf, factors=ShiftTable(celsius, wlf(celsius)))
    material = fit_material(data, poisson=0.48, reference=33, shift_law=shift_law).material
    assert_allclose(material.shear.tau, TAU * 10 ** wlf(33), rtol=rtol)
    assert_is_recovered(material.at_temperature(20).shear, rtol=1e-5)


def test_a_law_that_misses_the_factors_is_told():
    data = Measurement(
        'relaxation',
        'shear',
        *curve('relaxation', TIMES),
        shift_factors=ShiftTable([0, 10, 20, 30, 40], [3, 2.9, 0, -2.9, -3]),
    )
    with pytest.warns(MaxwellWarning, match='--shift-law table'):
        assert_is_recovered(fit_material(data, poisson=0.3).series)


RAMP = Measurement('dma', 'shear', *curve('dma', TIMES), celsius=np.linspace(0, 20, 60))


@pytest.mark.parametrize(
    'data, options, words',
    [
        (measure('dma'), {'poisson': None}, '--poisson.*--bulk'),
        (measure('dma'), {'bulk': 1e9}, '--poisson.*--bulk'),
        (measure('dma'), {'poisson': 0.6}, 'Poisson'),
        (measure('dma', mode='tension'), {'poisson': None, 'bulk': 2000}, 'same unit'),
        (measure('dma'), {'tolerance': 5}, 'fraction'),
        (measure('dma'), {'arms': 0}, '--arms'),
        (measure('dma'), {'loss_weight': -1}, '--loss-weight'),
        (measure('creep'), {'loss_weight': 2}, 'applies to DMA'),
        (measure('creep'), {'arms': 30}, 'at most 29 arms'),
        (measure('creep'), {'reference': 20}, 'several temperatures'),
        (sweeps('dma', wlf), {'reference': 200}, 'outside the measured'),
        (sweeps('dma', wlf, (20, 30)), {'shift_law': 'wlf'}, 'three temperatures'),
        (sweeps('dma', wlf, factors=ShiftTable([0, 20, 60], [-2, 0, 3])), {}, 'sign'),
        (sweeps('dma', wlf, factors=ShiftTable([0, 20], [2, 0])), {}, 'covers 0 to 20'),
        (sweeps('relaxation', arrhenius, (20, 200, 250)), {}, 'too flat'),
        (RAMP, {}, 'drifts'),
    ],
)
def test_mistakes_are_named(data, options, words):
    with pytest.raises(ValueError, match=words):
        fit_material(data, **{'poisson': 0.3, **options})
