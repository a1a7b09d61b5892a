"""What each term is: the one table in which terms are recognized by name."""

import re
from enum import Flag, auto
from functools import cache
from typing import Any

from ...host.terms import all_terms


class Trait(Flag):
    """What the solvers, the results and the warnings need to know of a term."""

    NONE = 0
    LINEAR = auto()  # In its unknowns. Probing could not tell: a contact may still be open.
    PROVEN = auto()  # Linear, and so often used that only the tests compare matrix and residual.
    HOLDS_LOAD = auto()  # Beside its linear part.
    OWN_HISTORY = auto()  # It sums over all earlier steps by itself.
    ARMS = auto()  # It has arms, whose history the solver keeps.
    STIFFNESS = auto()  # Its unknown is a displacement.
    REVERSED = auto()  # A stiffness that SfePy defines with a minus sign.
    SMALL_STRAIN = auto()  # The stress of a solid, linear in the displacement gradient.
    FINITE_STRAIN = auto()
    FINITE_LAW = auto()  # A whole material at finite strain, which our own iteration solves.
    FOLLOWER = auto()  # A stress that is given on the deformed surface.
    FLUID = auto()  # A pressure that finds its own way along the surface.
    DEAD_LOAD = auto()  # A traction or a pressure that is given on the undeformed surface.
    HOOKE = auto()  # Its materials are a stiffness matrix, or Lamé's two constants.
    ANISOTROPIC = auto()  # Its arms are stiffness matrices.
    DEVIATORIC = auto()  # Its stress has no trace, with the stress across the plane.
    # Its stress is a pressure, if it is the same in all directions of the plane.
    SPHERICAL = auto()
    VOLUME_COUPLING = auto()  # It can tie a pressure to the change of volume.
    IMPOSED_STRESS = auto()  # A stress that does not come from the strain, such as a thermal one.
    BODY_FORCE = auto()  # A force per volume, and so no stress.
    WHOLE_MATERIAL = auto()  # Its material is a law, and it has a stiffness beside its arms.
    ARM_HEAT = auto()  # The heat of the arms' losses.
    AXISYMMETRIC = auto()  # It is right in a body of revolution, with the factor 2 pi r.
    AXISYMMETRIC_SCALAR = auto()  # The same, as long as its variables are scalars.
    CONDUCTION = auto()
    SELF_CONTACT = auto()  # It keeps the facets of its region from passing through each other.
    MASS = auto()  # The product of two values, which is a mass where it acts on `ddu`.
    TAKES_NODES = auto()  # It takes the shape of its cells from the nodes of its vector field.
    STRAIGHT = auto()  # It has a geometry of its own, which is that of straight cells.


