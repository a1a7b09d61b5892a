"""The material commands of an APDL script, followed in order as Ansys would."""

import math
import re
from collections.abc import Collection
from copy import deepcopy
from dataclasses import replace

from ..text import is_number, quote
from .ansys_database import AnsysTable, Database, Definition, is_passed_over, table_key
from .ansys_flow import Command, commands, file_stem
from .ansys_parameters import Parameters

_MAX_LOCATION = 2000
_MAX_REPEATS = 100
_MAX_COPIED_MATERIALS = 20_000
_MAX_VISITS = 1_000_000
_FOLLOWED = ('MP', 'MPDA', 'MPDE', 'TB', 'TBDA', 'TBTE', 'TBFI', 'TBPT', 'TBDE', 'TOFF')
_REFUSED = ('MPCO', 'MPDR', 'MPRE', 'TBCO', 'TBMO', 'TBFT', 'UIMP')
_SAVES_OR_RESTORES = ('SAVE', 'PARS', 'RESU', 'PARR')
_READS_A_FILE = ('/INP', '*USE', 'CDRE')


class Script:
    """What a script leaves in Ansys's database.

    Parameters
    ----------
    text
        The script.
    macros
        The names of macro files that it can call as commands, in capitals.

    Attributes
    ----------
    database
        The materials at the script's end. If /CLEAR has removed them after their analysis and
        no others follow, they are those of that analysis.
    unread
        The places where it reads other files.
    """

    def __init__(self, text: str, macros: Collection[str] = ()) -> None:
        self.database = Database()
        self.unread: list[str] = []
        self._macros = set(macros)
        self._parameters = Parameters()
        self._job = ''
        # By name and extension of the file. PARSAV writes no database.
        self._saved: dict[tuple[str, str], tuple[Database | None, dict[str, float]]] = {}
        self._copied = self._visits = 0
        self._analyzed: Database | None = None
        # The open table comes last. Those before it are open instead if its TB does not run.
        self._tables: list[AnsysTable] = []
        self._table_doubt: str | None = None
        self._is_expansion = False
        self._current = '1'
        self._current_doubt: str | None = None
        self._command = self._previous = Command(0, '', '')
        for command in commands(text):
            self._command = command
            self._follow(command)
            if command.key != '*REP':
                self._previous = command
        if self._analyzed and not (self.database.changed or self.database.fault):
            self.database = self._analyzed

    def _follow(self, command: Command) -> None:
        key = command.key
        self._count_visits(command)
        has_comma = command.text.partition(',')[0].strip() == command.name
        if key in _REFUSED or (key in _FOLLOWED and not has_comma) or _is_substituted(command):
            raise ValueError(
                f'line {command.line}: the command {quote(command.text.partition(",")[0])} is '
                'not supported; define the material by MP, TB and TBDATA, with commas'
            )
        if key in _FOLLOWED:
            self._change_material(key, command.fields)
        elif key in ('MPTE', 'MPTG', 'MPTR', 'MPAM', 'TREF'):
            self._set_temperatures(key, command.fields)
        elif key == 'MAT':
            self._current, self._current_doubt = self._number(command.fields[0], '1')
            self._current_doubt = command.doubt or self._current_doubt
            if not has_comma:
                self._current_doubt = f'{command.place}, which has no comma'
        elif key == '*REP':
            if self._previous.key in _FOLLOWED:
                self._repeat(command, self._previous)
            elif self._previous.key == 'MAT':
                self._current_doubt = command.place
        elif key == '/CLE':
            self._clear()
        elif key in ('SOLV', 'LSSO'):
            self.database.solved = True
        elif key in ('NUMC', 'NUMM', 'NUMO'):
            if command.fields[0][:3] in ('MAT', 'ALL') and self.database.is_renumbered_by(key):
                self.database.renumbered = command.place
        elif key in _SAVES_OR_RESTORES:
            self._save_or_restore(key, command.fields)
        elif key == '/FIL':
            self._job = command.fields[0]
        elif key == '*CFO':
            self._macros.add(file_stem(command.fields[0]))
        elif key in _READS_A_FILE or command.name in self._macros:
            self.unread.append(f'line {command.line}, {quote(command.text)}')
        else:
            self._parameters.follow(command)

    def _count_visits(self, command: Command) -> None:
        """Some commands go through all materials or parameters, so their cost must be bounded."""
        key = command.key
        is_wide = key in ('MPDE', 'TBDE') and (command.fields[1] == 'ALL' or command.fields[2])
        if is_wide or key in ('NUMC', 'NUMM'):
            self._visits += len(self.database.materials)
        name = command.fields[0] if key.startswith('*') else ''
        if key in (*_SAVES_OR_RESTORES, '/CLE') or name == 'ALL' or '%' in name:
            self._visits += len(self._parameters) // 10
        if key == '*REP' and self._previous.key in _FOLLOWED:
            self._visits += _MAX_REPEATS + len(self.database.materials)
        if self._visits > _MAX_VISITS:
            raise ValueError(
                f'line {command.line}: the script is beyond the limit for commands that act on all '
                'materials or parameters; put the material into a file of its own'
            )

    def _change_material(self, key: str, words: list[str]) -> None:
        if key == 'MP':
            self._polynomial(words[0], words[1], words[2:])
        elif key == 'MPDA':
            label, material, start, first, *others = _unarchived(words)
            properties = self._definition('MP', label, *self._number(material, '1')).properties
            table = properties.setdefault(label[:4], AnsysTable(self._command.line))
            self._store(table, start, [first or '0', *others])
            if not (temperatures := self.database.temperatures).fault:
                table.temperatures = dict(temperatures.values)
        elif key == 'TB':
            self._open_table(*words[:5])
        elif key in ('MPDE', 'TBDE'):
            self._delete(key[:2], *words[:5])
        elif key == 'TOFF':
            self.database.offset = self._new_table(words[:1])
        else:
            self._fill_table(key, words)

    def _set_temperatures(self, key: str, words: list[str]) -> None:
        """Follow the commands that say at which temperatures a table of expansion holds."""
        database = self.database
        if key == 'TREF':
            database.reference = self._new_table(words[:1])
        elif key == 'MPAM':
            own = database.materials.get(self._number(words[0], '1')[0], Definition()).properties
            for table in filter(None, map(own.get, ('ALPX', 'ALPY', 'ALPZ'))):
                table.zero = self._new_table(words[1:2])
        elif key != 'MPTE' or self._command.doubt:
            database.temperatures.spoil(f'{self._command.place} is not followed')
        elif not any(words):
            database.temperatures = AnsysTable(self._command.line)
        else:
            start, first, *others = _unarchived(words)
            self._store(database.temperatures, start, [first or '0', *others])

    def _repeat(self, command: Command, repeated: Command) -> None:
        """Follow *REPEAT, which adds its increments to the fields of the command before it."""
        value = self._parameters.value
        count, *steps = command.fields
        self._command = replace(repeated, doubt=command.doubt or repeated.doubt)
        try:
            if not 2 <= value(count) <= _MAX_REPEATS:
                raise ValueError(f'the count must be from 2 to {_MAX_REPEATS}')
            increments = {at: value(step) for at, step in enumerate(steps) if step and value(step)}
            for turn in range(1, int(value(count))):
                words = repeated.fields + [''] * (len(steps) - len(repeated.fields))
                for at, increment in increments.items():
                    words[at] = repr(value(words[at]) + turn * increment)
                self._change_material(repeated.key, words)
        except ValueError as error:
            self.database.spoil(f'line {command.line}: *REPEAT cannot be followed: {error}')

    def _unsure(self, doubt: str) -> str:
        command = self._command
        return (
            f'line {command.line}: {command.name} depends on {doubt}, which is not followed; '
            'define the material once, with plain numbers and outside branches, loops and macros'
        )

    def _number(self, word: str, default: str) -> tuple[str, str | None]:
        """A material's number, and the reason if it may be that of any material.

        A number that is not known stays a name, such as _MAT, which the card's caller sets.
        """
        if self._command.repeats and word and not is_number(word):
            return word, self._command.doubt
        if ':' in word or '%' in word:
            return word, f'the implied loop or substitution {quote(word)}'
        try:
            number = self._parameters.value(word or '0')
        except ValueError:
            cause = self._parameters.loss(word)
            if self.database.unknown.setdefault(word, cause) != cause:
                return word, f'the new value of {quote(word)} from {cause}'
            return word, None
        return f'{number:.12g}' if number else default, None

    def _definition(self, kind: str, label: str, number: str, doubt: str | None) -> Definition:
        """The material that the present command changes."""
        if not is_passed_over(kind, label):
            self.database.changed.add(number)
        if doubt := doubt or self.database.renumbered:
            self.database.doubt(kind, label, self._unsure(doubt))
        return self.database.materials.setdefault(number, Definition())

    def _new_table(self, words: list[str]) -> AnsysTable:
        table = AnsysTable(self._command.line)
        self._store(table, '1', words)
        return table

    def _store(self, table: AnsysTable, start: str, words: list[str]) -> None:
        if self._command.doubt:
            table.spoil(self._unsure(self._command.doubt))
            return
        try:
            first = int(self._parameters.value(start)) if start else table.last + 1
            if not 1 <= first <= _MAX_LOCATION:
                raise ValueError(f'the location {quote(start)} is not from 1 to {_MAX_LOCATION}')
            if any(words[6:]):
                raise ValueError('Ansys reads only six values from a line')
            for location, word in enumerate(words, start=first):
                if word:
                    table.values[location], table.last = self._parameters.value(word), location
        except ValueError as error:
            table.spoil(f'line {self._command.line}: {error}')

    def _polynomial(self, label: str, material: str, words: list[str]) -> None:
        number, doubt = self._number(material, '')
        if not number:  # Only MP takes its default from MAT.
            number = self._current
            doubt = self._command.doubt if self._command.repeats else self._current_doubt
        table = self._new_table(words)
        self._definition('MP', label, number, doubt).properties[label[:4]] = table
        # Coefficients of zero leave it constant.
        table.values = {at: value for at, value in table.values.items() if at == 1 or value}
        if table.values.keys() - {1}:
            table.spoil(
                f'line {table.line}: {quote(label)} must have one value; constants that depend '
                'on temperature are not supported'
            )

    def _open_table(self, label: str, material: str, _: str, size: str, option: str) -> None:
        table = AnsysTable(self._command.line)
        definition = self._definition('TB', label, *self._number(material, '1'))
        definition.tables[table_key(label, option)] = table
        self._table_doubt, self._is_expansion = self._command.doubt, label == 'CTE'
        if self._table_doubt:
            table.spoil(self._unsure(self._table_doubt))
        # Only the first can be sound: every later one was opened in doubt.
        self._tables = [*self._tables[:1], table] if self._table_doubt else [table]
        try:
            table.size = int(self._parameters.value(size or '0')) or None
        except ValueError as error:
            table.spoil(f'line {table.line}: {error}')

    def _fill_table(self, key: str, words: list[str]) -> None:
        line = self._command.line
        if not self._tables:
            raise ValueError(f'line {line}: there is no TB command before this line')
        if self._table_doubt and self._table_doubt != self._command.doubt:
            self._tables[0].spoil(self._unsure(self._table_doubt))
        table = self._tables[-1]
        if key == 'TBDA':
            self._store(table, words[0], words[1:])
        elif key == 'TBPT':
            table.spoil(f'line {line}: TBPT is not supported; give the values by TBDATA')
        elif self._is_expansion and (key == 'TBTE' or words[0][:4] == 'TEMP'):
            if table.values:
                table.earlier.append(table.values)
                table.values, table.last = {}, 0
            given = self._new_table([words[key == 'TBFI'] or '0'])
            table.temperatures[len(table.earlier) + 1] = given.values.get(1, math.nan)
        elif table.values:
            table.spoil(
                f'line {line}: tables for several temperatures or fields '
                'are not supported; keep one, and use TB,SHIFT'
            )

    def _delete(self, kind: str, label: str, first: str, last: str, step: str, option: str) -> None:
        materials = self.database.materials
        if not materials:
            return
        numbers, doubt = self._range(first, last, step)
        if not label[:1].isalpha() or '%' in label or self._parameters.is_set(label):
            doubt = f'the label {quote(label)}'
        elif kind == 'MP' and option[:4] == 'CHEC':
            doubt = 'the elements, by the option CHECK'
        if doubt := self._command.doubt or doubt or self.database.renumbered:
            self.database.doubt(kind, label, self._unsure(doubt))
            return
        for number in numbers:
            if number in materials or not is_number(number) or self.database.unknown:
                definition = self._definition(kind, label, number, None)
                definition.delete(kind, label[:4], option[:4])
                if not (definition.properties or definition.tables):
                    del materials[number]
                    self.database.emptied = self._command.place

    def _range(self, first: str, last: str, step: str) -> tuple[list[str], str | None]:
        """The materials that a deletion names, and the reason if they are not known."""
        names = self.database.materials
        if first == 'ALL':
            return list(names), None
        number, doubt = self._number(first, '')
        if not number:
            return [], 'the default for a blank material number'
        if last in ('', '0', first):
            return [number], doubt
        try:
            start, stop, stride = (
                int(self._parameters.value(w or '1')) for w in (first, last, step)
            )
            span = range(start, max(start, stop) + 1, stride or 1)
            return [name for name in names if int(name) in span], None
        except ValueError:
            return [], f'the range of materials from {quote(first)} to {quote(last)}'

    def _clear(self) -> None:
        command = self._command
        self._parameters.forget('ALL', command.place)
        if command.doubt:
            if self._current != '1':
                self._current_doubt = command.doubt
            if self.database.materials:
                self.database.spoil(self._unsure(command.doubt))
            return
        if self.database.changed:
            self._analyzed = self.database if self.database.solved else None
        self.database = Database(emptied=command.place)
        self._tables = []
        self._current, self._current_doubt = '1', None

    def _save_or_restore(self, key: str, words: list[str]) -> None:
        """Follow SAVE and RESUME, or PARSAV and PARRES, which concern only the parameters."""
        command, database = self._command, self.database
        is_whole = key in ('SAVE', 'RESU')
        name, extension = words[:2] if is_whole else words[1:3]
        file = (name or self._job or 'FILE', extension or ('DB' if is_whole else 'PARM'))
        self._copied += len(database.materials) if is_whole else 0
        is_followed = not command.doubt and self._copied <= _MAX_COPIED_MATERIALS
        if key in ('SAVE', 'PARS'):
            self._saved.pop(file, None)
            if is_followed:
                copy = deepcopy(database) if is_whole else None
                self._saved[file] = (copy, dict(self._parameters.values))
            return
        saved, values = self._saved.get(file, (None, {})) if is_followed else (None, {})
        if not (is_whole and words[2] == '1'):
            if not (values and words[0][:4] == 'CHAN'):
                self._parameters.forget('ALL', command.place)
            self._parameters.restore(values)
        if not is_whole:
            return
        self._current_doubt, self._tables = command.place, []
        if saved:
            if database.changed and database.solved:
                self._analyzed = database
            self.database = deepcopy(saved)
            self.database.emptied = command.place
        elif database.materials:
            database.spoil(
                f'{command.place} replaces the materials by saved ones that are not known; '
                'remove that command'
            )
        else:
            self.unread.append(f'line {command.line}, {quote(command.text)}')


def _unarchived(words: list[str]) -> list[str]:
    """An archive has a mark and the count of values in front of its fields."""
    return words[2:] if words[0] in ('R5.0', 'UNBL') else words


def _is_substituted(command: Command) -> bool:
    """Whether a parameter supplies the command's name, as in %NAME%,EX,1,5."""
    return re.match(r'\w*%\w+%\w*\s*(,|$)', command.text) is not None
