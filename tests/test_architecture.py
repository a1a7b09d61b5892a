"""Imports run one way, and importing the package disturbs nothing."""

import ast
import graphlib
import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest

import sfepy_maxwell

PACKAGE = Path(sfepy_maxwell.__file__).parent
MAY_IMPORT = {
    'common': set(),
    'numerics': {'common'},
    'materials': {'common', 'numerics'},
    'meshing': {'common', 'numerics', 'host', 'sfepy'},
    'shapes': {'common'},
    'host': {'common', 'numerics', 'sfepy'},
    'plugin': {'common', 'numerics', 'materials', 'host', 'sfepy'},
    'studies': set('common numerics materials meshing shapes host plugin examples sfepy'.split()),
    'cli': {'common', 'materials', 'studies', 'examples'},
}


# The rooms of two parts, from the lowest. Each may import what is listed, and no other room.
ROOMS = {
    'numerics': {
        'arrays': '',
        'blocks': 'arrays',
        'reference': 'arrays',
        'surface': 'arrays reference',
        'pattern': 'arrays blocks',
        'kinematics': 'arrays pattern',
        'cells': 'arrays reference surface',
        'linear': 'arrays blocks',
        'multigrid': 'arrays blocks kinematics linear',
        'constraints': 'arrays blocks linear',
        'support_map': 'arrays constraints',
        'substitution': 'arrays constraints support_map',
        'rigid': 'arrays',
        'spaces': 'arrays blocks constraints linear',
        'laws': 'arrays kinematics',
        'arms': 'arrays kinematics spaces laws',
        'heat': 'arrays constraints',
        'system': 'arrays constraints arms',
        'finite': 'arrays pattern kinematics laws',
        'contact': (
            'arrays reference surface cells constraints support_map rigid linear spaces system'
        ),
        'ties': 'arrays surface support_map contact',
        'fluid': 'arrays surface constraints contact ties',
        'parts': 'arrays surface pattern rigid constraints spaces laws system finite contact fluid',
        'solve': 'arrays blocks constraints linear spaces system contact fluid parts',
        'statics': 'arrays constraints linear spaces system contact parts solve',
        'transient': (
            'arrays surface constraints linear spaces laws arms heat system contact parts solve'
        ),
        'frequency': 'arrays constraints linear spaces laws arms system finite contact statics',
        'modes': 'arrays constraints linear arms',
        'results': (
            'arrays pattern kinematics constraints linear spaces system contact parts statics ties'
        ),
    },
    'plugin': {
        'options': '',
        'restart': '',
        'terms': '',
        'newton': 'terms',
        'linear_solvers': 'options terms',
        'model': 'terms',
        'conditions': 'model',
        'advice': 'terms linear_solvers model',
        'run': 'options linear_solvers terms model conditions advice',
        'transient': 'options linear_solvers restart newton model conditions advice run',
        'periodic': 'options newton model conditions advice run',
        'modes': 'model conditions run periodic',
        'results': 'terms model conditions run',
        'saving': 'terms run results',
        'sfepy_solvers': 'options restart terms newton linear_solvers model conditions advice',
        'registration': 'restart terms model conditions advice run saving sfepy_solvers',
    },
}
# Attributes of SfePy's objects that are its own business, beside all that begin with "_".
INTERNALS = """
    act_integration adi adt ameq arg_derivatives arg_desc arg_names arg_steps arg_str arg_traces
    arg_trace_regions ats cmap cmesh datas di econn efaces einfos eq_map evaluate_cache extra_data
    funmod gel has_lcbc initial_condition mappings mtx_a mtx_lcbc orig_conf poly_space r_vec
    vec_lcbc vertex_remap""".split()


def imported_modules(path):
    """The dotted name of everything that a file imports, split into its parts."""
    package = '.'.join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            stem = ''
            if isinstance(node, ast.ImportFrom):
                stem = (
                    importlib.util.resolve_name('.' * node.level + (node.module or ''), package)
                    + '.'
                )
            for alias in node.names:
                yield (stem + alias.name).split('.')


