"""A group of named arrays with a format version, and the journal that goes with it.

Version 1 holds the arms at the nodes, and version 2 may hold them at quadrature points. Both list
the terms' histories in the order of the terms, and hold all earlier rows of the history file.
Version 3 names each term's history, and leaves all that grows with the steps to the run's journal.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...common.files import write_bytes
from ...common.journal import Journal, checksum_of, read_journal
from ...common.messages import warn
from ...host.attachments import Attachment
from ...host.hdf5 import group_names, image_of
from ...host.problem import JOURNAL, journal_of, restart_files, save_unlisted

GROUP, VERSION = 'sfepy_maxwell', 3
# Arrays by name. An entry may be a dict of arrays, whose own names may be any text.
Saved = dict[str, Any]
SAVER: Attachment[Callable[[], Saved]] = Attachment('saver')  # On the variables of a run of ours.
# On a problem: the file that its next solve goes on from.
LOADED: Attachment[str] = Attachment('loaded')


def write(save: Callable[..., None], problem: Any, filename: str, ts: Any, saved: Saved) -> None:
    """SfePy's `save` with our part added. Earlier files are touched only when this one is whole."""
    journal, folder = journal_of(problem), Path(filename).absolute().parent
    if ts is not None and ts is problem.solver.ts and 'times' in (state := ts.get_state()):
        journal.follow('times', state['times'])  # ts.adaptive would save them all each time.
        ts = SimpleNamespace(get_state=lambda: state | {'times': state['times'][-1:]})
    own = {'version': VERSION, 'journal': journal.name, 'lists': journal.marks(), **saved}

    def fill(file: Any) -> None:
        save_unlisted(save, problem, str(filename), ts)
        _store(file, file.create_group('/', GROUP), own)

    content = image_of(filename, fill)
    folder.mkdir(parents=True, exist_ok=True)
    journal.keep_in(folder)
    journal.write(folder)
    write_bytes(filename, content, durable=True)
    earlier = restart_files(problem)
    if problem.conf.options.get('save_restart', None) == -1 and earlier and earlier[-1] != filename:
        with suppress(OSError):
            os.remove(earlier.pop())
    earlier.append(filename)


def _store(file: Any, group: Any, saved: Saved) -> None:
    for name, value in saved.items():
        if isinstance(value, dict):
            keys = sorted(value)
            items = {f'item_{index}': value[key] for index, key in enumerate(keys)}
            _store(file, file.create_group(group, name), {'names': np.array(keys, str), **items})
        else:
            array = np.asarray(value)
            is_text = array.dtype.kind == 'U'
            file.create_array(group, name, np.char.encode(array, 'utf-8') if is_text else array)


def _load(file: Any, path: str) -> Saved:
    saved: Saved = {}
    for node in file.iter_nodes(path, 'Leaf'):
        array = np.asarray(node.read())
        saved[node.name] = np.char.decode(array, 'utf-8') if array.dtype.kind == 'S' else array
    for name in group_names(file, path):
        items = _load(file, f'{path}/{name}')
        saved[name] = {str(key): items[f'item_{at}'] for at, key in enumerate(items['names'])}
    return saved


def read(filename: str, solver: str) -> Saved:
    import tables

    try:
        with tables.open_file(str(filename)) as file:
            if GROUP not in file.root:
                raise ValueError(
                    f'{filename} holds no state of the arms; it is not a restart '
                    'file of a run with sfepy-maxwell'
                )
            if (version := int(file.root[GROUP].version.read())) > VERSION:
                raise ValueError(
                    f'{filename} has format version {version}, but this sfepy-maxwell '
                    f'reads only up to {VERSION}; upgrade it'
                )
            saved = _load(file, f'/{GROUP}')
    except (tables.HDF5ExtError, tables.NoSuchNodeError, KeyError) as error:
        raise ValueError(
            f'{filename} is damaged or not a restart file; try an earlier one'
        ) from error
    if saved['solver'] != solver:
        raise ValueError(
            f'{filename} was saved under {saved["solver"]}, and cannot be resumed under {solver}'
        )
    return saved | {'filename': str(filename)}


def recall(problem: Any, saved: Saved, rows: list[str] | None = None) -> dict[str, list[Any]]:
    """Begin the journal of a resumed run, and return the lists of the saved one that are known.

    `rows` are those of the history file in the output folder. They stand in for a lost journal if
    they are the saved run's.
    """
    JOURNAL.set(problem, journal := Journal())
    if 'journal' not in saved:
        return {}
    given, marks = Path(saved['filename']), saved['lists']

    def whole(lists: dict[str, list[Any]]) -> dict[str, list[Any]]:
        cut = {kind: lists.get(kind, [])[:count] for kind, (count, _) in marks.items()}
        return {kind: one for kind, one in cut.items() if checksum_of(kind, one) == marks[kind][1]}

    name = Path(str(saved['journal'])).name
    for folder in (given.parent, given.resolve().parent, Path(problem.output_dir)):
        lists = read_journal(folder / name)
        if len(found := whole(lists)) == len(marks):
            # SfePy's own solvers write a step's fields after its restart file.
            time = float(saved['times'][-1])
            journal.extend('files', (one for one in lists.get('files', ()) if one['time'] <= time))
            return found
    found = whole({'rows': rows or []})
    if found:
        lost = f'its earlier rows come from the history file in {problem.output_dir}'
    else:
        journal.extend('files', ())  # Those in the folder may be another run's.
        what = 'history' if 'rows' in marks else 'list of steps'
        lost = f'its {what} lacks those before t = {float(saved["times"][-1]):g}'
    warn(
        f'{given.with_name(name)}, which lists the steps before {given.name}, is missing or '
        f'damaged. The run goes on rightly, but {lost}. Keep that file with the restart files'
    )
    return found
