"""Names for the terms that do not depend on their order, and the order that an old file had."""

from collections import Counter
from typing import Any

from ...common.messages import warn
from ...host.materials import materials_of
from ...host.terms import arguments_of, material_names, tested_name
from .file import Saved


def part_names(terms: list[Any]) -> list[str]:
    """A name for each term. Those that would share one are numbered by what tells them apart."""

    def rank(index: int) -> tuple:
        term = terms[index]
        arguments = [(one.name, one.derivative, one.lag) for one in arguments_of(term)]
        return arguments, str(term.integral.order), term.sign.real

    names, counts = [''] * len(terms), Counter[str]()
    for index in sorted(range(len(terms)), key=rank):
        term = terms[index]
        given = ', '.join('.'.join(pair) for pair in material_names(term))
        name = f'{term.name}({given}) on {term.region.name}'
        if term.get_virtual_variable() is not None:
            name += f' for {tested_name(term)}'
        counts[name] += 1
        names[index] = name if counts[name] == 1 else f'{name}, number {counts[name]}'
    return names


def old_key(term: Any, material: Any, parameter: str) -> str:
    """The name of a parameter's mark in the format versions 1 and 2."""
    return f'material ({material.name}.{parameter} in {term.name} on {term.region.name})'


def old_order(saved: Saved, terms: list[Any], matters: bool = True) -> list[int]:
    """The terms' indices as a file of version 1 or 2 lists their histories: as it does their marks.

    Terms with the same material and region left one mark. Their order `matters` unless their
    histories are nodal.
    """
    places = {str(name): place for place, name in enumerate(saved['identity_names'])}
    own = [[places[old_key(term, *pair)] for pair in materials_of(term)] for term in terms]
    lasts = [max(one) for one in own]
    if matters and len(set(lasts)) < len(terms):
        name = part_names(terms)[next(at for at, one in enumerate(lasts) if lasts.count(one) > 1)]
        warn(
            f'{saved["filename"]} has the format version {saved["version"]}, which does not tell '
            f'{name} from another term with that material and region. The result is right only '
            'if these terms stand in the same order as when it was saved'
        )
    return sorted(range(len(terms)), key=lasts.__getitem__)
