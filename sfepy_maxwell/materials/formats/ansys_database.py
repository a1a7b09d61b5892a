"""The materials that an APDL script has defined so far.

A fault is kept with the property that it spoils, and raised only if that property is needed: a
whole model has much that is of no concern here.
"""

import re
from dataclasses import dataclass, field

from ...common.messages import warn
from ..text import quote

# Thermal, electric, magnetic and contact properties do not change the stress at one temperature.
_PASSED_OVER = {
    'MP': re.compile(
        r'(ALP|CTE|THS|RSV|PER|MUR|SBK|BET)[XYZ]|(K|D|MG)(XX|YY|ZZ)'
        r'|REFT|C|ENTH|HF|EMIS|QRAT|MU|LSS[TM]|CSAT|CREF|SONC|VISC|U[VM]ID'
    ),
    'TB': re.compile('CTE|THER|FRIC'),
}
_THERMAL = re.compile('(ALP|CTE|THS)[XYZ]|K(XX|YY|ZZ)|C|CTE|THER')
# Other spellings of a table's option.
_OPTIONS = {('ELAS', ''): 'ISOT', ('SHIF', ''): 'WLF', ('SHIF', '1'): 'WLF', ('SHIF', '2'): 'TN'}


def table_key(label: str, option: str) -> tuple[str, str]:
    """The label and the option of TB in four letters, and in one spelling."""
    return label[:4], _OPTIONS.get((label[:4], option[:4]), option[:4])


def is_passed_over(kind: str, label: str) -> bool:
    """Whether a label of MP or TB, as `kind` says, is of no concern to the stress."""
    return _PASSED_OVER[kind].fullmatch(label[:4]) is not None


@dataclass
class AnsysTable:
    """An MP property or a TB table: values by their location, which starts at 1."""

    line: int
    size: int | None = None
    values: dict[int, float] = field(default_factory=dict)
    fault: str | None = None
    last: int = 0
    # By location for MP. For TB by the number of the set, of which `values` is the last.
    temperatures: dict[int, float] = field(default_factory=dict)
    earlier: list[dict[int, float]] = field(default_factory=list)
    zero: 'AnsysTable | None' = None  # The temperature from which MPAMOD says that secants count.

    def spoil(self, fault: str) -> None:
        """Keep the first reason why the values cannot be trusted."""
        self.fault = self.fault or fault

    def read(self) -> dict[int, float]:
        """The values, or a ValueError with their fault."""
        if self.fault:
            raise ValueError(self.fault)
        return self.values

    def first(self, count: int, default: float | None = None) -> list[float]:
        """So many values, which must be all that it has. A missing one needs a default."""
        values = self.read()
        # Archives fill their last line with zeros.
        if beyond := [location for location, value in values.items() if location > count and value]:
            raise ValueError(
                f'line {self.line}: the table has room for {count} values, but TBDATA fills '
                f'location {beyond[0]}; check the field NPTS of TB'
            )
        locations = range(1, count + 1)
        if default is None and (missing := [one for one in locations if one not in values]):
            raise ValueError(
                f'line {self.line}: the table needs {count} values, but no TBDATA fills location '
                f'{missing[0]}'
            )
        return [values.get(location, default or 0.0) for location in locations]


@dataclass
class Definition:
    """One material. Labels and options are cut to four letters."""

    properties: dict[str, AnsysTable] = field(default_factory=dict)
    tables: dict[tuple[str, str], AnsysTable] = field(default_factory=dict)

    def labelled(self, label: str) -> dict[str, AnsysTable]:
        """The tables with this label, by their option."""
        return {option: table for (own, option), table in self.tables.items() if own == label}

    def delete(self, kind: str, label: str, option: str) -> None:
        """Follow MPDELE or TBDELE. A blank option means every table with the label."""
        if kind == 'MP':
            for name in [name for name in self.properties if label in ('ALL', name)]:
                del self.properties[name]
            return
        for key in list(self.tables):
            if label == 'ALL' or (key == table_key(label, option) if option else key[0] == label):
                del self.tables[key]


@dataclass
class Database:
    """The materials by their numbers, and what casts doubt on all of them.

    Attributes
    ----------
    materials
        A number that is not known, such as _MAT, stands as it is written.
    offset, reference, temperatures
        The values of TOFFST, TREF and MPTEMP.
    fault
        Why none of the materials can be trusted.
    thermal_fault
        Why none of their thermal constants can be trusted.
    emptied
        The last command that removed whole materials.
    renumbered
        The command that gave the materials other numbers than those in `materials`.
    changed
        The numbers under which something that concerns the stress was defined or deleted.
    unknown
        For each number that is not known, what in the script hid it, or '' if its caller sets it.
    solved
        Whether an analysis has used the materials.
    """

    materials: dict[str, Definition] = field(default_factory=dict)
    offset: AnsysTable | None = None
    reference: AnsysTable | None = None
    temperatures: AnsysTable = field(default_factory=lambda: AnsysTable(0))
    fault: str | None = None
    thermal_fault: str | None = None
    emptied: str | None = None
    renumbered: str | None = None
    changed: set[str] = field(default_factory=set)
    unknown: dict[str, str] = field(default_factory=dict)
    solved: bool = False

    def spoil(self, fault: str) -> None:
        """Keep the first reason why the materials cannot be trusted."""
        self.fault = self.fault or fault

    def doubt(self, kind: str, label: str, fault: str) -> None:
        """Keep the reason why a command with this label may have changed any material."""
        if not is_passed_over(kind, label):
            self.spoil(fault)
        elif _THERMAL.fullmatch(label[:4]):
            self.thermal_fault = self.thermal_fault or fault

    def is_renumbered_by(self, key: str) -> bool:
        """Whether NUMCMP, NUMMRG or NUMOFF, named by four letters, would change a number."""
        if key == 'NUMC':
            return set(self.materials) != {str(index + 1) for index in range(len(self.materials))}
        if key == 'NUMM':
            contents = {
                frozenset(
                    (label, location, f'{value:.6g}')
                    for label, table in [*material.properties.items(), *material.tables.items()]
                    for location, value in table.values.items()
                )
                for material in self.materials.values()
            }
            return len(contents) < len(self.materials)
        return bool(self.materials)

    def check(self) -> None:
        """Refuse or warn of what concerns every material, once the script has ended."""
        if self.fault:
            raise ValueError(self.fault)
        if self.emptied and not self.materials:
            raise ValueError(f'no material is left after {self.emptied}; remove that command')
        for number, cause in self.unknown.items():
            if number in self.changed and len(self.changed) > 1:
                if cause:
                    raise ValueError(
                        f'the material number {quote(number)} depends on {cause}, so it may be '
                        'that of another material in the file; write the number itself'
                    )
                warn(
                    f'the material number {quote(number)} is not set in the file, and is taken to '
                    'differ from the other numbers; if it does not, set it'
                )
