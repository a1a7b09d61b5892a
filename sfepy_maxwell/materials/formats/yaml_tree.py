"""YAML as a tree that knows its lines. Scalars stay text until a number is asked for.

YAML's own typing is not used: it takes 3.5e6 for a string, 010 for eight and `no` for false.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import yaml

from ...common.messages import located, suggest
from ..text import parse_number, quote

MAX_DEPTH = 20
MAX_VALUES = 10_000


@dataclass(frozen=True)
class YamlEntry:
    """A node, and the keys that lead to it."""

    node: yaml.Node
    keys: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        line = f'line {self.node.start_mark.line + 1}'
        return f'{line}, {".".join(self.keys)}' if self.keys else line

    def mapping(
        self, allowed: Sequence[str], required: Sequence[str] = ()
    ) -> dict[str, 'YamlEntry']:
        if not isinstance(self.node, yaml.MappingNode):
            raise ValueError(
                f'{self.place}: expected lines of the form `key: value`, with keys '
                f'from: {", ".join(allowed)}'
            )
        entries: dict[str, YamlEntry] = {}
        for key_node, value in self.node.value:
            key = YamlEntry(key_node, self.keys)
            name = key.text().lower()
            if name not in allowed:
                raise ValueError(
                    f'{key.place}: unknown key {quote(key.text())}; {suggest(name[:60], allowed)}'
                )
            if name in entries:
                raise ValueError(f'{key.place}: the key {name!r} is repeated; keep one')
            entries[name] = YamlEntry(value, (*self.keys, name))
        if missing := [name for name in required if name not in entries]:
            raise ValueError(f'{self.place}: the key {missing[0]!r} is missing')
        return entries

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            raise ValueError(f'{self.place}: expected a single value')
        return str(self.node.value).strip()

    def number(self) -> float:
        word = self.text()
        if re.fullmatch(r'[+-]?\d[\d.]*,\d.*', word):
            raise ValueError(
                f'{self.place}: {quote(word)} has a comma; write numbers with a '
                'decimal point and no separators, and lists in [brackets]'
            )
        with located(self.place):
            return parse_number(re.sub(r'(?<=\d)_(?=\d)', '', word))

    def numbers(self) -> list[float]:
        """A list of numbers, or a single one."""
        if not isinstance(self.node, yaml.SequenceNode):
            return [self.number()]
        items = self.node.value
        tight = {
            second.start_mark.index - first.end_mark.index == 1
            for first, second in itertools.pairwise(items)
            if first.end_mark.line == second.start_mark.line
        }
        whole = [
            re.fullmatch(r'[+-]?\d+', str(first.value)) is not None
            and second.start_mark.index - first.end_mark.index == 1
            for first, second in itertools.pairwise(items)
        ]
        if len(tight) == 2 and any(whole):
            raise ValueError(
                f'{self.place}: this list may have decimal commas; write decimal '
                'points, and a space after each comma'
            )
        return [YamlEntry(item, self.keys).number() for item in items]


def parse_tree(text: str) -> YamlEntry:
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, Loader=yaml.BaseLoader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            line = event.start_mark.line + 1 if event.start_mark else 1
            if depth > MAX_DEPTH:
                raise ValueError(f'line {line}: the nesting is beyond the limit of {MAX_DEPTH}')
            if count > MAX_VALUES:
                raise ValueError(
                    f'line {line}: the file is beyond the limit of {MAX_VALUES} values'
                )
            if not re.fullmatch(
                r'tag:yaml.org,2002:(str|int|float|seq|map)',
                tag := getattr(event, 'tag', None) or 'tag:yaml.org,2002:str',
            ):
                raise ValueError(f'line {line}: the YAML tag {quote(tag)} is not supported')
        documents = [node for node in yaml.compose_all(text, Loader=yaml.BaseLoader) if node.value]
    except yaml.MarkedYAMLError as error:
        place = f'line {error.problem_mark.line + 1}: ' if error.problem_mark else ''
        hint = '; use spaces, not tabs' if '\\t' in str(error.problem) else ''
        raise ValueError(f'{place}this is not valid YAML: {error.problem}{hint}') from None
    except (yaml.YAMLError, OverflowError) as error:
        raise ValueError(f'this is not valid YAML: {str(error).splitlines()[0]}') from None
    if len(documents) != 1:
        raise ValueError(f'expected one YAML document, but found {len(documents)}')
    return YamlEntry(documents[0])