def imported_parts(path):
    for first, *rest in imported_modules(path):
        if first == 'sfepy' or (first == 'sfepy_maxwell' and rest):
            yield 'sfepy' if first == 'sfepy' else rest[0]


@pytest.mark.parametrize('part', ROOMS)
def test_a_room_imports_only_the_rooms_listed_for_it(part):
    found = {}
    for path in (PACKAGE / part).rglob('*.py'):
        room = path.relative_to(PACKAGE / part).parts[0].removesuffix('.py')
        names = {name[2] for name in imported_modules(path) if name[:2] == ['sfepy_maxwell', part]}
        found[room] = found.get(room, set()) | names - {room}
    assert found.pop('__init__') == set() and found.keys() == ROOMS[part].keys()
    for index, (room, allowed) in enumerate(ROOMS[part].items()):
        assert found[room] <= set(allowed.split()) <= set(list(ROOMS[part])[:index]), room


def test_no_modules_import_each_other():
    """Not even by way of others, or only for their types."""
    paths = {
        path.relative_to(PACKAGE.parent).with_suffix('').parts: path
        for path in PACKAGE.rglob('*.py')
    }
    graph = {
        module: paths.keys()
        & {tuple(name[:end]) for name in imported_modules(path) for end in (-1, None)}
        for module, path in paths.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(paths)


def test_only_host_reaches_into_sfepys_internals():
    found = set()
    for path in PACKAGE.rglob('*.py'):
        if path.relative_to(PACKAGE).parts[0] not in ('meshing', 'plugin', 'studies'):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
            if isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                is_private = node.attr[0] == '_' and node.attr[1] != '_'
                if (
                    node.attr in INTERNALS
                    or (is_private and owner not in ('self', 'sys', 'os'))
                    or (owner.endswith('term') and node.attr in ('args', 'names'))
                ):
                    found.add((path.name, ast.unparse(node)))
    assert found == set()


@pytest.mark.long
@pytest.mark.parametrize('module', ['sfepy_maxwell', 'sfepy.discrete, sfepy_maxwell'])
def test_the_package_may_be_imported_before_or_after_sfepy(tmp_path, module):
    assert python(f'import {module}; print("done")', tmp_path).endswith('done\n')


@pytest.mark.parametrize('part', MAY_IMPORT)
def test_a_part_imports_only_those_below_it(part):
    paths = list((PACKAGE / part).rglob('*.py'))
    assert paths
    assert {
        (path.name, name)
        for path in paths
        for name in imported_parts(path)
        if name not in {part, *MAY_IMPORT[part]}
    } == set()


def python(code, folder):
    done = subprocess.run(
        [sys.executable, '-c', code], cwd=folder, capture_output=True, text=True, check=True
    )
    return done.stdout + done.stderr


def test_the_import_is_silent_and_loads_no_heavy_library_of_its_own(tmp_path):
    assert (
        python(
            """if True:
        import contextlib, io, sys
        with contextlib.redirect_stdout(io.StringIO()):
            import sfepy.discrete, sfepy.solvers, sfepy.terms
        before = set(sys.modules)
        import sfepy_maxwell
        new = {name.split('.')[0] for name in set(sys.modules) - before}
        heavy = {'matplotlib', 'pyvista', 'openpyxl', 'xlrd', 'dask', 'distributed', 'pyamg'}
        heavy.add('igl')
        print(*new & heavy, end='')
        """,
            tmp_path,
        )
        == ''
    )


@pytest.mark.long
def test_the_import_leaves_sfepys_own_examples_unchanged(tmp_path):
    lines = python(
        """if True:
        import hashlib, sfepy
        from sfepy.applications import solve_pde
        from sfepy.base.base import output
        output.set_output(quiet=True)
        for _ in range(2):
            digest = hashlib.sha1()
            for name in ('linear_elasticity/linear_elastic_tractions', 'diffusion/time_poisson'):
                digest.update(solve_pde(f'{sfepy.base_dir}/examples/{name}.py')[1]().tobytes())
            print('digest', digest.hexdigest())
            import sfepy_maxwell
        """,
        tmp_path,
    ).splitlines()
    before, after = (line for line in lines if line.startswith('digest'))
    assert before == after
