"""The fields `stress_tensor` and `strain_tensor`, as VTK's own filter understands them."""

from pathlib import Path

import mpmath
import numpy as np
import pytest
import pyvista
import scipy.linalg
from models import (
    ELASTIC,
    LAM,
    LAW,
    MU,
    STATIC,
    WARM,
    block,
    solid,
    solve,
    under_temperature,
    with_law,
)
from numpy.testing import assert_allclose
from sfepy.mechanics.matcoefs import stiffness_from_youngpoisson
from vtkmodules.vtkFiltersTensor import vtkTensorPrincipalInvariants

from sfepy_maxwell import post_process
from sfepy_maxwell.materials import MaxwellMaterial, PronySeries, Thermal

BULK = LAM + 2 * MU / 3
RELAXED = {'n_step': 1, 'initial_state': 'relaxed'}
GRADIENT = np.array([[2, 3, -1], [1, -1, 4], [0.5, 2, 1]]) / 400


def held(gradient):
    """The keywords of a body whose nodes all move by this gradient."""
    return {
        'mesh': block((2,) * len(gradient)),
        'ebcs': {'all': ('Omega', {'u.all': 'move'})},
        'functions': {'move': lambda ts, coors, **_: coors @ gradient.T},
    }


def last_fields(problem, suffix):
    """The last file as VTK reads it."""
    problem.setup_output(output_dir=problem.output_dir, output_format=suffix)
    solve(problem, save_results=True, post_process_hook=post_process)
    return pyvista.read(max(map(str, Path(problem.output_dir).glob(f'*.{suffix}'))))


def assert_has_principal_values(grid, name, tensor):
    """In every cell or at every node, by VTK's filter."""
    principal = vtkTensorPrincipalInvariants()
    principal.SetInputData(grid)
    kind = 'Point' if name in grid.point_data else 'Cell'
    getattr(principal, f'Get{kind}DataArraySelection')().EnableArray(name)
    principal.Update()
    found, atol = pyvista.wrap(principal.GetOutput()), 1e-6 * np.abs(tensor).max()
    for number, value in enumerate(np.linalg.eigvalsh(tensor)[::-1], start=1):
        assert_allclose(found[f'{name} - Sigma {number}'], value, atol=atol)


@pytest.mark.parametrize('suffix', ['vtu', 'vtk'])
@pytest.mark.parametrize('is_finite', [False, True])
@pytest.mark.parametrize('plane', [None, 'strain', 'axisymmetric'])
def test_vtk_finds_the_principal_values(tmp_path, plane, is_finite, suffix):
    gradient = GRADIENT * (40 if is_finite else 1)
    if plane is not None:
        gradient[2] = gradient[:, 2] = 0
    if plane == 'axisymmetric':
        gradient = np.diag(gradient.diagonal()[[0, 1, 0]])
    term = LAW.replace('dw_', 'dw_tl_') if is_finite else LAW
    given = held(gradient[:2, :2] if plane else gradient)
    problem = with_law(
        tmp_path, solid().to_law(plane), f'{term} = 0', RELAXED, newton={'i_max': 20}, **given
    )
    strain, unit = (gradient + gradient.T) / 2, np.eye(3)
    stress = 2 * MU * strain + LAM * np.trace(strain) * unit
    if is_finite:  # Neo-Hookean.
        squares, volume = (unit + gradient) @ (unit + gradient).T, np.linalg.det(unit + gradient)
        strain = scipy.linalg.logm(squares) / 2
        stress = MU * volume ** (-5 / 3) * (squares - np.trace(squares) / 3 * unit)
        stress += BULK * (volume - 1) * unit
    grid = last_fields(problem, suffix)
    assert_has_principal_values(grid, 'strain_tensor', strain)
    assert_has_principal_values(grid, 'stress_tensor', stress)


@pytest.mark.parametrize('source', ['law', 'to_sfepy', 'elastic'])
def test_a_sheet_thins_by_its_poisson_ratio(tmp_path, source):
    shear = PronySeries(MU, [2.0], [0.5])
    material = MaxwellMaterial(shear, shear.scaled(13 / 6))  # Its Poisson ratio is 0.3.
    values, terms = {
        'law': (material.to_law('stress'), LAW),
        'to_sfepy': (
            material.to_sfepy(2, 'stress'),
            f'{STATIC} + dw_maxwell_bulk.i.Omega(m.bulk, m.bulk_tau, v, u)',
        ),
        'elastic': ({'D': stiffness_from_youngpoisson(2, 2.6 * MU, 0.3, 'stress')}, ELASTIC),
    }[source]
    given = held(GRADIENT[:2, :2]) | {'options': {'plane': 'stress'}}
    grid = last_fields(with_law(tmp_path, values, f'{terms} = 0', RELAXED, **given), 'vtu')
    plane = (GRADIENT + GRADIENT.T)[:2, :2] / 2
    strain = scipy.linalg.block_diag(plane, -3 / 7 * np.trace(plane))
    assert_has_principal_values(grid, 'strain_tensor', strain)
    stress = MU * (2 * strain + 1.5 * np.trace(strain) * np.eye(3))
    assert_has_principal_values(grid, 'stress_tensor', stress)


@pytest.mark.parametrize('kind', ['ts.maxwell', 'ts.simple'])
@pytest.mark.parametrize('warming', [None, 10.0])
@pytest.mark.parametrize('bulk_arms', [((), ()), ([2.0, 1.0], [0.2, 0.7])])
def test_a_stretched_sheet_goes_on_thinning_as_it_relaxes(tmp_path, kind, warming, bulk_arms):
    material = solid(bulk_arms=bulk_arms, thermal=Thermal(1e-4))
    given = held(GRADIENT[:2, :2]) | {'kind': kind, 'ts': {'n_step': 9, 'quasistatic': True}}
    if warming is None:
        problem = with_law(tmp_path, material.to_law('stress'), **given)
    else:
        law = material.to_law('stress', stress_free_celsius=20)
        problem = under_temperature(tmp_path, law, lambda *_: 20 + warming, f'{WARM} = 0', **given)

    def transform(s):
        shear, bulk = (
            one.long_term
            + sum(g * s / (s + 1 / t) for g, t in zip(one.moduli, one.tau, strict=True))
            for one in (material.shear, material.bulk)
        )
        return -(3 * bulk - 2 * shear) / (3 * bulk + 4 * shear) / s

    free = 1e-4 * (warming or 0)
    area = np.trace(GRADIENT[:2, :2]) - 2 * free
    expected = free + area * float(mpmath.invertlaplace(transform, 1.0))
    assert_allclose(last_fields(problem, 'vtu')['strain_tensor'][:, 2], expected, rtol=1e-8)


@pytest.mark.parametrize('suffix', ['vtu', 'vtk'])
def test_a_thickness_that_the_terms_do_not_tell_is_nan(tmp_path, suffix):
    given = held(GRADIENT[:2, :2]) | {'options': {'plane': 'stress'}}
    problem = with_law(tmp_path, {'D': np.diag([3.0, 2, 1])}, f'{ELASTIC} = 0', RELAXED, **given)
    strain = last_fields(problem, suffix)['strain_tensor']
    assert np.array_equal(np.isnan(strain).any(axis=0), np.arange(6) == 2)
