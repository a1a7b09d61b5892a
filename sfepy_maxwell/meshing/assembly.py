"""The nodes, elements, sets and surfaces of an Abaqus model, with its instances put in place."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..common.abaqus_names import keyword_meanings, spell_out, squeeze
from ..common.messages import located, warn
from .element_types import ElementType, element_type
from .keywords import GENERATORS, TIES, Keyword
from .limits import SizeBudget
from .sets import Label, NamedSet, Names

# The types that are read, and the one that begins alike.
_SURFACE_TYPES = ('ELEMENT', 'NODE', 'EULERIAN MATERIAL')
_LINES = {
    'NODE': 'nodes',
    'ELEMENT': 'elements',
    **dict.fromkeys(('NSET', 'ELSET', 'SURFACE'), 'sets'),
}


@dataclass(frozen=True)
class _Placed:
    """Keywords of the whole model, or those of an instance with the keyword that places it."""

    keywords: list[Keyword]
    instance: Keyword | None = None
    part: Iterable[Keyword] = ()

    def __iter__(self) -> Iterator[Keyword]:
        return itertools.chain(self.part, self.keywords)


class Assembly:
    """The model that keywords describe.

    Attributes
    ----------
    nodes, elements
        By their labels. An element that is not solid and has no known shape has no nodes here.
    instances
        The names as they are written. The scope of a label is such a name in upper case.
    sets
        By kind: 'NSET', 'ELSET', 'SURFACE' or 'NODESURFACE'.
    later
        The sections and ties with their scopes, which may name sets that come after them.
    """

    def __init__(self, keywords: list[Keyword]) -> None:
        self.nodes: dict[Label, list[float]] = {}
        self.elements: dict[Label, tuple[ElementType, list[int]]] = {}
        self.instances: Names[str] = Names()
        self.sets: dict[str, Names[NamedSet]] = {
            kind: Names() for kind in ('NSET', 'ELSET', 'SURFACE', 'NODESURFACE')
        }
        self.later: list[tuple[str, Keyword]] = []
        self.budget = SizeBudget()
        placed = _placed(keywords)
        # What is too large is refused before any of it is built.
        for keyword in itertools.chain.from_iterable(placed):
            self.budget.spend('keywords', 1)
            if what := _LINES.get(keyword.name):
                lines = sum(text.count('\n') for text in keyword.texts)
                self.budget.spend('bytes', sum(map(len, keyword.texts)))
                self.budget.spend(f'lines of {what}', lines)
                self.budget.allow_sets_for(lines * (what != 'sets'))
        for each in placed:
            if each.instance is None:
                for keyword in each:
                    self._add('', keyword)
            else:
                self._add_instance(each, each.instance)

    def _add_instance(self, keywords: Iterable[Keyword], position: Keyword) -> None:
        name, start = position.option('NAME'), len(self.nodes)
        self.instances.add(name, name)
        for keyword in keywords:
            self._add(name.upper(), keyword)
        labels = list(itertools.islice(reversed(self.nodes), len(self.nodes) - start))
        rows = list(itertools.islice(position.rows, 10))
        if not (labels and rows):
            return
        with located(position.name_and_place), np.errstate(all='ignore'):
            points = np.array([self.nodes[label] for label in labels])
            if len(rows[0]) > 3:
                raise ValueError('its first line must be a translation, of three numbers')
            points += _numbers(rows[0], 3)
            for row in rows[1:]:
                *ends, degrees = _numbers(row[:7], 7)
                origin, axis = np.array(ends[:3]), np.subtract(ends[3:], ends[:3])
                if len(row) != 7 or not axis.any() or len(rows) == 10:
                    raise ValueError('a rotation needs two points of its axis, and an angle')
                turn = Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True)
                points = origin + turn.apply(points - origin)
        self.nodes.update(zip(labels, points.tolist(), strict=True))

    def _add(self, scope: str, keyword: Keyword) -> None:
        with located(keyword.name_and_place):
            if keyword.name == 'NODE':
                self._add_nodes(scope, keyword)
            elif keyword.name == 'ELEMENT':
                self._add_elements(scope, keyword)
            elif keyword.name in ('NSET', 'ELSET'):
                self._add_set(scope, keyword)
            elif keyword.name == 'SURFACE':
                self._add_surface(scope, keyword)
            elif keyword.name in ('SOLIDSECTION', *TIES):
                self.later.append((scope, keyword))
            elif keyword.name in GENERATORS or (keyword.name == 'SYSTEM' and any(keyword.rows)):
                raise ValueError(
                    'it is not supported; write the mesh with all its nodes and '
                    'elements listed, in global coordinates'
                )

    def _add_nodes(self, scope: str, keyword: Keyword) -> None:
        if keyword.options.get('SYSTEM', 'R').upper() != 'R':
            raise ValueError('only rectangular coordinates are supported')
        labels = []
        for row in keyword.rows:
            # A normal may follow the coordinates. Without points, the commas may be decimal.
            if len(row) not in (2, 3, 4, 7) and not (4 < len(row) < 7 and '.' in ''.join(row)):
                raise ValueError(f'{", ".join(row)[:200]!r} is not a node with its coordinates')
            label, point = (scope, int(row[0])), _numbers(row[1:4], 3)
            if self.nodes.setdefault(label, point) != point:
                raise ValueError(f'node {row[0]} is defined twice')
            labels.append(label)
        if 'NSET' in keyword.options:
            self._named('NSET', scope, keyword, 'NSET').extend(labels, self.budget)

    def _add_elements(self, scope: str, keyword: Keyword) -> None:
        kind = element_type(squeeze(keyword.option('TYPE')))
        try:
            rows = list(_element_rows(keyword, kind))
        except ValueError:
            if kind.family == 'solid':
                raise
            # A beam may have a node more for its direction, or nodes of several instances.
            kind = ElementType(kind.name, kind.family)
            rows = list(_element_rows(keyword, kind))
        labels = []
        for number, *nodes in rows:
            label, element = (scope, number), (kind, nodes)
            old = self.elements.setdefault(label, element)
            if kind.shape and not old[0].shape:
                self.elements[label] = element
            elif kind.shape and (old[0].shape, old[1]) != (kind.shape, nodes):
                raise ValueError(f'element {number} is defined twice')
            labels.append(label)
        if 'ELSET' in keyword.options:
            self._named('ELSET', scope, keyword, 'ELSET').extend(labels, self.budget)

    def _add_set(self, scope: str, keyword: Keyword) -> None:
        kind = keyword.name
        target = self._named(kind, scope, keyword, kind)
        if instance := keyword.options.get('INSTANCE'):
            scope = (self.instances.get(instance) or instance).upper()
        if kind == 'NSET' and 'ELSET' in keyword.options:
            labels = self.members('ELSET', scope, keyword.option('ELSET'))
            nodes = [(label[0], node) for label in labels for node in self.elements[label][1]]
            target.extend(dict.fromkeys(nodes), self.budget)
        if 'SURFACE' in keyword.options:
            warn(
                f'{keyword.place}: SURFACE= is not read, so the set {target.name!r} lacks the '
                "nodes of that surface; use the surface's own region"
            )
        for row in keyword.rows:
            words = [word for word in row if word]
            if 'GENERATE' not in keyword.options:
                if all(map(str.isdigit, words)):
                    target.extend([(scope, int(word)) for word in words], self.budget)
                else:
                    for word in words:
                        target.include(self.look_up(kind, scope, word), self.budget)
            elif words:
                first, last, step = (*map(int, words), 1, 1)[:3]
                if len(words) not in (2, 3) or step < 1 or last < first:
                    raise ValueError(f'{", ".join(row)[:200]!r} is not a first, a last and a step')
                target.ranges[scope, range(first, last + 1, step)] = None

    def _add_surface(self, scope: str, keyword: Keyword) -> None:
        kind = spell_out(keyword.options.get('TYPE', 'ELEMENT'), _SURFACE_TYPES)
        if kind not in ('ELEMENT', 'NODE') or {'COMBINE', 'CROP'} & set(keyword.options):
            warn(
                f'{keyword.place}: the surface {keyword.option("NAME")!r} is left out, because '
                'it is not given by element faces or nodes'
            )
            return
        target = self._named('NODESURFACE' if kind == 'NODE' else 'SURFACE', scope, keyword, 'NAME')
        for row in keyword.rows:
            if kind == 'NODE':
                target.extend(self.members('NSET', scope, row[0]), self.budget)
                continue
            if row[0]:
                labels = self.members('ELSET', scope, row[0])
            else:
                self.budget.spend('members of sets', len(self.elements) // 4)
                labels = [label for label in self.elements if scope in ('', label[0])]
            target.extend([(label, ''.join(row[1:2]).upper()) for label in labels], self.budget)

    def existing(self, kind: str, found: NamedSet) -> list[Label]:
        """The nodes or the elements of a set."""
        if kind == 'ELSET':
            return found.existing(self.elements, 'element', self.budget)
        return found.existing(self.nodes, 'node', self.budget)

    def members(self, kind: str, scope: str, word: str) -> list[Label]:
        return self.existing(kind, self.look_up(kind, scope, word))

    def _named(self, kind: str, scope: str, keyword: Keyword, option: str) -> NamedSet:
        name = keyword.option(option)
        return self.sets[kind].add(name, NamedSet(name, 'INTERNAL' in keyword.options), scope)

    def look_up(self, kind: str, scope: str, word: str) -> NamedSet:
        """A number or the name of an earlier set, either perhaps after an instance and a dot."""
        name, pieces = word, word.split('.', 10)
        for count in range(1, len(pieces)):
            if instance := self.instances.get('.'.join(pieces[:count])):
                scope, name = instance.upper(), '.'.join(pieces[count:])
                break
        if name.isdigit() and kind in ('NSET', 'ELSET'):
            return NamedSet(word, True, {(scope, int(name)): None})
        if (found := self.sets[kind].get(name, scope)) is None:
            raise ValueError(f'there is no {kind} {word[:200]!r} before it')
        return found


def _placed(keywords: list[Keyword]) -> list[_Placed]:
    """The keywords in order, with each part's where it is placed. A lone part places itself."""
    parts: Names[list[Keyword]] = Names()
    placed = []
    stream = iter(keywords)
    for keyword in stream:
        with located(keyword.name_and_place):
            if keyword.name == 'PART':
                parts.add(keyword.option('NAME'), [])[:] = _until(stream, 'ENDPART')
            elif keyword.name == 'INSTANCE':
                keyword.option('NAME')
                if (part := parts.get(keyword.option('PART'))) is None:
                    raise ValueError(f'there is no part {keyword.option("PART")!r} before it')
                placed.append(_Placed(_until(stream, 'ENDINSTANCE'), keyword, part))
            else:
                placed.append(_Placed([keyword]))
    has_cells = any(each.instance or each.keywords[0].name == 'ELEMENT' for each in placed)
    if len(parts.items) == 1 and not has_cells:
        placed.append(_Placed(parts.items.popitem()[1]))
    return placed


