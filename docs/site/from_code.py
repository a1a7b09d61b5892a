"""The parts of the manual that are made from the code.

Such a part stands in a page between the lines `<!-- from the code: NAME -->` and `<!-- end -->`.
The site makes it anew, and the page keeps a copy for readers of the repository. To update those:

    python docs/site/from_code.py
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from sfepy.solvers.solvers import Solver
from sfepy.terms import Term

import sfepy_maxwell
from sfepy_maxwell import materials, shapes
from sfepy_maxwell.examples import example_path, list_examples

DOCS = Path(__file__).parents[1]
PART = re.compile(r'^(<!-- from the code: (.+?) -->\n).*?^(?=<!-- end -->)', re.S | re.M)
# SfePy's term docstrings use these macros.
MACROS = {'ul': 'boldsymbol', 'bm': 'boldsymbol', 'cal': 'mathcal'}
# The examples whose figure has another name than their own.
FIGURES = {
    'manufactured': 'convergence',
    'released_cube': 'released_cube_energies',
    'sandwich_beam': 'sandwich_beam_modes',
}
# The public names that serve the examples, by their modules.
FOR_EXAMPLES = {
    'examples': 'list_examples example_path',
    'meshing.structured': 'around_axis cube_mesh pipe_mesh seal_mesh',
    'meshing.disc': 'refined_disc',
    'studies.cube_report': 'draw_initial_state plot_energies',
    'studies.o_ring_report': 'report_o_ring',
    'studies.seal_report': 'report_seal',
    'studies.thermal_report': 'report_quench report_self_heating',
}


def expand_macros(latex: str) -> str:
    """The same formula in plain LaTeX."""
    return re.sub(rf'\\({"|".join(MACROS)})\b', lambda found: '\\' + MACROS[found[1]], latex)


def public_names() -> dict[str, dict[str, Any]]:
    """All that users import, by the heading that it has in the API reference, and its full name."""
    top = {f'sfepy_maxwell.{name}': getattr(sfepy_maxwell, name) for name in sfepy_maxwell.__all__}
    del top['sfepy_maxwell.shapes']
    of_materials = {
        f'sfepy_maxwell.materials.{name}': getattr(materials, name) for name in materials.__all__
    }

    def derived_from(base: type) -> dict[str, Any]:
        classes = {name: one for name, one in top.items() if inspect.isclass(one)}
        return {name: one for name, one in classes.items() if issubclass(one, base)}

    others = {
        'Materials': of_materials,
        'Shapes': {f'sfepy_maxwell.shapes.{x}': getattr(shapes, x) for x in shapes.__all__},
        'Terms': derived_from(Term),
        'Solvers': derived_from(Solver),
        'Examples': {
            f'sfepy_maxwell.{module}.{name}': getattr(
                import_module(f'sfepy_maxwell.{module}'), name
            )
            for module, names in FOR_EXAMPLES.items()
            for name in names.split()
        },
    }
    listed = [one for group in others.values() for one in group.values()]
    rest = {name: one for name, one in top.items() if one not in listed}
    return {'Meshes, results and studies': rest, **others}


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return '\n'.join(f'| {" | ".join(row)} |' for row in [header, ['---'] * len(header), *rows])


def _markdown(text: str) -> str:
    """One line of Markdown from a piece of a docstring."""
    text = re.sub(r':math:`(.*?)`', r'$\1$', ' '.join(text.split())).replace('``', '`')
    return expand_macros(text).replace('|', r'\vert ')


def _first_sentence(one: Any) -> str:
    return _markdown(re.split(r'(?<=\.)\s', inspect.getdoc(one) or '')[0])


def _call(term: Any) -> str:
    """How a term stands in an equation, from the first list of arguments in its docstring."""
    listed = re.split(r':Arguments.*', term.__doc__)[1]
    names = []
    for symbol in re.findall(r'- .*?: (.*)', listed):
        word = re.sub(r':math:`|\\ul\{|\\|_m|the ', '', symbol.replace(r'\ddot{', 'dd'))
        name = re.split(r'\W', word)[0]
        names.append(f'[{name}]' if 'optional' in symbol else name)
    return f'`{term.name}({", ".join(names)})`'


def _terms() -> str:
    def row(term: Any) -> list[str]:
        formula = re.search(r'\.\. math::\n(.*?)(, \\quad|\n\n)', term.__doc__, re.S)[1]
        return [_call(term), f'${_markdown(formula).strip()}$', _first_sentence(term)]

    terms = sorted(public_names()['Terms'].values(), key=lambda term: term.name)
    return _table(['Term', 'Integral', 'Meaning'], map(row, terms))


def _options(kind: str) -> str:
    solver = next(one for one in public_names()['Solvers'].values() if one.name == kind)
    summary = inspect.getdoc(solver).split('\n\n')[0]
    rows = [
        [
            f'`{name}`',
            f'`{values}`',
            'required' if is_required else '' if default is None else f'`{default!r}`',
            _markdown(meaning),
        ]
        for name, values, default, is_required, meaning in solver._parameters
        if not meaning.startswith('Has no effect')
    ]
    table = _table(['Option', 'Values', 'Default', 'Meaning'], rows)
    return f'{textwrap.fill(_markdown(summary), 110)}\n\n{table}'


def _gallery() -> str:
    entries = []
    for name in list_examples():
        docstring = ast.get_docstring(ast.parse(example_path(name).read_bytes()))
        question, *paragraphs, commands = docstring.split('\n\n')
        picture = f'![The results of {name}](figures/{FIGURES.get(name, name)}.png)'
        entries += [f'## {name}', f'**{question}**', picture, *paragraphs, commands]
    return '\n\n'.join(entries)


def _names(heading: str) -> str:
    if heading in ('Terms', 'Solvers'):  # The reference has their summaries.
        pairs = (f'`{one.__name__}` (`{one.name}`)' for one in public_names()[heading].values())
        return textwrap.fill(', '.join(pairs) + '.', 110)
    rows = [
        [f'`{name.removeprefix("sfepy_maxwell.")}`', _first_sentence(one)]
        for name, one in public_names()[heading].items()
    ]
    return _table(['In `sfepy_maxwell`', 'Summary'], rows)


def refresh(page: str, names: Callable[[str], str] = _names) -> str:
    """A page's text with its parts made anew. `names` documents one group of public names."""

    def part(found: re.Match) -> str:
        kind, _, subject = found[2].partition(' of ')
        maker = {'terms': _terms, 'gallery': _gallery, 'options': _options, 'names': names}[kind]
        return f'{found[1]}\n{maker(subject) if subject else maker()}\n\n'

    return PART.sub(part, page)


if __name__ == '__main__':
    for path in DOCS.glob('*.md'):
        path.write_text(refresh(path.read_text(encoding='utf-8')), encoding='utf-8')
