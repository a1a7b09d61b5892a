"""What the mesh stands for: a solid, a plane section, or a body of revolution."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...host.attachments import Attachment
from ...host.fields import vertex_coordinates
from ...host.materials import load_special_values, materials_of, other_parameter, special_value
from ...host.revolution import hold_radially, revolve
from ...host.terms import all_terms, label
from ..terms.arm_data import displacement_of
from ..terms.traits import Trait, has_trait, is_users, terms_with
from ..terms.whole_material import SLOWEST_RATE
from .curved import check_curved

ON_AXIS = 1e-7  # Of the mesh's size. Mesh files in single precision are no more exact.
_IS_AXISYMMETRIC: Attachment[bool] = Attachment('is_axisymmetric')  # On a problem's equations.
NOT_AXISYMMETRIC_KINDS = ('rigid2', 'rigid_twist', 'average_force')


def plane_of(problem: Any, terms: list[Any]) -> str | None:
    """The one plane hypothesis that these terms, their materials and the options state, if any."""
    said = {problem.conf.options.get('plane', None): 'the options'}
    for term in terms:
        if has_trait(term, Trait.WHOLE_MATERIAL):
            said[term.law.plane] = label(term)
        for material, _ in materials_of(term):
            said[other_parameter(term, material, 'plane')] = label(term)
    said.pop(None, None)
    if len(said) > 1:
        found = ' and '.join(f'{plane!r} in {where}' for plane, where in said.items())
        raise ValueError(f'a problem takes one plane hypothesis, but this has {found}')
    return next(iter(said), None)


def prepare_geometry(problem: Any, ts: Any, rate: float) -> None:
    """Set a problem up for a solve that starts at `ts`, and has no motion slower than `rate`."""
    whole = terms_with(problem, Trait.WHOLE_MATERIAL)
    for term in whole:
        SLOWEST_RATE.set(displacement_of(term), rate)
        load_special_values(problem, term, ts)
    for heat in terms_with(problem, Trait.ARM_HEAT):
        load_special_values(problem, heat, ts)
        for term, _, _ in heat.sources(whole):
            term.gives_heat = True
    choose_geometry(problem)
    if _IS_AXISYMMETRIC.get(problem.equations):
        names = list({displacement_of(term).name: None for term in whole})
        problem.set_bcs(problem.ebcs, problem.epbcs, problem.lcbcs)
        check_combinations_of_revolution(problem)
        hold_radially(problem, names, ON_AXIS * np.ptp(vertex_coordinates(problem), axis=0).max())


def choose_geometry(problem: Any) -> None:
    """Check the problem's laws against each other, and give its integrals their measure."""
    check_curved(problem, all_terms(problem))
    whole = terms_with(problem, Trait.WHOLE_MATERIAL)
    is_known = bool(whole) and all(special_value(term) is not None for term in whole)
    is_axisymmetric = is_known and plane_of(problem, all_terms(problem)) == 'axisymmetric'
    if is_axisymmetric:
        check_axisymmetric(all_terms(problem))
        coors = vertex_coordinates(problem)
        if coors[:, 0].min() < -ON_AXIS * np.ptp(coors, axis=0).max():
            raise ValueError(
                f'in a body of revolution x is the radius, but the mesh reaches the negative '
                f'radius {coors[:, 0].min():g}; mesh only the half with x >= 0, about the y axis'
            )
    _IS_AXISYMMETRIC.set(problem.equations, is_axisymmetric)
    restore_geometry(problem)


def is_body_of_revolution(problem: Any) -> bool:
    return problem.equations is not None and bool(_IS_AXISYMMETRIC.get(problem.equations))


def restore_geometry(problem: Any) -> bool:
    """Give the domain, which problems may share, this one's measure. True in axisymmetry."""
    is_axisymmetric = is_body_of_revolution(problem)
    if problem.equations is not None:
        revolve(problem.domain, is_axisymmetric)
    return is_axisymmetric


def check_axisymmetric(terms: Iterable[Any]) -> None:
    """Refuse the terms that would give a plane answer in a body of revolution."""
    for term in terms:
        is_scalar = all(variable.n_components == 1 for variable in term.get_variables())
        if not (
            has_trait(term, Trait.AXISYMMETRIC)
            or (is_scalar and has_trait(term, Trait.AXISYMMETRIC_SCALAR))
            or getattr(term, 'is_axisymmetric', False)
        ):
            hint = 'take stresses from dw_viscoelastic and eval_stress'
            if has_trait(term, Trait.ANISOTROPIC):
                hint = 'anisotropy does not go with axisymmetry, so model a sector in 3D'
            elif is_users(term):
                hint = 'if it needs only the factor 2 pi r, give its class is_axisymmetric = True'
            raise ValueError(
                f'{label(term)} is not known to be right in an axisymmetric problem, where it '
                f'could miss the hoop strain or the radius; {hint}'
            )


def check_combinations_of_revolution(problem: Any) -> None:
    for lcbc in problem.lcbcs:
        is_part = lcbc.kind == 'rigid' and any(
            key.partition('.')[2] not in ('all', '[0,1]', '[0, 1]') for key in lcbc.dofs
        )
        if lcbc.kind in NOT_AXISYMMETRIC_KINDS or is_part:
            raise ValueError(
                f'lcbcs[{lcbc.name!r}]: in an axisymmetric problem a rigid region can only move '
                "along the axis; use the kind 'rigid', which needs u.all"
            )
