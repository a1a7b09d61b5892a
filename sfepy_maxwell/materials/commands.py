"""What the commands fit, show and convert do. Each returns the text to print."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..common.figures import save_figure
from ..common.files import PathLike, replacing
from ..common.messages import warn
from .fitting.fit import fit_material
from .formats import output_format, read_material, write_material
from .material import MaxwellMaterial
from .plots import fit_figure, material_figure
from .summary import describe


def fit(
    data: Path | None,
    output: Path,
    to: str | None,
    plot: Path | None,
    no_plot: bool,
    more: Sequence[Path] = (),
    mm: bool = False,
    **options: Any,
) -> str:
    format = _format(output, to, mm)
    plot = None if no_plot else plot or output.with_name(f'{output.stem}_fit.png')
    others = [options.get(name) for name in ('shift_factors', 'uniaxial', 'planar', 'biaxial')]
    _check_outputs([data, *more, *others], [output, plot])
    result = fit_material([] if data is None else [data, *more], **options)
    material, notes = result.material, result.report()
    if mm:
        if 'Units: Pa' not in notes[-1]:
            raise ValueError('--mm needs data with units; give them --modulus-unit')
        material = _in_millimetres(material)
        notes[-1] += ' That is for this report: the material is in MPa, mm, t and s.'
    # The material takes its place only after the plot has been saved too.
    with replacing(output) as scratch:
        write_material(material, scratch, format=format, notes=notes)
        if plot:
            save_figure(fit_figure(result), plot)
    return '\n'.join([*notes, f'Wrote {output}' + (f' and {plot}' if plot else '')])


def show(source: Path, plot: Path | None, no_plot: bool, **options: Any) -> str:
    plot = None if no_plot else plot or Path(f'{source.stem}_curves.png')
    _check_outputs([source], [plot])
    material = _load(source, **options)
    text = describe(material)
    if plot:
        save_figure(material_figure(material), plot)
    return text + (f'\n\nWrote {plot}' if plot else '')


def convert(
    source: Path, output: Path, to: str | None, name: str | None, mm: bool = False, **options: Any
) -> str:
    format = _format(output, to, mm)
    _check_outputs([source], [output])
    material = _load(source, **options)
    material = material if name is None else replace(material, name=name)
    if mm and (material.density < 0.01 if material.density else material.bulk.instantaneous < 1e6):
        warn(f'--mm takes {source} to be in SI, but its numbers are so small that it may not be')
    write_material(_in_millimetres(material) if mm else material, output, format=format)
    return f'Wrote {output}'


def _in_millimetres(material: MaxwellMaterial) -> MaxwellMaterial:
    """From SI to mm, N, MPa, t and s, in which a conductivity keeps its number."""
    law, thermal = material.hyperelastic, material.thermal
    if thermal is not None and thermal.specific_heat is not None:
        thermal = replace(thermal, specific_heat=1e6 * thermal.specific_heat)
    return replace(
        material,
        shear=material.shear.scaled(1e-6),
        bulk=material.bulk.scaled(1e-6),
        density=material.density and 1e-12 * material.density,
        hyperelastic=law and law.scaled(1e-6),
        thermal=thermal,
    )


def _format(output: Path, to: str | None, mm: bool) -> str:
    if (format := output_format(output, to)) == 'pyvisco' and mm:
        raise ValueError("pyvisco's table has a row of units, so leave --mm out")
    return format


def _load(
    source: Path, temperature: float | None, no_shift: bool, **options: Any
) -> MaxwellMaterial:
    if temperature is None:
        return read_material(source, no_shift=no_shift, **options)
    material = read_material(source, **options).at_temperature(temperature)
    return replace(material, shift=None, modulus_factor=None) if no_shift else material


def _check_outputs(inputs: list[PathLike | None], outputs: list[Path | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path}
    for output in filter(None, outputs):
        if output.exists() and not output.is_file():
            raise ValueError(f'{output} is not a file; give the name of a file to write')
        if os.path.realpath(output) in taken:
            raise ValueError(
                f'{output} is already read or written by this command; choose another name'
            )
        taken.add(os.path.realpath(output))
