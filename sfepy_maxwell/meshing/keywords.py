"""The keywords of an Abaqus mesh with their options and data lines, and the files they include."""

import difflib
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..common.abaqus_names import PARAMETERS, keyword_meanings, squeeze
from ..common.abaqus_syntax import (
    KeywordBlock,
    data_lines,
    leading_data,
    refuse_ls_dyna,
    split_fields,
)
from ..common.messages import located, suggest, warn
from .contents import decode
from .limits import SizeBudget

_MAX_DEPTH = 20
_READ = ('NODE', 'ELEMENT', 'NSET', 'ELSET', 'SURFACE', 'PART', 'INSTANCE', 'INCLUDE')
# These make nodes or elements that the file does not list.
GENERATORS = (
    'NGEN',
    'NFILL',
    'NCOPY',
    'NMAP',
    'ELGEN',
    'ELCOPY',
    'IMPORT',
    'SYMMETRICMODELGENERATION',
)
TIES = ('TIE', 'CONTACTPAIR')
# These join bodies, turn the directions of supports, or stiffen what is not solid.
JOINTS = (
    'TIE',
    'EQUATION',
    'MPC',
    'TRANSFORM',
    'COUPLING',
    'RIGIDBODY',
    'EMBEDDEDELEMENT',
    'CONTACT',
    'CONTACTPAIR',
    'SHELLSECTION',
    'MEMBRANESECTION',
    'BEAMSECTION',
)


@dataclass(frozen=True)
class Keyword:
    """The name and the options' names are spelled out, in upper case and without spaces."""

    name: str
    options: dict[str, str]
    place: str
    texts: list[str] = field(default_factory=list)  # Its data, from one file or several.

    @property
    def name_and_place(self) -> str:
        return f'*{self.name} in {self.place}'

    @property
    def rows(self) -> Iterator[list[str]]:
        """The fields of each data line. They are made as they are needed, to save memory."""
        for text in self.texts:
            for _, line in data_lines(text):
                row = [word.replace('"', '') for word in split_fields(line)]
                while len(row) > 1 and not row[-1]:
                    row.pop()
                yield row

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise ValueError(f'it needs {name}=')
        return self.options[name]


def numbers(words: list[str], count: int) -> list[float]:
    """Fortran's numbers, where what is left out is zero."""
    values = [float(word.upper().replace('D', 'E') or 0) for word in words]
    return values + [0.0] * (count - len(values))


def read_keywords(path: Path) -> list[Keyword]:
    """The keywords of a file, with the files that it includes put in place."""
    keywords: list[Keyword] = []
    for item in _items(path, (), SizeBudget()):
        if isinstance(item, Keyword):
            keywords.append(item)
        elif keywords:
            keywords[-1].texts.append(item)
    return keywords


def _items(path: Path, including: tuple[Path, ...], budget: SizeBudget) -> Iterator[Keyword | str]:
    if path.resolve() in including:
        raise ValueError(f'{path.name} includes itself')
    if len(including) > _MAX_DEPTH:
        raise ValueError(f'its included files are beyond the limit of {_MAX_DEPTH} levels')
    budget.spend('included files', bool(including))
    budget.spend('bytes', path.stat().st_size)
    text = decode(path.read_bytes()).replace('\r\n', '\n').replace('\r', '\n')
    refuse_ls_dyna(text)
    yield leading_data(text)
    for block in KeywordBlock.find_all(text):
        budget.spend('keywords', 1)
        place = f'line {block.line} of {path.name}'
        with located(f'*{block.name[:60]} in {place}'):
            _check_name(block)
            keyword = Keyword(block.name, _options(block), place)
            has_input = keyword.name == 'INCLUDE' or (
                keyword.name in ('NODE', 'ELEMENT') and 'INPUT' in keyword.options
            )
            name = keyword.option('INPUT').replace('\\', '/') if has_input else None
        if keyword.name != 'INCLUDE':
            yield keyword
        if 'PASSWORD' in keyword.options:
            warn(f'{place}: {name} is encrypted, so any part of the mesh in it is left out')
        elif name:
            folders = [*(outer.parent for outer in including[:1]), path.parent]
            found = [folder / name for folder in folders if os.path.isfile(folder / name)]
            if not found:
                raise ValueError(f'{place} includes {name}, which is not there')
            yield from _items(found[0], (*including, path.resolve()), budget)
        yield block.data


def _check_name(block: KeywordBlock) -> None:
    """Refuse a keyword that would be passed over, although it may hold a part of the mesh."""
    block.refuse_ambiguity((*_READ, *GENERATORS, *JOINTS, 'SYSTEM'))
    if keyword_meanings(block.title):
        return
    if not block.name and any(data_lines(block.data)):
        raise ValueError('the star has no keyword; a comment starts with two stars')
    first = keyword_meanings(''.join(block.title.replace(';', ' ').split()[:1]))
    if '=' in block.name and (block.name.startswith(_READ) or set(first) & set(_READ)):
        raise ValueError('a comma must stand between the keyword and its parameters')
    if near := difflib.get_close_matches(block.name[:40], _READ, n=1, cutoff=0.8):
        raise ValueError(f'there is no such keyword; did you mean *{near[0]}?')


def _options(block: KeywordBlock) -> dict[str, str]:
    """The parameters of a keyword of the mesh. Those of other keywords are of no concern."""
    if block.name not in _READ:
        with suppress(ValueError):
            return block.parameters if block.name in ('SOLIDSECTION', *TIES) else {}
        return {'UNREADABLE': ''}
    legal = PARAMETERS[block.name]
    for name in block.parameters:
        if name not in map(squeeze, legal):
            raise ValueError(f'the parameter {name[:60]!r} is unknown; {suggest(name, legal)}')
    return block.parameters
