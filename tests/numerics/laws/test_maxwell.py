"""The law at the points, under both of its measures, on one cell of two points."""

import numpy as np
import pytest

from sfepy_maxwell.numerics.arms.pointwise import PointwiseArms
from sfepy_maxwell.numerics.arms.region import ArmRegion, PointSet
from sfepy_maxwell.numerics.arrays import sum_products
from sfepy_maxwell.numerics.finite.arms import Relaxation
from sfepy_maxwell.numerics.finite.cells import FiniteCells
from sfepy_maxwell.numerics.finite.laws import InvariantLaw
from sfepy_maxwell.numerics.finite.region import FiniteRegion, RegionStep
from sfepy_maxwell.numerics.kinematics import StrainOperator
from sfepy_maxwell.numerics.laws.maxwell import ArmSet
from sfepy_maxwell.numerics.laws.thermal import ThermalLaw
from sfepy_maxwell.numerics.laws.weights import ARM_UPDATES, exponential_weights

MODULI, TAUS = np.array([[3.0], [1.0]]), np.array([[0.2], [1.5]])
GRADIENTS, FIRST, SECOND = np.split(np.random.default_rng(0).standard_normal(48), [24, 36])
CELL = StrainOperator(None, GRADIENTS.reshape(1, 2, 3, 4), np.ones((1, 2)), np.arange(4)[None])
DOFS, STEP = slice(0, 12), 0.3
COLD, WARM = np.zeros(2), np.array([5.0, 12.0])


def thermal(expansion):
    return ThermalLaw(lambda celsius: -0.1 * celsius, lambda celsius: expansion * celsius)


def finite_step(update, size):
    """The step to the warm state, after a cold jump of this size. The arms have all stiffness."""
    shear, bulk = (Relaxation(factor * MODULI, TAUS, 0.0) for factor in (1, 5))
    data = FiniteCells(CELL), DOFS, 1.0, InvariantLaw(), shear, bulk, thermal(size / 10)
    region = FiniteRegion('cell', np.zeros(1), np.zeros((1, 3)), *data)
    start = region.relaxed(0 * FIRST, COLD).after(0.0, size * FIRST, COLD)
    return RegionStep(start, STEP, update, WARM)


def finite_force(step, u):
    stress = step.respond(step.start.region.deformed(u)).stress()
    return step.start.region.cells.element_forces(stress)[0].T.ravel()


def test_a_ramp_gives_the_stress_of_the_prony_series():
    arms, rate = ArmSet(MODULI, TAUS), np.full((1, 1), 0.7)
    weights, q = arms.weights(np.array([STEP]), exponential_weights, STEP), np.zeros((2, 1, 1))
    for count in (1, 2, 3):
        expected = 0.7 * np.sum(MODULI * TAUS * (1 - np.exp(-count * STEP / TAUS)))
        ahead = arms.overstress(q, weights.decay) + arms.modulus(weights.gain) * rate
        q = arms.advance(weights, q, rate, np.empty_like(q))
        assert [ahead.item(), arms.overstress(q).item()] == pytest.approx([expected] * 2)


@pytest.mark.parametrize('update', ARM_UPDATES.values())
def test_the_tangent_at_finite_strain_is_the_derivative_of_the_stress(update):
    step, u = finite_step(update, 0.03), 0.03 * SECOND
    matrix = step.respond(step.start.region.deformed(u)).element_matrices()[0]
    matrix = matrix.reshape(3, 4, 3, 4).transpose(1, 0, 3, 2).reshape(12, 12)
    slopes = [finite_force(step, u + h) - finite_force(step, u - h) for h in 1e-6 * np.eye(12)]
    assert matrix == pytest.approx(np.transpose(slopes) / 2e-6, abs=1e-6)


@pytest.mark.parametrize('update', ARM_UPDATES.values())
def test_a_small_step_has_the_same_force_and_loss_under_both_measures(update):
    size, sets = 1e-6, (PointSet(MODULI, TAUS, slice(0, 6), np.array([[2.0]] * 5 + [[5.0]])),)
    cold = PointwiseArms((ArmRegion(CELL, DOFS, sets, thermal(size / 10), COLD, (0.0, 0.0)),), 12)
    warm, q = cold.at_temperatures([WARM]).since(cold, cold.after_jump(size * FIRST))
    small, w = warm.over(STEP, update), size * (SECOND - FIRST) / STEP
    force = sum_products([*small.end_force(q), *((*part, w) for part in small.end_matrix)])
    assert force == pytest.approx(sum_products(warm.force(small.advance(q, w))))

    step = finite_step(update, size)
    assert finite_force(step, size * SECOND) == pytest.approx(force, abs=1e-4 * np.abs(force).max())
    end = step.finish(step.respond(step.start.region.deformed(size * SECOND)))
    lost = small.energies(None, q, np.zeros(0), w).dissipated
    assert end.lost / lost == pytest.approx(1, rel=1e-3)
