"""Loading and running descriptions as sfepy-run does: files, and also dicts and functions."""

import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeGuard

from sfepy.base.base import Struct, import_file, output
from sfepy.base.conf import ProblemConf, dict_from_string, get_standard_keywords

from ..common.files import PathLike
from ..common.messages import suggest
from ..common.tables import read_table
from ..host.wrapping import quiet
from ..plugin.run.history import history_path

# A file, a dict of SfePy's keywords, or a function like define() that returns such a dict.
Description = PathLike | Mapping[str, Any] | Callable[..., Mapping[str, Any]]
Arguments = Mapping[str, Any] | str | None
# The flags of sfepy-run that SfePy 2026.2 needs to be told of.
UNSET_FLAGS = ('solve_not', 'save_ebc', 'save_ebc_nodes', 'save_regions', 'save_regions_as_groups')


def parse_arguments(arguments: Arguments) -> dict[str, Any]:
    """Arguments of define(), given as a dict or as the text of sfepy-run's -d."""
    if not isinstance(arguments, str):
        return dict(arguments or {})
    try:
        return dict_from_string(arguments)
    except Exception as error:  # The parser's own class.
        raise ValueError(
            f'cannot read {arguments!r}; write key=value, key=value, with quotes around text'
        ) from error


def join_definitions(flags: Iterable[str]) -> str | None:
    """The texts of several -d flags as one, or None if all are blank."""
    return ', '.join(filter(str.strip, flags)) or None


def is_file(description: Description) -> TypeGuard[PathLike]:
    """Whether a description is a path. What is no description at all is refused."""
    if isinstance(description, Mapping) or callable(description):
        return False
    if not isinstance(description, str | os.PathLike):
        raise TypeError(
            'a description is a file, a dict of keywords, or a function that returns one, not '
            f'a {type(description).__name__}'
        )
    return True


def name_of(description: Description) -> str:
    """What messages call a description."""
    return str(description) if is_file(description) else 'the description'


def check_arguments(description: Description, names: Any) -> dict[str, Any]:
    """Refuse names that define() does not take. Returns its parameters' defaults."""
    define: Any = description
    if is_file(description):
        define, what = (
            getattr(_imported(description), 'define', None),
            f'define() of {Path(description).name}',
        )
    elif callable(description):
        what = f'{getattr(description, "__name__", "the function")}()'
    elif names:
        raise ValueError(
            f'a dict has no argument {next(iter(names))!r}; give a function that returns the dict'
        )
    parameters = inspect.signature(define).parameters if callable(define) else {}
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for name in names:
            if name not in parameters:
                raise ValueError(f'{what} has no argument {name!r}; {suggest(name, parameters)}')
    return {name: parameter.default for name, parameter in parameters.items()}


def _imported(path: PathLike) -> Any:
    if not Path(path).is_file():
        raise FileNotFoundError(f'there is no description {path}')
    # Python would trust old bytecode after an edit that keeps the size and the second.
    with suppress(OSError):
        os.remove(importlib.util.cache_from_source(str(Path(path).resolve())))
    # SfePy's mesh generators put '.' on sys.path, and Python keeps the folder that it first meant.
    folder = getattr(sys.path_importer_cache.get('.'), 'path', None)
    if folder and Path(folder, Path(path).name).exists():
        del sys.path_importer_cache['.']
    module = import_file(str(path), package_name=False)
    if Path(getattr(module, '__file__', '')).resolve() != Path(path).resolve():
        raise ValueError(
            f'{path} has the name of the Python module {module.__name__}, which SfePy '
            'would import in its place; rename it'
        )
    return module


def read_conf(description: Description, arguments: dict[str, Any]) -> Any:
    """SfePy's form of a description, which leaves a dict as it was."""
    if is_file(description):
        return ProblemConf.from_file(
            str(description), *get_standard_keywords(), define_args=arguments
        )
    keywords = description(**arguments) if callable(description) else description
    if not isinstance(keywords, Mapping):
        raise ValueError('the function must return a dict of keywords, such as its locals()')
    copy = {key: dict(one) if isinstance(one, dict) else one for key, one in keywords.items()}
    # SfePy looks there for functions by their names, and beside its file for a mesh.
    names = {'__file__': os.path.abspath('description.py'), '__name__': '__main__'}
    module = SimpleNamespace(**names | getattr(description, '__globals__', {}))
    return ProblemConf.from_dict(copy, module, *get_standard_keywords())


def load(description: Description, arguments: Arguments = None, **options: Any) -> Any:
    """SfePy's application for a description, with these entries of its options replaced."""
    from sfepy.applications import PDESolverApp

    arguments = parse_arguments(arguments)
    check_arguments(description, arguments)
    with quiet():
        conf = read_conf(description, arguments)
        for name in ('parametric_hook', 'evps'):
            if conf.options.get(name, None) is not None:
                raise ValueError(
                    f'a description with the option {name!r} cannot be swept or varied'
                )
        for name, value in options.items():
            setattr(conf.options, name, value)
        flags = Struct(output_filename_trunk=None, **dict.fromkeys(UNSET_FLAGS, False))
        return PDESolverApp(conf, flags, output.prefix)


def run(path: PathLike, arguments: Arguments = None, **options: Any) -> tuple[Any, dict[str, Any]]:
    """Solve a description with SfePy's log off. Returns the problem and its history."""
    application = load(path, arguments, **options)
    with quiet():
        problem, _ = application.call()
    return problem, read_table(history_path(problem))


def load_prepared(description: Description, arguments: Arguments = None, files: bool = True) -> Any:
    """A description's problem with its solvers, after its pre_process_hook, ready to be set up.

    Without `files`, its output folder is not made.
    """
    application = load(description, arguments, **({} if files else {'output_dir': os.curdir}))
    with quiet():
        if application.pre_process_hook is not None:
            application.pre_process_hook(application.problem)
        application.problem.init_solvers()
    return application.problem


def run_command(file: str, flags: list[str]) -> int:
    """Do what sfepy-run does."""
    from sfepy.scripts import simple

    if not Path(file).is_file():
        raise FileNotFoundError(f'there is no description {file}')
    arguments, sys.argv = sys.argv, ['sfepy-run', file, *flags]
    try:
        simple.main()
    finally:
        sys.argv = arguments
    return 0
