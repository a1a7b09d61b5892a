"""The docs' code runs, their links lead somewhere, and they say what the code does.

A page's python blocks run in order in an empty folder. A block whose first line is a comment
with a file's name is written there instead. A diff is applied to SfePy's example, and fragments
are marked `py`.
"""

import inspect
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sfepy
import yaml
from expected import large_strains
from models import DYNAMIC, ELASTIC, KAPPA, TAU, in_time, make, solve
from numpy.testing import assert_allclose
from sfepy.mechanics.matcoefs import stiffness_from_lame

import sfepy_maxwell

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / 'README.md', *sorted((ROOT / 'docs').glob('*.md'))]}
BLOCK = re.compile(r'^```(\w+)\n(.*?)^```', re.S | re.M)
FROM_CODE = runpy.run_path(str(ROOT / 'docs' / 'site' / 'from_code.py'))
WALKTHROUGHS = ('tutorial.md', 'physics.md')  # Their shell commands run too.
# How the warnings begin that are true of a page's code. Any other is an error.
WARNINGS = {
    'meshes.md': ['mount.msh'],
    'reference.md': ['the terms assume small strains'],
    'sweeps.md': ['the frequencies step over a peak'],
}


def blocks(page):
    return BLOCK.findall(PAGES[page].read_text(encoding='utf-8'))


def patch_example(diff, folder):
    header, *hunks = diff.split('@@\n')
    source = Path(sfepy.__file__).parents[1] / header.removeprefix('--- ').strip()
    text = source.read_text(encoding='utf-8')
    for hunk in hunks:
        old, new = (
            ''.join(line[1:] for line in hunk.splitlines(True) if line[0] != other)
            for other in '+-'
        )
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (folder / source.name).write_text(text, encoding='utf-8')


@pytest.mark.long
@pytest.mark.parametrize(
    'page', [page for page in PAGES if {'python', 'diff'} & dict(blocks(page)).keys()]
)
def test_the_code_runs(tmp_path, page):
    commands, code = [], []
    for language, text in blocks(page):
        named = re.match(r'# (\w+\.(py|yaml))\n', text)
        if named:
            (tmp_path / named[1]).write_text(text, encoding='utf-8')
        elif language == 'python':
            code.append(text)
        elif language == 'diff':
            patch_example(text, tmp_path)
        elif language == 'sh' and page in WALKTHROUGHS:
            commands += map(shlex.split, text.splitlines())
    filters = [os.environ['PYTHONWARNINGS'], *(f'ignore:{text}' for text in WARNINGS.get(page, ()))]
    for program, *arguments in [*commands, ['python', '-c', '\n'.join(code)]]:
        done = subprocess.run(
            [Path(sys.executable).with_name(program), *arguments],
            cwd=tmp_path,
            env=os.environ | {'PYTHONWARNINGS': ','.join(filters)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize('page', PAGES)
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub('', PAGES[page].read_text(encoding='utf-8'))
    for target, anchor in re.findall(r'\]\((?!https?:)([^)#]*)#?([^)]*)\)', text):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r'^#+ (.*)', path.read_text(encoding='utf-8'), re.M)
            assert anchor in [
                re.sub(r'[^\w -]', '', line.lower()).replace(' ', '-') for line in headings
            ]


def test_the_readme_lists_every_page():
    assert set(
        re.findall(r'docs/([\w-]+\.md)', PAGES['README.md'].read_text(encoding='utf-8'))
    ) == (PAGES.keys() - {'README.md', 'index.md'})


@pytest.mark.parametrize('page', PAGES)
def test_the_parts_made_from_the_code_are_up_to_date(page):
    text = PAGES[page].read_text(encoding='utf-8')
    assert FROM_CODE['refresh'](text) == text, 'run python docs/site/from_code.py'


@large_strains
def test_the_methods_listing_takes_the_steps_of_the_solver(tmp_path):
    listing = {}
    exec(dict(blocks('method.md'))['python'], listing)
    times = np.cumsum(np.r_[0, np.random.default_rng(0).uniform(0.02, 0.3, 15)])
    common = {
        'ebcs': {'wall': ('Left', {'u.all': 0.0})},
        'material': {'f': [[1.0], [-2.0]], 'unit': stiffness_from_lame(2, -1 / 3, 0.5)},
    }
    result = solve(
        make(
            tmp_path,
            f'{DYNAMIC} = dw_surface_ltr.i.Right(load.f, v)',
            {'times': times, 'subspace_tolerance': None},
            materials={'load': 'load'},
            functions={'load': in_time(lambda t: {'f': np.cos(3 * t) * np.array([[1], [-2]])})},
            ics={'start': ('Omega', {'du.0': 0.5})},
            **common,
        )
    )
    stock = make(tmp_path, f'{ELASTIC} = 0', kind=None, **common)
    stock.time_update()
    M, K, unit = (
        stock.evaluate(term, mode='weak', dw_mode='matrix', auto_init=True).toarray()
        for term in ('dw_dot.i.Omega(m.rho, v, u)', ELASTIC, 'dw_lin_elastic.i.Omega(m.unit, v, u)')
    )
    f = stock.evaluate('dw_surface_ltr.i.Right(m.f, v)', mode='weak', auto_init=True)
    free = stock.get_variables()['u'].eq_map.eqi
    arms, start = np.multiply.outer(KAPPA, unit), (0 * f, 0.5 * (free % 2 == 0))
    steps = listing['simulate'](M, K, arms, TAU, lambda t: np.cos(3 * t) * f, *start, times)
    assert_allclose(result['u'][1:, free], list(steps), rtol=0, atol=1e-12)


def documented_callables():
    """The public functions, classes and methods. SfePy alone calls those of terms and solvers."""
    for heading, group in FROM_CODE['public_names']().items():
        for name, one in group.items() if heading not in ('Terms', 'Solvers') else ():
            yield name, one
            for key in vars(one) if inspect.isclass(one) else ():
                if not key.startswith('_') and callable(member := vars(one)[key]):
                    yield f'{name}.{key}', member


@pytest.mark.parametrize(
    'one', [pytest.param(one, id=name) for name, one in documented_callables()]
)
def test_a_public_docstring_names_each_parameter_and_the_result(one):
    text = inspect.getdoc(one)
    if one is sfepy_maxwell.MaxwellWarning:
        assert text
        return
    signature = inspect.signature(one)
    entries = ', '.join(re.findall(r'^\*{0,2}([\w, ]+)\n    \S', text, re.M)).split(', ')
    assert signature.parameters.keys() - {'self'} <= set(entries)
    if inspect.isfunction(one) and signature.return_annotation is not None:
        assert '\nReturns\n-------\n' in text


@pytest.mark.parametrize(
    'path', sorted((ROOT / 'problem_descs').glob('*.py')), ids=lambda x: x.stem
)
def test_an_example_uses_only_documented_names(path):
    text = path.read_text(encoding='utf-8')
    used = set(re.findall(r'(?<!from )sfepy_maxwell(?:\.\w+)+', text))
    for module, names in re.findall(r'^from (sfepy_maxwell\S*) import (.*)', text, re.M):
        used |= {f'{module}.{name}' for name in names.split(', ')}
    documented = {name for group in FROM_CODE['public_names']().values() for name in group}
    top = {f'sfepy_maxwell.{name}' for name in sfepy_maxwell.__all__}
    assert used and used <= documented | top


def test_the_citation_points_to_the_paper():
    citation = yaml.safe_load((ROOT / 'CITATION.cff').read_text(encoding='utf-8'))
    assert citation['preferred-citation']['doi'] in PAGES['method.md'].read_text(encoding='utf-8')
