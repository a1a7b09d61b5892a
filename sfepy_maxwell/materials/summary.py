"""A material in every convention, as text."""

from collections.abc import Mapping

import numpy as np

from ..common.tables import format_table
from .checks import FloatArray
from .elastic import poisson_ratio, young_modulus
from .material import MaxwellMaterial
from .stretching import FARTHEST, POWERS, shape_law, stable_range


def describe(material: MaxwellMaterial) -> str:
    shear, bulk = material.shear.merged(), material.bulk.merged()
    young = material.series('young').merged()
    poisson = material.constant_poisson
    states = {
        'long-term (paper, COMSOL, Abaqus by default)': (shear.long_term, bulk.long_term),
        'instantaneous (Ansys)': (shear.instantaneous, bulk.instantaneous),
    }
    # Where both moduli relax to zero, their ratio is that of the two viscosities.
    final = (shear.moduli @ shear.tau, bulk.moduli @ bulk.tau)
    rows = [
        [
            state,
            *(
                f'{value:.6g}'
                for value in (
                    young_modulus(g, k),
                    poisson_ratio(*((g, k) if g + k > 0 else final)),
                    g,
                    k,
                    k - 2 * g / 3,
                )
            ),
        ]
        for state, (g, k) in states.items()
    ]
    behaviour = (
        'The Poisson ratio is constant in time.'
        if poisson is not None
        else 'Shear and bulk relax independently.'
        if len(bulk)
        else 'The bulk modulus is constant in time.'
    )
    if len(bulk):
        behaviour += ' Beside dw_maxwell, the bulk arms need dw_maxwell_bulk.'
    density = 'not given' if material.density is None else f'{material.density:.6g}'
    parts = [
        '\n'.join(
            [
                f'Material: {material.name or "unnamed"}',
                f'Density: {density}',
                f'Temperature shift: {material.shift or "none"}',
                *[f'Modulus factor: {material.modulus_factor}'] * bool(material.modulus_factor),
                f'Thermal constants: {material.thermal or "not given"}',
                f'Valid range: {material.valid or "not given"}',
                *_hyperelastic(material),
                *[f'Constant loss factor: {material.loss_factor}'] * bool(material.loss_factor),
                behaviour,
            ]
        ),
        format_table(['constants', 'E', 'nu', 'G', 'K', 'lambda'], rows),
        _arms(
            'Shear',
            {
                'tau': shear.tau,
                'G (COMSOL)': shear.moduli,
                'kappa = 2 G (paper)': 2 * shear.moduli,
                'G / G0 (Abaqus, Ansys)': shear.ratios,
            },
        ),
        _arms(
            'Bulk',
            {'tau': bulk.tau, 'K (COMSOL)': bulk.moduli, 'K / K0 (Abaqus, Ansys)': bulk.ratios},
        ),
        _arms("Young's", {'tau': young.tau, 'E': young.moduli, 'E / E0 (pyvisco)': young.ratios}),
    ]
    return '\n\n'.join(parts)


def _hyperelastic(material: MaxwellMaterial) -> list[str]:
    states = {'long-term': material.shear.long_term, 'instantaneous': material.shear.instantaneous}
    if material.hyperelastic is None:
        return []
    lines = [
        f'At finite strain, {state}: {material.hyperelastic_at(modulus)}'
        for state, modulus in states.items()
        if modulus
    ]
    law, limits = shape_law(material.hyperelastic_at(1.0)), []
    for mode in POWERS:
        if ends := [f'{end:.3g}' for end in stable_range(law, mode) if 0 < end < np.inf]:
            limits.append(f'{mode} {" and ".join(ends)}')
    if not limits:
        return [
            *lines,
            f'The law is stable at all stretches from {1 / FARTHEST:g} to {FARTHEST:g}.',
        ]
    return [*lines, f'The law turns unstable at these stretches: {", ".join(limits)}.']


def _arms(kind: str, columns: Mapping[str, FloatArray]) -> str:
    rows = [[f'{value:.6g}' for value in row] for row in zip(*columns.values(), strict=True)]
    return f'{kind} arms:\n{format_table(list(columns), rows)}' if rows else f'{kind} arms: none'
