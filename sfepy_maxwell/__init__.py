"""Viscoelasticity for SfePy. Importing the package registers its terms and solvers."""

from importlib.metadata import version as _version
from typing import TYPE_CHECKING

from . import host as _host  # noqa: F401 (first, to load SfePy quietly)
from .common.curve import Curve
from .common.lazy import on_first_use as _on_first_use
from .common.messages import MaxwellWarning
from .common.rigid_body import RigidBody
from .common.tables import read_table
from .materials import MaxwellMaterial, read_material, write_material
from .plugin.linear_solvers import AutoSolver, FastDirect, MultigridCG, MultigridSolver
from .plugin.periodic.solver import MaxwellPeriodicTS
from .plugin.registration import register as _register
from .plugin.results.bodies import eval_body, eval_moment
from .plugin.results.contact_pressure import eval_contact_pressure
from .plugin.results.forces import eval_reaction
from .plugin.results.gap import eval_contact_traction, eval_gap
from .plugin.results.recovered import eval_stress
from .plugin.results.sealing import eval_sealing
from .plugin.results.section import draw_section
from .plugin.results.stress import post_process
from .plugin.run.history import read_history
from .plugin.terms.finite_strain import FiniteViscoelasticTerm
from .plugin.terms.fluid import FluidPressureTerm
from .plugin.terms.garter_spring import GarterSpringTerm
from .plugin.terms.heat import ViscoelasticHeatTerm
from .plugin.terms.maxwell import (
    DeviatoricElasticTerm,
    DeviatoricStrainTerm,
    MaxwellBulkStressTerm,
    MaxwellBulkTerm,
    MaxwellStressTerm,
    MaxwellTerm,
)
from .plugin.terms.spread_mass import SpreadMassTerm
from .plugin.terms.tensor import MaxwellTensorTerm
from .plugin.terms.whole_material import ViscoelasticTerm
from .plugin.transient.solver import MaxwellTS

if TYPE_CHECKING:
    from . import shapes
    from .materials import fit_material
    from .materials.data.load_curve import read_curve
    from .meshing.curved import curve_mesh
    from .meshing.reader import read_mesh
    from .studies.calibration import calibrate
    from .studies.converge import converge
    from .studies.grid import vary
    from .studies.modes import modes
    from .studies.random_vibration import random_response
    from .studies.sweep import sweep

__getattr__ = _on_first_use(
    __name__,
    {
        'calibrate': 'studies.calibration',
        'converge': 'studies.converge',
        'curve_mesh': 'meshing.curved',
        'fit_material': 'materials',
        'meshing': 'meshing',
        'modes': 'studies.modes',
        'random_response': 'studies.random_vibration',
        'read_curve': 'materials.data.load_curve',
        'read_mesh': 'meshing.reader',
        'shapes': 'shapes',
        'studies': 'studies',
        'sweep': 'studies.sweep',
        'vary': 'studies.grid',
    },
)

__version__ = _version('sfepy-maxwell')

__all__ = [
    'AutoSolver',
    'Curve',
    'DeviatoricElasticTerm',
    'DeviatoricStrainTerm',
    'FastDirect',
    'FiniteViscoelasticTerm',
    'FluidPressureTerm',
    'GarterSpringTerm',
    'MaxwellBulkStressTerm',
    'MaxwellBulkTerm',
    'MaxwellMaterial',
    'MaxwellPeriodicTS',
    'MaxwellStressTerm',
    'MaxwellTS',
    'MaxwellTensorTerm',
    'MaxwellTerm',
    'MaxwellWarning',
    'MultigridCG',
    'MultigridSolver',
    'RigidBody',
    'SpreadMassTerm',
    'ViscoelasticHeatTerm',
    'ViscoelasticTerm',
    'calibrate',
    'converge',
    'curve_mesh',
    'draw_section',
    'eval_body',
    'eval_contact_pressure',
    'eval_contact_traction',
    'eval_gap',
    'eval_moment',
    'eval_reaction',
    'eval_sealing',
    'eval_stress',
    'fit_material',
    'modes',
    'post_process',
    'random_response',
    'read_curve',
    'read_history',
    'read_material',
    'read_mesh',
    'read_table',
    'shapes',
    'sweep',
    'vary',
    'write_material',
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_register(globals().get(name) for name in __all__)
