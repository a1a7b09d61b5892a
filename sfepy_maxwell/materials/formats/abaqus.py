"""Abaqus: *ELASTIC is long-term by default, but g and k are ratios of the instantaneous moduli."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ...common.abaqus_names import squeeze
from ...common.messages import located, warn
from ..checks import check_number
from ..conventions import WrittenArms, resolve
from ..expansion import ExpansionTable
from ..hyperelastic import Hyperelastic
from ..material import MaxwellMaterial
from ..shifts import ABSOLUTE_ZERO, GAS_CONSTANT, WLF, Arrhenius, Shift
from ..text import quote
from . import card
from .abaqus_deck import READ, STIFFNESS, MaterialBlock, MaterialKeyword, keywords, material_blocks
from .abaqus_hyperelastic import LAW_VOLUME, SLOW_TESTS, law_lines, read_law
from .abaqus_test_data import TEST_DATA, fit_arms
from .potentials import card_series, hyperelastic_constants

_THERMAL = {
    'expansion': 'EXPANSION',
    'conductivity': 'CONDUCTIVITY',
    'specific_heat': 'SPECIFICHEAT',
}
_TAKEN = (*READ, 'HYPERELASTIC', *TEST_DATA, *SLOW_TESTS)
# These do not change the stress at a fixed, uniform temperature.
_PASSED_OVER = (
    *_THERMAL.values(),
    'LATENTHEAT',
    'INELASTICHEATFRACTION',
    'JOULEHEATFRACTION',
    'ELECTRICALCONDUCTIVITY',
    'DIELECTRIC',
    'DIFFUSIVITY',
    'SOLUBILITY',
    'USEROUTPUTVARIABLES',
    'DEPVAR',
)
# These change the stress, and belong to the material before them, whatever stands in between.
_ONLY_IN_MATERIALS = (
    *('MULLINS', 'HYSTERESIS', 'HYPERFOAM', 'HYPOELASTIC', 'ANISOTROPICHYPER'),
    *('PLASTIC', 'CREEP', 'VISCOUS', 'USERMATERIAL'),
)


def parse(text: str, supplement: card.CardOptions) -> MaxwellMaterial:
    deck = keywords(text)
    blocks = material_blocks(deck)
    name = card.choose(
        supplement.material,
        list(blocks),
        {
            name
            for name, block in blocks.items()
            if any(option.name == 'VISCOELASTIC' for option in block.options)
        },
    )
    block = _without(blocks[name], supplement.ignore or ())
    options = _options(block)

    def scale() -> str | None:
        return supplement.scale(_physical_constant(deck, 'ABSOLUTEZERO'), text)

    constants, instantaneous, law = _stiffness(options, supplement)
    density = shift = None
    if keyword := options.get('DENSITY'):
        with located(keyword.place):
            keyword.allow()
            density = check_number('the density', keyword.single_row(2)[0] or 0.0, above=0)
    if (keyword := options.get('TRS')) and not supplement.no_shift:
        try:
            shift = _shift(keyword, deck, scale())
        except ValueError as error:
            raise ValueError(f'{keyword.place}: {error}; --no-shift leaves it out') from None
    if keyword := options.get('VISCOELASTIC'):
        with located(keyword.place):
            shear, bulk = card_series(constants, instantaneous, *_arms(keyword, options))
    else:
        _refuse_test_data(options)
        warn(f'the material {quote(name)} has no *VISCOELASTIC, so it is purely elastic')
        shear, bulk = resolve(constants, instantaneous, WrittenArms())
    readers = {key: partial(_thermal, block, each, scale) for key, each in _THERMAL.items()}
    thermal = card.read_thermal(readers, scale)
    return MaxwellMaterial(shear, bulk, density, shift, name, thermal, hyperelastic=law)


def _stiffness(
    options: dict[str, MaterialKeyword], supplement: card.CardOptions
) -> tuple[dict[str, float], bool, Hyperelastic | None]:
    """Two elastic constants, whether they are instantaneous, and any law at finite strain."""
    if rubber := options.get('HYPERELASTIC'):
        with located(rubber.place):
            if 'ELASTIC' in options:
                raise ValueError('the material also has *ELASTIC; keep one of the two')
            law, volume = read_law(rubber, options)
            moduli = rubber.setting('MODULI', 'LONG TERM', 'INSTANTANEOUS')
            return hyperelastic_constants(law, volume, supplement), moduli != 'LONGTERM', law
    if stray := [options[name] for name in SLOW_TESTS if name in options]:
        raise ValueError(f'{stray[0].place}: this needs *HYPERELASTIC with TEST DATA INPUT')
    young = poisson = None
    instantaneous = True
    if elastic := options.get('ELASTIC'):
        with located(elastic.place):
            elastic.allow('TYPE', 'MODULI')
            elastic.setting('TYPE', 'ISOTROPIC')
            young, poisson, _ = elastic.single_row(3)
            moduli = elastic.setting('MODULI', 'LONG TERM', 'INSTANTANEOUS')
            instantaneous = moduli == 'INSTANTANEOUS' or young is None
    names = '*ELASTIC, field 1', '*ELASTIC, field 2'
    return supplement.complete(young, poisson, names), instantaneous, None


def _thermal(
    block: MaterialBlock, name: str, scale: Callable[[], str | None]
) -> float | ExpansionTable | None:
    """The value of a thermal option. With a constant expansion, ZERO has no effect."""
    found = [keyword for keyword in block.options if keyword.name == name]
    if not found:
        return None
    with located(found[-1].place):
        if len(found) > 1:
            raise ValueError('the material has this option twice')
        found[0].allow('TYPE', 'ZERO')
        found[0].setting('TYPE', 'ISOTROPIC')
        values, temperatures = found[0].columns(2).tolist()
        if len(set(values)) == 1:
            return values[0]
        if name != 'EXPANSION':
            raise ValueError('constants that depend on temperature are not supported')
        return card.expansion_table(temperatures, values, found[0].number('ZERO') or 0.0, scale())


def _without(block: MaterialBlock, ignore: Sequence[str]) -> MaterialBlock:
    """Without the options of these names, and without the test data that belong to them."""
    names = {squeeze(name).lstrip('*') for name in ignore}

    def kept(found: list[MaterialKeyword]) -> Iterator[MaterialKeyword]:
        drops_data = False
        for keyword in found:
            is_ignored = bool(names & {keyword.name, squeeze(keyword.title)})
            is_data = keyword.name.endswith('TESTDATA')
            if not is_data:
                drops_data = is_ignored and 'TEST' in squeeze(''.join(keyword.words))
            if not (is_ignored or (is_data and drops_data)):
                yield keyword

    return MaterialBlock(list(kept(block.options)), [*block.after[:1], *kept(block.after[1:])])


def _options(block: MaterialBlock) -> dict[str, MaterialKeyword]:
    options: dict[str, MaterialKeyword] = {}
    names = {option.name for option in block.options}
    is_law_fitted = False
    for keyword in block.options:
        if keyword.name in ('HYPERELASTIC', 'VISCOELASTIC'):  # Test data belong to the last.
            with located(keyword.place):
                is_law_fitted = 'TESTDATAINPUT' in keyword.parameters
        key = LAW_VOLUME if is_law_fitted and keyword.name == 'VOLUMETRICTESTDATA' else keyword.name
        if key in options:
            raise ValueError(f'{keyword.place}: the material has this option twice')
        if keyword.name in _TAKEN:
            options[key] = keyword
        elif keyword.name == 'INCLUDE':
            message = (
                f'{keyword.place}: included files are not read; if this one continues the '
                'material, paste its lines in'
            )
            if len(STIFFNESS & names) < 2:
                raise ValueError(message)
            warn(message)
        elif keyword.name not in _PASSED_OVER:
            with located(keyword.place):
                keyword.refuse_ambiguity(keyword.meanings)
            raise ValueError(
                f'{keyword.place}: this cannot be represented; a material may have '
                '*ELASTIC or *HYPERELASTIC, *VISCOELASTIC, *DENSITY, *TRS and thermal constants. '
                f'If it does not matter to your model, give --ignore {quote(keyword.title.strip())}'
            )
    for keyword in block.after:
        if keyword.name in (*READ, 'HYPERELASTIC', *SLOW_TESTS) or keyword.name.startswith(
            _ONLY_IN_MATERIALS
        ):
            raise ValueError(
                f'{keyword.place}: this is cut off from its *MATERIAL by '
                f'{block.after[0].place}; move it up'
            )
    return options


def _refuse_test_data(options: dict[str, MaterialKeyword]) -> None:
    if stray := [keyword for name, keyword in options.items() if name in TEST_DATA]:
        raise ValueError(
            f'{stray[0].place}: this needs *VISCOELASTIC with TIME=RELAXATION TEST DATA or '
            'TIME=CREEP TEST DATA'
        )


def _arms(
    keyword: MaterialKeyword, options: dict[str, MaterialKeyword]
) -> tuple[WrittenArms, WrittenArms]:
    # NMAX and ERRTOL steer fits to test data, and do nothing to a given series.
    keyword.allow('TIME', 'FREQUENCY', 'TYPE', 'NMAX', 'ERRTOL')
    forms = {
        keyword.setting(name, 'PRONY', 'RELAXATION TEST DATA', 'CREEP TEST DATA')
        for name in keyword.parameters.keys() & {'TIME', 'FREQUENCY'}
    }
    if len(forms) != 1:
        raise ValueError(
            'TIME and FREQUENCY differ' if forms else 'the parameter TIME=PRONY is missing'
        )
    keyword.setting('TYPE', 'ISOTROPIC')
    if (form := forms.pop()) != 'PRONY':
        return fit_arms(keyword, form.removesuffix('TESTDATA').lower(), options)
    _refuse_test_data(options)
    g, k, tau = keyword.columns(3)
    return WrittenArms('shear_ratio', g, tau), WrittenArms('bulk_ratio', k, tau)


def _shift(keyword: MaterialKeyword, deck: list[MaterialKeyword], scale: str | None) -> Shift:
    keyword.allow('DEFINITION')
    law = keyword.setting('DEFINITION', 'WLF', 'ARRHENIUS')
    if law == 'WLF':
        reference, c1, c2 = (value or 0.0 for value in keyword.single_row(3))
        return card.wlf_shift(reference, c1, c2, scale)
    reference, energy = (value or 0.0 for value in keyword.single_row(2))
    gas_constant = _physical_constant(deck, 'UNIVERSALGASCONSTANT')
    if gas_constant is None:
        raise ValueError(
            'the activation energy has no unit without the line *PHYSICAL CONSTANTS, '
            'ABSOLUTE ZERO=..., UNIVERSAL GAS CONSTANT=...; add it'
        )
    check_number('the universal gas constant', gas_constant, above=0)
    return card.arrhenius_shift(reference, energy / gas_constant, scale)


def _physical_constant(deck: list[MaterialKeyword], name: str) -> float | None:
    for keyword in reversed(deck):
        if keyword.name == 'PHYSICALCONSTANTS':
            with located(keyword.place):
                if name in keyword.parameters:
                    return keyword.number(name)
    return None


def render(material: MaxwellMaterial, notes: Sequence[str]) -> str:
    constants = card.card_constants(material, 'Abaqus')
    lines = [*(f'** {note}' for note in notes), f'*MATERIAL, NAME={_label(material.name)}']
    if material.density is not None:
        lines += ['*DENSITY', card.card_numbers(material.density)]
    if material.hyperelastic is None:
        lines += ['*ELASTIC, MODULI=INSTANTANEOUS', card.card_numbers(*constants.values())]
    else:
        lines += law_lines(material)
    for name, value in (material.thermal.given if material.thermal else {}).items():
        lines += [f'*{name.replace("_", " ").upper()}', card.card_numbers(value)]
    if material.thermal and (table := material.thermal.table):
        table = table.as_secant()
        lines += [f'** {card.CELSIUS_NOTE}', f'*EXPANSION, ZERO={table.zero_celsius:.12g}']
        lines += map(card.card_numbers, table.values, table.celsius)
    g, k = card.card_ratios(material)
    if g or k:
        lines += [
            '*VISCOELASTIC, TIME=PRONY',
            *(card.card_numbers(g.get(tau, 0), k.get(tau, 0), tau) for tau in sorted(g | k)),
        ]
    match shift := material.shift:
        case WLF():
            lines += [f'** {card.CELSIUS_NOTE}'] if shift.celsius else []
            lines += [
                '*TRS, DEFINITION=WLF',
                card.card_numbers(shift.reference, shift.c1, shift.c2),
            ]
        case Arrhenius():
            lines += [
                '*TRS, DEFINITION=ARRHENIUS',
                card.card_numbers(shift.reference, shift.activation_energy),
                f'** {card.CELSIUS_NOTE} The next line applies to the whole model.',
                f'*PHYSICAL CONSTANTS, ABSOLUTE ZERO={ABSOLUTE_ZERO}, '
                f'UNIVERSAL GAS CONSTANT={GAS_CONSTANT}',
            ]
    return '\n'.join([*lines, ''])


def _label(name: str) -> str:
    """Abaqus takes up to 80 plain characters that start with a letter, in quotes if with spaces."""
    label = re.sub(r'[^A-Za-z0-9 _-]', '_', name)
    label = (label if label[:1].isalpha() else f'material{label}')[:80].strip()
    return f'"{label}"' if ' ' in label else label
