"""The term that takes a whole material at finite strain."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...host.attachments import Attachment
from ...host.revolution import quadrature_points
from ...host.strains import point_basis
from ...host.terms import cells_of, label
from ...materials.material import Law
from ...materials.stretching import shape_law
from ...numerics.arrays import Array
from ...numerics.finite.arms import Relaxation
from ...numerics.finite.cells import FiniteCells
from ...numerics.finite.region import FiniteRegion, Quantity, RegionState
from ...numerics.finite.response import Response
from ...numerics.finite.tensors import inner, unpacked
from ...numerics.frequency.preload import VibratingRegion
from ...numerics.kinematics import strain_basis
from ...numerics.laws.thermal import ThermalLaw
from .arm_data import displacement_of
from .memory import FINITE_MEMORY, NO_TANGENT
from .whole_material import ViscoelasticTerm, read_law

_CELLS: Attachment[FiniteCells] = Attachment('finite_cells')  # On a `StrainOperator`.


class FiniteViscoelasticTerm(ViscoelasticTerm):
    r"""
    The whole stress of a generalized Maxwell solid at finite strain, by Simo's model, in the total
    Lagrangian form. The law comes from ``MaxwellMaterial.to_law``. It is neo-Hookean unless the
    material has another hyperelastic law. In a stationary problem the arms are relaxed.

    A last argument :math:`T` is the temperature, as in ``dw_viscoelastic``. The thermal stretch is
    :math:`1 + \alpha (T - T_{free})`. The modes ``el_avg`` and ``qp`` give the Cauchy stress.

    :Definition:

    .. math::
        \int_{\Omega} \bm{P} : \nabla \ul{v}

    :Arguments 1:
        - material : the law
        - virtual  : :math:`\ul{v}`
        - state    : :math:`\ul{u}`
        - state_2  : :math:`T` (optional)

    :Arguments 2:
        - material    : the law
        - parameter_1 : :math:`\ul{w}`
        - parameter_2 : :math:`\ul{u}`
        - parameter_3 : :math:`T` (optional)
    """

    name = 'dw_tl_viscoelastic'

    @property
    def law(self) -> Law:
        """The term's law, checked against the mesh."""
        law = read_law(self)
        if law.plane == 'stress':
            raise ValueError(
                f'{label(self)} does not support plane stress; mesh the sheet in 3D, or use '
                'dw_viscoelastic at small strain'
            )
        return law

    def cells(self) -> FiniteCells:
        """The term's cells, with its quadrature points."""
        operator = self.operator()
        if (cells := _CELLS.get(operator)) is None:
            _CELLS.set(operator, cells := FiniteCells(operator))
        return cells

    def as_region(self, dofs: slice, factor: float, thermal: ThermalLaw) -> FiniteRegion:
        """The term as the numerics take it, with its displacement at `dofs`."""
        law = self.law
        shear, bulk = (
            Relaxation(series.moduli[:, None], series.tau[:, None], series.long_term)
            for series in (law.material.shear, law.volume)
        )
        centres = quadrature_points(self.region, self.quadrature).mean(axis=1)
        data = (
            self.cells(),
            dofs,
            factor,
            shape_law(law.material.hyperelastic_at(1.0)),
            shear,
            bulk,
            thermal,
        )
        return FiniteRegion(label(self), cells_of(self), centres, *data)

    def given_temperature(self) -> Array | None:
        """The present temperature at each point, if the term has one."""
        return None if self.temperature_variable is None else self.temperature()

    def present(self, for_tangent: bool = False) -> tuple[RegionState, Array | slice]:
        """The state of the equations' region that holds this term's points, and their places."""
        variable = self.real_displacement()
        u, memory = self.get_vector(variable), FINITE_MEMORY.get(variable)
        if memory is not None and id(self) in (known := list(map(id, memory.terms))):
            return memory.state(known.index(id(self)), u, for_tangent), slice(None)
        for index, own in enumerate(memory.terms if memory is not None else ()):
            if memory is not None and (points := self._points_in(own)) is not None:
                return memory.state(index, u, for_tangent), points
        if self.arm_sets():
            if memory is not None:
                raise ValueError(
                    f'{label(self)}: the history is held at quadrature points, where no term of '
                    'the equations has this law, temperature and integral on all of these cells; '
                    'use the same as there'
                )
            self.check_relaxed()
        region = self.as_region(slice(0, len(u)), 1.0, self.thermal() or ThermalLaw())
        return region.relaxed(u, self.given_temperature()), slice(None)

    def _points_in(self, own: Any) -> Array | slice | None:
        names = [[variable.name for variable in one.get_variables()[1:]] for one in (own, self)]
        if not (
            names[0] == names[1]
            and own.quadrature.order == self.quadrature.order
            and np.isin(cells_of(self), cells_of(own)).all()
            and np.array_equal(own.law.numbers(), self.law.numbers())
        ):
            return None
        if len(cells_of(self)) == len(cells_of(own)):
            return slice(None)
        count, cells = own.cells().n_points, np.searchsorted(cells_of(own), cells_of(self))
        return (count * cells[:, None] + np.arange(count)).ravel()

    def measure(self, quantity: Quantity, only_arms: bool = False) -> Array:
        """A quantity of the present stress, at the term's points."""
        state, points = self.present()
        return state.measure(quantity, only_arms)[..., points]

    def _cauchy_stress(self, only_arms: bool) -> Array:
        operator = self.operator()
        tensor = unpacked(self.measure(Response.cauchy_stress, only_arms))
        stress = np.einsum('kij,ijn->nk', strain_basis(operator.plane), tensor)
        stress[:, -1] /= 3
        return stress.reshape(operator.shape)

    def stress(self) -> Array:
        """The Cauchy stress."""
        return self._cauchy_stress(False)

    def arm_stress(self) -> Array:
        return self._cauchy_stress(True)

    def get_fargs(self, *args: Any, **kwargs: Any) -> tuple:
        mode, _, diff_var = args[-3:]
        if diff_var is not None:
            state, points = self.present(for_tangent=True)
            if isinstance(state, VibratingRegion):
                raise ValueError(NO_TANGENT)
            is_own = diff_var == displacement_of(self).name
            values = state.response.element_matrices() if is_own else self._heating_matrices(state)
            if not isinstance(points, slice):
                values = values[points[:: self.cells().n_points] // self.cells().n_points]
        elif mode == 'weak':
            values = self.cells().element_forces(self.measure(Response.stress))
        else:
            values = self._evaluated(self.operator(), mode)
        return (lambda out: np.copyto(out, values.reshape(out.shape)),)

    def work_density(self, other: Array) -> Array:
        work = inner(self.measure(Response.stress), self.cells().gradient(other))
        return work.reshape(self.operator().weights.shape)

    def _heating_matrices(self, state: RegionState) -> Array:
        """The derivative of the forces by T, through the thermal stretch.

        What the shifts add is left to further iterations, as in `dw_viscoelastic`.
        """
        region, response, columns = state.region, state.response, []
        assert state.temperature is not None
        shapes = point_basis(self, self.temperature_variable, self.quadrature)
        if len(shapes) != region.cells.n_cells:
            raise ValueError(NO_TANGENT)
        for shape in shapes.transpose(2, 0, 1):
            forces = []
            for change in (0.01, -0.01):  # In kelvin, over which the stretch is as good as linear.
                swelling = region.swelling(state.temperature + change * shape.ravel())
                given = replace(response.elasticity, swelling=swelling)
                stress = Response(response.deformation, response.strained, given).stress()
                forces.append(region.cells.element_forces(stress) / (2 * change))
            columns.append(forces[0] + forces[1])
        return np.stack(columns, axis=3)

    def advance(self, ts: Any) -> None:
        if (memory := FINITE_MEMORY.get(displacement_of(self))) is not None:
            memory.commit()