def _element_rows(keyword: Keyword, kind: ElementType) -> Iterator[list[int]]:
    """Each element's number, and its nodes if its type has a shape."""
    numbers: list[int] = []
    for row in keyword.rows:
        if kind.shape is None:
            yield from ([int(word)] for word in row[:1] if word.isdigit())
            continue
        numbers += [int(word) for word in row if word]
        if len(numbers) == kind.n_nodes + 1:
            yield numbers
            numbers = []
        elif len(numbers) > kind.n_nodes:
            break
    if numbers:
        raise ValueError(
            f'element {numbers[0]} does not have the {kind.n_nodes} nodes of a {kind.name}'
        )


def _until(stream: Iterable[Keyword], end: str) -> list[Keyword]:
    inner: list[Keyword] = []
    for keyword in stream:
        if keyword.name == end:
            return inner
        if keyword.name in ('PART', 'INSTANCE'):
            break
        inner.append(keyword)
    for keyword in inner:
        if end in map(squeeze, keyword_meanings(keyword.name)):
            raise ValueError(f'{keyword.name_and_place} is ambiguous; write *END {end[3:]}')
    raise ValueError(f'it has no *END {end[3:]}')


def _numbers(words: list[str], count: int) -> list[float]:
    """Fortran's numbers, where what is left out is zero."""
    numbers = [float(word.upper().replace('D', 'E') or 0) for word in words]
    return numbers + [0.0] * (count - len(numbers))
