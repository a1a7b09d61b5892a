"""The shipped problem descriptions: finding, listing and copying them.

A description names each of its input files as HERE / 'seal.yaml' or HERE / '../meshes/seal.vtk'.
"""

import ast
import os
import re
from pathlib import Path

from .common.files import PathLike, finishing, naming
from .common.messages import check_choice

_INPUT = re.compile(r"""(?P<start>\bHERE\s*/\s*(?P<quote>['"]))(?P<path>[^'"]+\.\w+)(?P=quote)""")


def _descriptions() -> dict[str, Path]:
    # A wheel holds problem_descs/ and meshes/ inside the package, a checkout beside it.
    package = Path(__file__).resolve().parent
    root = package if (package / 'problem_descs').is_dir() else package.parent
    return {path.stem: path for path in sorted((root / 'problem_descs').glob('[!_.]*.py'))}


def example_path(name: str) -> Path:
    """Find a shipped description, which runs where it lies.

    Parameters
    ----------
    name
        Its name, such as 'seal'.

    Returns
    -------
    The path of its file.
    """
    descriptions = _descriptions()
    name = name.removesuffix('.py')
    check_choice('example', name, descriptions)
    return descriptions[name]


def list_examples() -> dict[str, str]:
    """List the shipped descriptions.

    Returns
    -------
    The question that each one answers, by its name.
    """
    return {
        name: (ast.get_docstring(ast.parse(path.read_bytes())) or '').partition('\n')[0]
        for name, path in _descriptions().items()
    }


def copy_example(name: str, folder: PathLike) -> list[Path]:
    """Copy a description and its inputs into one folder, and return their paths, its own first.

    Nothing is overwritten, and after an error no copy is left. An input that is already there
    with the same content, as from another example, is used as it is.
    """
    return _write_new(_flat_files(example_path(name)), Path(folder))


def _flat_files(description: Path) -> dict[str, bytes]:
    text = description.read_text(encoding='utf-8')
    flat = _INPUT.sub(
        lambda found: found['start'] + Path(found['path']).name + found['quote'], text
    )
    files = {description.name: flat.encode()}
    for found in _INPUT.finditer(text):
        source = description.parent / found['path']
        content = source.read_bytes()
        if files.setdefault(source.name, content) != content:
            raise ValueError(f'{description.name} has two inputs named {source.name}')
    return files


def _write_new(files: dict[str, bytes], folder: Path) -> list[Path]:
    description, *inputs = targets = [folder / name for name in files]
    needed = [
        description,
        *(path for path in inputs if not path.is_file() or path.read_bytes() != files[path.name]),
    ]
    if taken := [path.name for path in needed if os.path.lexists(path)]:
        raise ValueError(
            f'{folder.resolve()} already has {", ".join(taken)}, so nothing was '
            'copied; move what is there, or use an empty folder'
        )
    folder.mkdir(parents=True, exist_ok=True)
    made = []
    with finishing():
        try:
            for path in needed:
                with naming(path), path.open('xb') as file:
                    made.append(path)
                    file.write(files[path.name])
        except BaseException:
            for path in made:
                path.unlink()
            raise
    return targets
