"""Material files: the package's YAML, and the cards of other programs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...common.abaqus_syntax import refuse_ls_dyna
from ...common.files import PathLike, replacing
from ...common.messages import check_choice, located, warn
from ..data.sheets import MAX_TABLE_BYTES, is_workbook, parse_sheets
from ..material import MaxwellMaterial
from ..text import MEGABYTE, check_size, decode, plain, read_bytes
from ..thermal import Thermal
from . import abaqus, ansys, pyvisco, yaml_file
from .abaqus_deck import is_deck
from .card import CardOptions

_RENDERERS = {
    'yaml': yaml_file.render,
    'abaqus': abaqus.render,
    'ansys': ansys.render,
    'pyvisco': pyvisco.render,
}
FORMATS = tuple(_RENDERERS)

_SUFFIXES = {
    '.yaml': 'yaml',
    '.yml': 'yaml',
    '.inp': 'abaqus',
    '.csv': 'pyvisco',
    **dict.fromkeys(('.mac', '.mpl', '.user_mpl', '.apdl', '.ans'), 'ansys'),
}
_LIMITS = {
    'yaml': MEGABYTE,
    'pyvisco': MAX_TABLE_BYTES,
    'abaqus': 256 * MEGABYTE,
    'ansys': 256 * MEGABYTE,
}
# Both Abaqus and Ansys scripts are called .inp, so a file is known by what it says.
_SIGNS = {
    'yaml': r'^[ \t]*+["\']?(long_term|instantaneous)["\']?[ \t]*:',
    'abaqus': r'^[ \t]*+\*[ \t]*(material|(hyper)?elastic|viscoelastic|heading|node|include)\b',
    'ansys': r'^[ \t]*+([\w/*][^!\n]*\$[ \t]*)?(mp|mpda\w*|tb|uimp)[ \t]*,',
    'pyvisco': r'\btau[_ ]?i\b',
}


def read_material(
    path: PathLike,
    *,
    format: str | None = None,
    material: str | int | None = None,
    instantaneous_young: float | None = None,
    poisson: float | None = None,
    bulk: float | None = None,
    density: float | None = None,
    temperature_unit: str | None = None,
    no_shift: bool = False,
    ignore: str | Sequence[str] = (),
) -> MaxwellMaterial:
    """Read a YAML file, an Abaqus deck, an Ansys script or pyvisco's table.

    Parameters
    ----------
    path
        The file.
    format
        'yaml', 'abaqus', 'ansys' or 'pyvisco'. By default the file's content tells.
    material
        One of several materials: its name in Abaqus, or its number in Ansys.
    instantaneous_young, poisson, bulk, density
        What the file lacks, in its own units. They are refused if it has them.
    temperature_unit
        'C', 'K' or 'F': the scale of a card's temperatures.
    no_shift
        Whether to leave out the temperature shift, also one that could not be read.
    ignore
        Options of an Abaqus material to pass over, such as 'PLASTIC' for a steel that stays
        elastic.

    Returns
    -------
    The material, in the units of the file. Only pyvisco's table is converted, to SI.
    """
    if format is not None:
        check_choice('format', format, FORMATS)
    supplement = CardOptions(
        None if material is None else str(material),
        instantaneous_young,
        poisson,
        bulk,
        temperature_unit,
        no_shift,
        ((ignore,) if isinstance(ignore, str) else tuple(ignore)) or None,
    )
    by_suffix = _SUFFIXES.get(Path(path).suffix.lower())
    with located(path):
        content = read_bytes(path, _LIMITS[format or by_suffix or 'abaqus'])
        text = '' if is_workbook(content) else decode(content)
        format = format or ('pyvisco' if is_workbook(content) else _recognize(text, by_suffix))
        check_size(len(content), _LIMITS[format])
        if format == 'yaml':
            supplement.allow('a YAML file')
            result = yaml_file.parse(text)
        elif format == 'pyvisco':
            result = pyvisco.parse(parse_sheets(content), supplement)
        elif format == 'abaqus':
            refuse_ls_dyna(text)
            result = abaqus.parse(text, supplement)
        else:
            if ignore:
                raise ValueError("--ignore applies only to Abaqus's cards")
            result = ansys.parse(text, supplement, ansys.macros_beside(Path(path)))
        if density is not None and result.density is not None:
            raise ValueError('the file already has a density; leave out --density')
        _check_bulk(result)
        return replace(
            result,
            density=result.density if density is None else density,
            shift=None if no_shift else result.shift,
            modulus_factor=None if no_shift else result.modulus_factor,
        )


def _check_bulk(material: MaxwellMaterial) -> None:
    if material.bulk.long_term == 0 and material.constant_poisson is None:
        warn(
            'the bulk arms use up the whole bulk modulus, so the long-term bulk modulus is 0 and '
            'the material collapses under a lasting pressure; check their ratios, which in Abaqus '
            'are the second number of each line'
        )


def _recognize(text: str, by_suffix: str | None) -> str:
    if by_suffix == 'yaml':
        return 'yaml'
    refuse_ls_dyna(text)
    for format, sign in _SIGNS.items():
        start = text[: _LIMITS[format]]
        if re.search(sign, start, re.M | re.I) or (format == 'abaqus' and is_deck(text)):
            return format
    raise ValueError(
        'this is not a material in YAML, an Abaqus deck with *MATERIAL, an Ansys '
        "script with MP or TB, or pyvisco's table with tau_i; for measured data, use "
        'sfepy-maxwell fit'
    )


def write_material(
    material: MaxwellMaterial,
    path: PathLike,
    *,
    format: str | None = None,
    notes: Sequence[str] = (),
) -> None:
    """Write a material file or a card. A failure leaves an existing file as it was.

    Parameters
    ----------
    material
        The material. Its numbers are written as they are, in whatever units they have.
    path
        The file to write.
    format
        'yaml', 'abaqus', 'ansys' or 'pyvisco'. By default the suffix tells: .yaml, .inp, .mac
        or .csv.
    notes
        Lines of text that become comments at the head of the file.
    """
    text = render_material(material, output_format(path, format), notes)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding='utf-8')


def render_material(material: MaxwellMaterial, format: str, notes: Sequence[str] = ()) -> str:
    if not isinstance(material, MaxwellMaterial):
        raise TypeError(f'expected a MaxwellMaterial, but got a {type(material).__name__}')
    if format == 'pyvisco' and material.hyperelastic is not None:
        raise ValueError(
            f'the {format} file cannot hold the hyperelastic law ({material.hyperelastic}), and '
            'would be another material without it; write YAML'
        )
    if format != 'yaml' and material.loss_factor:
        raise ValueError(
            f'the {format} file cannot hold the loss factor {material.loss_factor:g}, and would be '
            'another material without it; write YAML'
        )
    text = _RENDERERS[format](material, [plain(note) for note in notes])
    if format != 'yaml' and material.modulus_factor is not None:
        warn(
            f'the {format} file cannot hold the modulus_factor ({material.modulus_factor}), so its '
            'moduli are right only where that is 1; convert at the --temperature that you need, or '
            'write YAML'
        )
    if format == 'pyvisco' and material.thermal and material.thermal != Thermal():
        warn(
            f'the thermal constants ({material.thermal}) are left out of the {format} file; add '
            'them in that program, or write YAML to keep them'
        )
    return text


def output_format(path: PathLike, format: str | None = None) -> str:
    format = format or _SUFFIXES.get(Path(path).suffix.lower())
    if format is None:
        raise ValueError(
            f'{path}: the suffix names no format; use .yaml, .inp (Abaqus), .mac '
            '(Ansys) or .csv (pyvisco), or give --to'
        )
    check_choice('format', format, FORMATS)
    return format