# The names without their prefix dw_ or de_. Other prefixes stay.
_FORMS = {
    Trait.LINEAR: """
        advect_div_free bc_newton biot diffusion diffusion_coupling div_grad dot elastic_wave
        elastic_wave_cauchy jump laplace lin_convect lin_convect2 lin_dspring lin_dspring_rot
        lin_elastic lin_elastic_iso lin_spring lin_truss m_flexo m_flexo_coupling m_sg_elastic mass
        non_penetration non_penetration_p nonsym_elastic piezo_coupling point_lspring s_dot_grad_i_s
        s_dot_mgrad_s shell10x st_grad_div st_pspg_c st_pspg_p st_supg_c st_supg_p stokes
        stokes_traction stokes_wave stokes_wave_div surface_dot surface_flux surface_piezo_flux
        v_dot_grad_s vm_dot_s volume_dot zero dev_elastic spread_mass garter_spring""",
    Trait.PROVEN: 'dot volume_dot laplace lin_elastic lin_elastic_iso stokes dev_elastic',
    Trait.HOLDS_LOAD: 'bc_newton garter_spring',
    Trait.ARMS: 'maxwell maxwell_tensor maxwell_bulk viscoelastic tl_viscoelastic',
    Trait.STIFFNESS: 'maxwell maxwell_tensor maxwell_bulk viscoelastic tl_viscoelastic',
    Trait.REVERSED: 'lin_spring point_lspring garter_spring',
    Trait.SMALL_STRAIN: """
        lin_elastic lin_elastic_iso dev_elastic maxwell maxwell_bulk maxwell_tensor viscoelastic""",
    Trait.HOOKE: 'lin_elastic lin_elastic_iso',
    Trait.ANISOTROPIC: 'maxwell_tensor',
    Trait.DEVIATORIC: 'maxwell dev_elastic',
    Trait.SPHERICAL: 'maxwell_bulk stokes div st_grad_div biot',
    Trait.VOLUME_COUPLING: 'stokes biot',
    Trait.IMPOSED_STRESS: 'biot lin_prestress lin_strain_fib stokes div v_dot_grad_s',
    Trait.BODY_FORCE: """
        dot volume_dot mass volume_lvf volume_nvf zero integrate volume_integrate v_dot_grad_s
        vm_dot_s spread_mass garter_spring""",
    Trait.MASS: 'dot volume_dot mass spread_mass',
    Trait.CONDUCTION: 'laplace diffusion',
    Trait.SELF_CONTACT: 'contact contact_ipc',
    Trait.TAKES_NODES: """
        d_volume_surface ev_volume_surface d_surface_moment ev_surface_moment d_tl_volume_surface
        ev_tl_volume_surface ev_cauchy_strain ev_cauchy_stress tl_surface_traction""",
    Trait.STRAIGHT: 'contact contact_ipc tl_membrane',
    Trait.WHOLE_MATERIAL: 'viscoelastic tl_viscoelastic',
    Trait.FINITE_LAW: 'tl_viscoelastic',
    Trait.DEAD_LOAD: 'surface_ltr',
    Trait.FOLLOWER: 'tl_surface_traction',
    Trait.FLUID: 'fluid_pressure',
    Trait.ARM_HEAT: 'viscoelastic_heat',
    Trait.AXISYMMETRIC: """
        viscoelastic viscoelastic_heat dot volume_dot surface_dot mass volume_lvf volume_nvf
        surface_ltr surface_ndot point_load point_lspring integrate volume_integrate
        surface_integrate non_penetration non_penetration_p zero d_volume d_surface d_sum_vals
        ev_volume ev_integrate ev_volume_integrate ev_surface_integrate ev_integrate_mat
        ev_volume_integrate_mat ev_surface_integrate_mat ev_sum_vals ev_grad ev_cauchy_strain
        tl_viscoelastic tl_surface_traction spread_mass fluid_pressure garter_spring""",
    Trait.AXISYMMETRIC_SCALAR: """
        laplace diffusion nl_diffusion diffusion_r bc_newton jump surface_flux advect_div_free
        s_dot_mgrad_s d_surface_flux ev_surface_flux ev_diffusion_velocity""",
}
# Parts of names, which also tell of the user's own terms.
_PATTERNS = {
    Trait.STIFFNESS: '_elastic|_he_|spring|truss|shell',
    Trait.FINITE_STRAIN: '^dw_[tu]l_(?!surface_traction|diffusion)',
    Trait.OWN_HISTORY: '_th$',
}
_OF_EXACT_CLASS = (
    Trait.LINEAR
    | Trait.PROVEN
    | Trait.HOLDS_LOAD
    | Trait.AXISYMMETRIC
    | Trait.AXISYMMETRIC_SCALAR
    | Trait.FOLLOWER
)


def is_users(term: Any) -> bool:
    """Whether a term's class is neither SfePy's nor ours."""
    return _is_users_class(type(term))


def has_trait(term: Any, trait: Trait) -> bool:
    """Whether a term has any of these traits."""
    kind: Any = type(term)
    return bool(_traits_of_class(kind) & trait)


def terms_with(problem: Any, trait: Trait) -> list[Any]:
    """The terms of a problem's equations that have any of these traits."""
    return [term for term in all_terms(problem) if has_trait(term, trait)]


def small_strain_arms(problem: Any) -> list[Any]:
    """The terms whose arms share the history of a small strain."""
    terms = terms_with(problem, Trait.ARMS)
    return [term for term in terms if not has_trait(term, Trait.FINITE_LAW)]


def _is_users_class(kind: type) -> bool:
    return not kind.__module__.startswith(('sfepy.terms', __package__))


@cache
def _traits_of_class(kind: Any) -> Trait:
    # A subclass of one of our terms is that kind of term, under whatever name.
    ours = next((base for base in kind.__mro__ if base.__module__.startswith(__package__)), kind)
    form = re.sub('^d[we]_', '', ours.name or kind.name)
    traits = Trait.NONE
    for trait, forms in _FORMS.items():
        if form in forms.split():
            traits |= trait
    for trait, pattern in _PATTERNS.items():
        if re.search(pattern, kind.name) or re.search(pattern, ours.name):
            traits |= trait
    return traits & ~_OF_EXACT_CLASS if _is_users_class(kind) else traits
