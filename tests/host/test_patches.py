"""The list of patches is complete, and nothing gets past it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from sfepy.discrete import Integral, Problem

from sfepy_maxwell.host.patches import AT_FIRST_USE, AT_IMPORT, wrap
from sfepy_maxwell.host.wrapping import changed

CHANGES_BY_THE_IMPORT = """
import json, sys
import sfepy.discrete, sfepy.applications, sfepy.solvers, sfepy.terms, tables
import sfepy.discrete.fem.fields_l2

owners = [m for name, m in sys.modules.items() if name.split('.')[0] in ('sfepy', 'tables')]
owners += {
    kind for module in owners for kind in vars(module).values()
    if isinstance(kind, type) and kind.__module__ == module.__name__
}
before = [dict(vars(owner)) for owner in owners]
import sfepy_maxwell

print(json.dumps([
    f'{owner.__name__.rpartition(".")[2]}.{name}'
    for owner, old in zip(owners, before)
    for name in {*old, *vars(owner)} - {'__warningregistry__'}
    if old.get(name, ...) is not (new := vars(owner).get(name, ...))
    and not (name not in old and isinstance(new, type(sys)))  # A further submodule is no patch.
]))
"""


@pytest.mark.long
def test_the_import_changes_what_is_listed_and_nothing_else():
    command = [sys.executable, '-c', CHANGES_BY_THE_IMPORT]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert sorted(json.loads(printed.splitlines()[-1])) == sorted(AT_IMPORT)


def test_a_patch_that_is_not_listed_is_refused_and_changes_nothing():
    original, integral = Problem.evaluate, Integral('i', order=1)
    with pytest.raises(LookupError, match='Problem.evaluate is not among the patches'):
        wrap(Problem, 'evaluate', print)
    for owner, name in [(Problem, 'evaluate'), (integral, 'get_qp'), (integral, '__class__')]:
        with pytest.raises(LookupError, match=name), changed(owner, **{name: Problem}):
            pass
    assert Problem.evaluate is original and type(integral) is Integral


def test_the_manual_names_each_lasting_patch_of_sfepy():
    page = (Path(__file__).parents[2] / 'docs' / 'mends.md').read_text(encoding='utf-8')
    lasting = {*AT_IMPORT, *AT_FIRST_USE} - {'SourceFileLoader.get_code'}
    assert [name for name in lasting if f'{name.split(".")[1]}`' not in page] == []
