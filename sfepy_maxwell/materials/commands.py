"""What the commands fit, show and convert do. Each returns the text to print."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..common.figures import save_figure
from ..common.files import PathLike, replacing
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
    **options: Any,
) -> str:
    format = output_format(output, to)
    plot = None if no_plot else plot or output.with_name(f'{output.stem}_fit.png')
    others = [options.get(name) for name in ('shift_factors', 'uniaxial', 'planar', 'biaxial')]
    _check_outputs([data, *more, *others], [output, plot])
    result = fit_material([] if data is None else [data, *more], **options)
    # The material takes its place only after the plot has been saved too.
    with replacing(output) as scratch:
        write_material(result.material, scratch, format=format, notes=result.report())
        if plot:
            save_figure(fit_figure(result), plot)
    return '\n'.join([*result.report(), f'Wrote {output}' + (f' and {plot}' if plot else '')])


def show(source: Path, plot: Path | None, no_plot: bool, **options: Any) -> str:
    plot = None if no_plot else plot or Path(f'{source.stem}_curves.png')
    _check_outputs([source], [plot])
    material = _load(source, **options)
    text = describe(material)
    if plot:
        save_figure(material_figure(material), plot)
    return text + (f'\n\nWrote {plot}' if plot else '')


def convert(source: Path, output: Path, to: str | None, name: str | None, **options: Any) -> str:
    format = output_format(output, to)
    _check_outputs([source], [output])
    material = _load(source, **options)
    material = material if name is None else replace(material, name=name)
    write_material(material, output, format=format)
    return f'Wrote {output}'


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
