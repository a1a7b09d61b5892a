"""What all our stress terms share: they integrate a stress that a `StrainOperator` defines."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sfepy.terms import Term

from ...host.strains import strain_operator
from ...host.terms import arguments_of, label, written_arguments
from ...numerics.arms.data import ArmData
from ...numerics.arrays import Array, Penalty
from ...numerics.kinematics import StrainOperator
from ...numerics.pattern import Elements, chunks
from .arm_data import displacement_of
from .memory import MEMORY, Memory

IN_PLANE = [0, 1, 3]  # Of xx, yy, zz, xy, xz, yz: what SfePy stores in 2D.
Moduli = tuple[Array | float, Array | float]  # kappa = 2G and the bulk modulus, by [cell, point].


class StressTerm(Term):
    """Integrates a stress, or its derivative, in all of SfePy's modes."""

    geometries = ['2_3', '2_4', '3_4', '3_6', '3_8']

    @property
    def quadrature(self) -> Any:
        """The integral at whose points the strain is taken."""
        return self.integral

    def operator(self) -> StrainOperator:
        """The strain of the term's displacement. In 2D it is plane strain."""
        plane = 'strain' if self.region.dim == 2 else None
        return strain_operator(self, displacement_of(self), self.integral, plane, projects=False)

    def stress(self) -> Array:
        """The stress now, at the operator's points and in its components."""
        raise NotImplementedError

    def tangent(self) -> Moduli:
        """The derivative of the stress by the strain."""
        raise NotImplementedError

    def coupling(self) -> Array:
        """The element matrices of the derivative by the term's further unknown."""
        raise NotImplementedError

    def strain(self) -> Array:
        """The strain of the displacement as the term takes it."""
        return self.operator().strain(self.get_vector(displacement_of(self)))

    def real_displacement(self) -> Any:
        """The displacement, which must not be complex."""
        variable = displacement_of(self)
        if variable.is_complex():
            raise ValueError(
                f'{label(self)}: {variable.name} is complex; for harmonic loads use '
                "a real field and the solver 'ts.maxwell_periodic'"
            )
        return variable

    def stored(self, stress: Array) -> Array:
        """A stress as SfePy stores it, [cell, point, component]."""
        tensor = self.operator().tensor(stress)
        return tensor if self.region.dim == 3 else tensor[..., IN_PLANE]

    @staticmethod
    def function(out: Array, fill: Callable[[Array], object]) -> int:
        fill(out)
        return 0

    def get_fargs(self, *args: Any, moduli: Moduli | None = None, **kwargs: Any) -> tuple:
        """With `moduli`, a matrix is that of these moduli, and not the tangent."""
        mode, _, diff_var = args[-3:]
        variable, operator = self.real_displacement(), self.operator()
        if diff_var == variable.name:
            elements = operator.elements(*(self.tangent() if moduli is None else moduli))

            def fill(out: Array) -> None:
                for cells in chunks(len(out), out[0].size):
                    out[cells, 0] = elements(cells)

            return (fill,)
        if diff_var is not None:
            values = self.coupling()
        elif mode == 'weak':
            values = operator.element_forces(self.stress())
        else:
            values = self._evaluated(operator, mode)
        return (lambda out: np.copyto(out, values.reshape(out.shape)),)

    def stiffness(self, moduli: Moduli | None, first_dof: int) -> tuple[Elements, list[Penalty]]:
        """The element matrices of these moduli, or of the tangent, and the penalties in them."""
        self.check_shapes(*self.get_args())
        self.real_displacement()
        operator = self.operator()
        kappa, bulk = self.tangent() if moduli is None else moduli
        return operator.elements(kappa, bulk), operator.penalties(self.sign * bulk, first_dof)

    def work_density(self, other: Array) -> Array:
        """[cell, point]: the work of the stress on another displacement, per volume."""
        return np.sum(self.operator().strain(other) * self.stress(), axis=2)

    def _evaluated(self, operator: StrainOperator, mode: str) -> Array:
        if self.mode == 'eval':  # The work on the first variable.
            values = self.work_density(self.get_vector(self.get_variables()[0]))[..., None]
        else:
            values = self.stored(self.stress())
        if mode == 'qp':
            return values
        weights = operator.weights[..., None]
        total = np.sum(values * weights, axis=1, keepdims=True)
        return total / weights.sum(axis=1, keepdims=True) if mode == 'el_avg' else total

    def get_eval_shape(self, *args: Any, **kwargs: Any) -> tuple:
        variable, dim = displacement_of(self), self.region.dim
        n_cells, n_points = self.operator().weights.shape
        n_values = 1 if self.mode == 'eval' else dim * (dim + 1) // 2
        return (n_cells, n_points if args[-3] == 'qp' else 1, n_values, 1), variable.dtype


class ArmTerm(StressTerm):
    """The stress of arms, whose history the running solver keeps."""

    needs_points = False  # Whether its history cannot be nodal, whatever its relaxation times.
    temperature_variable: Any = None

    def arm_sets(self) -> list[ArmData]:
        """The arms with their present moduli and relaxation times."""
        raise NotImplementedError

    def setup_args(self, **kwargs: Any) -> None:
        super().setup_args(**kwargs)
        if any(one.derivative or one.lag for one in arguments_of(self)):
            raise ValueError(
                f'{label(self)}: it takes the displacement itself, and any temperature, '
                f'not a derivative or a previous value ({written_arguments(self)})'
            )

    def memory(self) -> Memory | None:
        """The arms' state; None where they are relaxed."""
        memory = MEMORY.get(displacement_of(self))
        if memory is None:
            self.check_relaxed()
        return memory

    def check_relaxed(self) -> None:
        """Refuse to take arms with no history for relaxed, unless the problem is stationary."""
        variable = displacement_of(self)
        if not variable.is_state():
            raise ValueError(
                f'{label(self)}: {variable.name} is a parameter, which has no '
                'history; use the unknown displacement'
            )
        if self.step > 0:
            raise ValueError(
                f'{label(self)}: no history is kept for {variable.name}; put '
                'the arms in the equations, and step by Problem.solve with '
                'ts.maxwell, ts.simple or ts.adaptive'
            )

    def arm_stress(self) -> Array:
        """The part of `stress` that the arms carry."""
        memory = self.memory() if self.arm_sets() else None
        return np.zeros(self.operator().shape) if memory is None else memory.stress(self)

    def stress(self) -> Array:
        return self.arm_stress()

    def tangent(self) -> Moduli:
        memory = self.memory() if self.arm_sets() else None
        return (0.0, 0.0) if memory is None else memory.tangent(self)

    def advance(self, ts: Any) -> None:
        memory = MEMORY.get(displacement_of(self))
        if memory is not None:
            memory.commit()


def has_own_stiffness(term: Any) -> bool:
    """Whether `StressTerm.stiffness` gives a term's matrix, which a subclass may have changed."""
    return all(
        getattr(type(term), name, None) is getattr(StressTerm, name)
        for name in ('get_fargs', 'function', 'evaluate', 'stiffness')
    )
