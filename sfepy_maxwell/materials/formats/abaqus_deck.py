"""The keywords of an Abaqus input deck, and which of them belong to a material."""

from dataclasses import dataclass, field

import numpy as np

from ...common.abaqus_names import spell_out, squeeze
from ...common.abaqus_syntax import KeywordBlock, data_lines
from ...common.messages import located
from ..checks import FloatArray
from ..text import parse_number, quote

READ = ('ELASTIC', 'VISCOELASTIC', 'DENSITY', 'TRS')
STIFFNESS = {'ELASTIC', 'HYPERELASTIC', 'VISCOELASTIC'}
MAX_DATA_LINES = 100_000

# A material has no closing keyword: it ends at the first that is not one of its options.
_OUTSIDE_MATERIALS = tuple(
    """
    ADAPTIVE AMPLITUDE ASSEMBLY BEAM BOUNDARY CLEARANCE CLOAD COHESIVESECTION CONNECTOR CONSTRAINT
    CONTACT COUPLING DASHPOT DESIGN DISTRIBUTI DLOAD DSLOAD ELCOPY ELEMENT ELGEN ELSET EMBEDDED END
    EQUATION EULERIAN EVENTSERIES FASTENER FILM FILTER FLUIDBEHAVIOR FLUIDCAVITY FLUIDEXCHANGE
    FLUIDSECTION
    FRAME FRICTION GAP GASKETBEHAVIOR GASKETSECTION HEADING HOURGLASS IMPERFECTION IMPORT INITIAL
    INSTANCE INTEGRATEDOUTPUT KINEMATIC MASS MATRIX MEMBRANE MPC NCOPY NFILL NGEN NMAP NODAL NODE
    NONSTRUCTURAL NORMAL NSET ORIENTATION OUTPUT PARAMETER PART PHYSICALCONSTANTS PREPRINT
    PRE-TENSION PSD REBAR RELEASE RESTART RIGID ROTARY SECTION SHELL SOLID SPECTRUM SPRING STEP
    SUBMODEL SUBSTRUCTURE SURFACE SYMMETRIC SYSTEM TIE TIMEPOINTS TRANSFORM TRANSVERSE USERELEMENT
    """.split()
)  # noqa: SIM905


class MaterialKeyword(KeywordBlock):
    """A keyword whose parameters are settings and whose data are numbers."""

    @property
    def place(self) -> str:
        return f'line {self.line}, {quote("*" + self.title)}'

    def setting(self, parameter: str, *supported: str) -> str:
        """The value of a parameter. The first supported one is its default."""
        value = spell_out(self.parameters.get(parameter, supported[0]), supported)
        if value not in map(squeeze, supported):
            raise ValueError(
                f'{parameter}={quote(self.parameters[parameter])} is not supported, '
                f'only {" or ".join(supported)}'
            )
        return value

    def allow(self, *parameters: str) -> None:
        for name, value in self.parameters.items():
            if name not in parameters and (name, value) != ('DEPENDENCIES', '0'):
                raise ValueError(f'the parameter {quote(name)} is not supported')

    def number(self, parameter: str) -> float | None:
        """The value of a parameter that is a number, or None if it is not given."""
        if parameter not in self.parameters:
            return None
        with located(parameter):
            return parse_number(squeeze(self.parameters[parameter]))

    def rows(self, width: int) -> list[list[float | None]]:
        """The data lines, filled up to this width. An empty field is None."""
        if self.data.count('\n') > MAX_DATA_LINES:
            raise ValueError(f'it is beyond the limit of {MAX_DATA_LINES} data lines')
        rows = []
        for number, line in data_lines(self.data, self.data_line):
            if line := line.rstrip(', \t'):
                words = line.split(',', 100)
                if len(words) > width:
                    raise ValueError(
                        f'line {number} has {len(words)} fields, but at most {width} are expected'
                    )
                row: list[float | None] = [None] * width
                for index, word in enumerate(words):
                    with located(f'line {number}, field {index + 1}'):
                        row[index] = parse_number(word) if word.strip() else None
                rows.append(row)
        if not rows:
            raise ValueError('there is no data line')
        return rows

    def columns(self, width: int) -> FloatArray:
        """The data by column. An empty field is zero, as Abaqus takes it."""
        return np.array([[value or 0.0 for value in row] for row in self.rows(width)]).T

    def single_row(self, width: int) -> list[float | None]:
        first, *others = self.rows(width)
        if others:
            raise ValueError(
                'there are several data lines, but constants that depend on '
                'temperature or fields are not supported; keep one line'
            )
        return first


@dataclass
class MaterialBlock:
    """A *MATERIAL's options, and the keywords between their end and the next material."""

    options: list[MaterialKeyword] = field(default_factory=list)
    after: list[MaterialKeyword] = field(default_factory=list)


def is_deck(text: str) -> bool:
    """Whether a text has a keyword of a material, however short it is cut."""
    return any(
        len(keyword.name) > 2 and {'MATERIAL', *STIFFNESS} & set(keyword.meanings)
        for keyword in MaterialKeyword.find_all(text)
    )


def keywords(text: str) -> list[MaterialKeyword]:
    """The keywords of a deck. One that may or may not be a part of a material is refused."""
    deck = list(MaterialKeyword.find_all(text))
    for keyword in deck:
        with located(keyword.place):
            keyword.refuse_ambiguity(('MATERIAL', 'PHYSICALCONSTANTS', *READ))
            if keyword.name == 'VISCO' and any('=PR' in squeeze(word) for word in keyword.words):
                raise ValueError('*VISCO is the keyword of a step; write *VISCOELASTIC')
    return deck


def material_blocks(deck: list[MaterialKeyword]) -> dict[str, MaterialBlock]:
    """The materials by name. Options that are pasted without a *MATERIAL line have the name ''."""
    blocks: dict[str, MaterialBlock] = {}
    block, taken = MaterialBlock(), set()
    names = {keyword.name for keyword in deck}
    if 'MATERIAL' not in names and names & STIFFNESS:
        blocks[''] = block
    for keyword in deck:
        if keyword.name == 'MATERIAL':
            with located(keyword.place):
                name = keyword.parameters.get('NAME', '')
            if name.lower() in taken:
                raise ValueError(f'{keyword.place}: the material {quote(name)} is defined twice')
            taken.add(name.lower())
            block = blocks[name] = MaterialBlock()
        elif block.after or all(name.startswith(_OUTSIDE_MATERIALS) for name in keyword.meanings):
            block.after.append(keyword)
        else:
            block.options.append(keyword)
    return blocks
