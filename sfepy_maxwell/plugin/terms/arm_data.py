"""A term's arms, read from its material and checked."""

from typing import Any

import numpy as np

from ...host.materials import materials_of, values_by_region
from ...host.terms import label, material_values
from ...numerics.arms.data import ArmData
from ...numerics.arrays import Array


def _names(term: Any) -> list[str]:
    return [f'{material.name}.{name}' for material, name in materials_of(term)]


def check_regions(term: Any) -> None:
    """Refuse by-region lists that SfePy would stretch, and regions given only half their arms."""
    given = [values_by_region(*pair) for pair in materials_of(term)]
    for name, values in zip(_names(term), given, strict=True):
        shapes = {region: np.array(value, ndmin=2).shape for region, value in values.items()}
        if len(set(shapes.values())) > 1:
            counts = ', '.join(f'{np.size(values[region])} in {region}' for region in shapes)
            raise ValueError(
                f'{label(term)}: {name} has lists of unequal length or shape '
                f'({counts}); pad them with arms of zero modulus, or give each '
                'region its own material and term'
            )


def read_values(term: Any, index: int, values: Any) -> Array:
    """A parameter as [cell, point, arm], finite and not negative."""
    name, array = _names(term)[index], np.asarray(values)
    if np.iscomplexobj(array) or array.dtype.kind not in 'fiu':
        raise ValueError(f'{label(term)}: {name} must be real numbers, not {array.ravel()[:1]}')
    array = np.array(array, dtype=float, ndmin=4, copy=None)
    if min(array.shape[2:]) != 1:
        raise ValueError(
            f'{label(term)}: {name} has the shape {array.shape[2:]}; give one value '
            'per arm, as a number, a list, a row or a column'
        )
    array = array.reshape(*array.shape[:2], -1)
    for is_bad, rule in [(~np.isfinite(array), 'finite'), (array < 0, 'at least 0')]:
        if is_bad.any():
            rule = 'positive' if index == 1 and rule != 'finite' else rule
            raise ValueError(
                f'{label(term)}: {name} is {array[is_bad][0]:g} in arm '
                f'{np.argwhere(is_bad)[0, 2] + 1}; it must be {rule}'
            )
    return array


def read_arms(term: Any, is_bulk: bool) -> ArmData:
    """The arms of a term whose materials are the moduli and the relaxation times."""
    moduli, taus = (
        read_values(term, index, values) for index, values in enumerate(material_values(term))
    )
    return ArmData(*paired(term, moduli, taus), float(not is_bulk), float(is_bulk))


def paired(term: Any, moduli: Array, taus: Array) -> tuple[Array, Array]:
    """The moduli and the times as `ArmData` takes them, once they are seen to go together."""
    modulus, tau = _names(term)
    if moduli.shape[2] != taus.shape[2]:
        raise ValueError(
            f'{label(term)}: {modulus} has {moduli.shape[2]} values but {tau} has '
            f'{taus.shape[2]}; give one of each per arm'
        )
    # By-region values leave zeros in the cells that they do not cover.
    is_zero = (taus == 0) & (
        (moduli > 0) | (len(taus) == 1 and not values_by_region(*materials_of(term)[1]))
    )
    if is_zero.any():
        raise ValueError(
            f'{label(term)}: {tau} is 0 in arm {np.argwhere(is_zero)[0, 2] + 1}; '
            'it must be positive'
        )
    n_points = term.get_data_shape(term.get_variables()[-1])[1]
    if np.all(moduli == moduli[:1]):
        moduli = moduli[:1]
    return np.broadcast_to(moduli, (len(moduli), n_points, moduli.shape[2])), taus


def displacement_of(term: Any) -> Any:
    """The variable whose strain a stress term takes."""
    return term.get_variables()[:2][-1]


def check_displacement(term: Any, tested: str) -> None:
    """Refuse a stress term that takes the strain of another unknown than the one it tests."""
    if displacement_of(term).name != tested:
        raise ValueError(
            f'{label(term)}: its displacement must be {tested}, the unknown of its test variable'
        )


def nodal_taus(terms: list[Any]) -> list[Array] | None:
    """The times [cell, arm] of each set of arms; None if their history must be held at points."""
    taus = [arms.cell_taus for term in terms for arms in term.arm_sets()]
    if any(term.needs_points for term in terms) or any(tau is None for tau in taus):
        return None
    return taus
