"""Materials: the model, temperature shifts, file formats and fitting. Nothing here needs SfePy."""

from typing import TYPE_CHECKING

from ..common.lazy import on_first_use
from .expansion import ExpansionTable
from .formats import read_material, write_material
from .hyperelastic import MooneyRivlin, Ogden, Yeoh
from .material import MaxwellMaterial
from .modulus_factor import ModulusFactor
from .prony import PronySeries
from .shifts import WLF, Arrhenius, ShiftTable
from .thermal import Thermal
from .validity import Validity

if TYPE_CHECKING:
    from .data.measurement import Measurement
    from .data.reader import read_measurement
    from .fitting.fit import fit_material
    from .fitting.result import Fit

__getattr__ = on_first_use(
    __name__,
    {
        'Fit': 'fitting.result',
        'Measurement': 'data.measurement',
        'fit_material': 'fitting.fit',
        'read_measurement': 'data.reader',
    },
)

__all__ = [
    'WLF',
    'Arrhenius',
    'ExpansionTable',
    'Fit',
    'MaxwellMaterial',
    'Measurement',
    'ModulusFactor',
    'MooneyRivlin',
    'Ogden',
    'PronySeries',
    'ShiftTable',
    'Thermal',
    'Validity',
    'Yeoh',
    'fit_material',
    'read_material',
    'read_measurement',
    'write_material',
]
