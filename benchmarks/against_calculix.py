"""Rubber in contact, here and in CalculiX, as whole processes on the same cells and cores.

    python benchmarks/against_calculix.py [ball] [groove]

ball
    The indentation of indentation.py with 12 cells, and with no arms.
groove
    The O-ring of the study `groove` on 1,280 cells, as its lid comes 85% of its way. It has a
    friction of 0.2. CalculiX does not converge without that, nor beyond 88%.

It needs the program `ccx`, which conda-forge has as `calculix`. That takes the same cells with no
nodes in their faces, and rigid walls as thin layers whose nodes are all prescribed. The file is
also our description of the groove.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sfepy.discrete.fem import Mesh
from sfepy.mesh.mesh_generators import gen_block_mesh

from sfepy_maxwell import MaxwellMaterial, RigidBody, eval_body, read_table, shapes
from sfepy_maxwell.materials import PronySeries
from sfepy_maxwell.meshing.disc import graded_disc
from sfepy_maxwell.studies.verification.groove import CENTRE, LID, OUTER, RADIUS

FRICTION, SQUEEZE = 0.2, 0.85 * (RADIUS - LID)
Mask = Callable[[np.ndarray], np.ndarray]
# By the number of a cell's corners: its edges in the order of their nodes, and its sides.
EDGES = {4: '01 12 23 30', 8: '01 12 23 30 45 56 67 74 04 15 26 37'}
SIDES = {4: '01 12 23 30', 8: '0123 4567 0154 1265 2376 3047'}


class Setting(NamedTuple):
    """Of CalculiX. The stiffness of its contact lets walls sink in by less than 1% of their way.

    With longer increments it diverges and goes back. Its reduced integration and its contact of
    nodes took more iterations on coarse meshes, and its mortar contact did not run.
    """

    first_increment: float
    largest_increment: float
    stiffness: float


SETTINGS = {'ball': Setting(0.01, 0.04, 3000.0), 'groove': Setting(0.006, 0.035, 1000.0)}


class Deck:
    """The cards of a model, to which parts are added."""

    def __init__(self) -> None:
        self.cards: list[str] = []
        self._n_nodes = self._n_cells = 0

    def add(self, name: str, mesh: Mesh, kind: str, place: Mask, face: Mask, **sets: Mask) -> None:
        """A part whose nodes are then put in `place`. The masks are of them as they were."""
        corners = mesh.get_conn(mesh.descs[0])
        edges, sides = (_digits(table[corners.shape[1]]) for table in (EDGES, SIDES))
        ends, middles = np.unique(np.sort(corners[:, edges]).reshape(-1, 2), False, True, axis=0)
        coors = np.r_[mesh.coors, mesh.coors[ends].mean(axis=1)]
        nodes = self._n_nodes + 1 + np.arange(len(coors))
        cells = nodes[np.c_[corners, mesh.n_nod + middles.reshape(len(corners), -1)]].astype(str)
        numbers = self._n_cells + 1 + np.arange(len(cells))
        self.cards += [f'*NODE, NSET={name}']
        for node, at in zip(nodes, place(coors), strict=True):
            self.cards += [', '.join([str(node), *(f'{one:.12g}' for one in at)])]
        self.cards += [f'*ELEMENT, TYPE={kind}, ELSET={name}']
        for number, own in zip(numbers, cells, strict=True):
            self.cards += [f'{number}, {", ".join(own[:7])},', ', '.join(own[7:])]
        self.cards += [f'*SURFACE, NAME={name}_face']
        for cell, side in np.argwhere(face(coors)[corners[:, sides]].all(axis=2)):
            self.cards += [f'{numbers[cell]}, S{side + 1}']
        for label, mask in sets.items():
            self.cards += [f'*NSET, NSET={label}', *nodes[mask(coors)].astype(str)]
        self.cards += [f'*SOLID SECTION, ELSET={name}, MATERIAL=Rubber']
        self._n_nodes, self._n_cells = nodes[-1], numbers[-1]

    def run(
        self,
        moduli: tuple[float, float],
        friction: float,
        walls: list[str],
        moves: list[str],
        setting: Setting,
    ) -> tuple[float, np.ndarray]:
        """The seconds, and the last force on the first wall."""
        from timing import process

        cards = [*self.cards, '*MATERIAL, NAME=Rubber', '*HYPERELASTIC, NEO HOOKE']
        cards += [f'{moduli[0] / 2}, {2 / moduli[1]}', '*SURFACE INTERACTION, NAME=Smooth']
        cards += ['*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR', f'{setting.stiffness}, 1e-3']
        cards += ['*FRICTION', f'{friction}, {setting.stiffness / 10}'] * bool(friction)
        for wall in walls:
            cards += ['*CONTACT PAIR, INTERACTION=Smooth, TYPE=SURFACE TO SURFACE']
            cards += [f'Part_face, {wall}_face']
        cards += ['*STEP, NLGEOM, INC=1000', '*STATIC']
        cards += [f'{setting.first_increment}, 1, 1e-5, {setting.largest_increment}']
        cards += ['*BOUNDARY', *moves, f'*NODE PRINT, NSET={walls[0]}, TOTALS=ONLY, FREQUENCY=1000']
        with tempfile.TemporaryDirectory() as folder:
            job = Path(folder) / 'job'
            job.with_suffix('.inp').write_text('\n'.join([*cards, 'RF', '*END STEP', '']))
            cores = f'OMP_NUM_THREADS={len(os.sched_getaffinity(0))}'
            seconds, _, log = process('env', f'--chdir={folder}', cores, 'ccx', 'job')
            last = job.with_suffix('.dat').read_text().split('total force')[-1]
        print(f'CalculiX has taken {log.count("Factoring the system")} iterations')
        return seconds, np.array(last.splitlines()[2].split(), float)


def _digits(words: str) -> np.ndarray:
    return np.array([list(word) for word in words.split()], int)


def _box(low: Any, high: Any, counts: Any) -> Mesh:
    size, middle = np.subtract(high, low), np.add(high, low) / 2
    return gen_block_mesh(size, np.add(counts, 1), middle, verbose=False)


def _at(axis: int, value: float) -> Mask:
    return lambda coors: np.abs(coors[:, axis] - value) < 1e-9


def ball_by_calculix(cells: int, setting: Setting) -> tuple[float, float]:
    import indentation as model

    def lifted(coors: np.ndarray) -> np.ndarray:
        height = model.RADIUS - np.sqrt(model.RADIUS**2 - np.sum(coors[:, :2] ** 2, axis=1))
        return coors + np.outer(height, [0, 0, 1])

    deck, top, kind = Deck(), model.SIZES[2], 'C3D20'
    block = _box(np.zeros(3), model.SIZES, (cells * model.SIZES).astype(int))
    deck.add('Part', block, kind, np.asarray, _at(2, top), Base=_at(2, 0), X=_at(0, 0), Y=_at(1, 0))
    cap = _box([-0.05, -0.05, top], [1.3, 1.3, top + 0.1], [cells + 1, cells + 1, 1])
    deck.add('Ball', cap, kind, lifted, _at(2, top))
    moves = ['Base, 1, 3', 'X, 1, 1', 'Y, 2, 2', 'Ball, 1, 2', f'Ball, 3, 3, {-model.DEPTH}']
    seconds, force = deck.run((model.SHEAR, model.BULK), 0.0, ['Ball'], moves, setting)
    return seconds, -force[2]


def _disc(cells: int) -> Mesh:
    return graded_disc(cells, (CENTRE, 0), RADIUS, 0.5 * np.exp(1j * np.radians(40)))


def groove_by_calculix(cells: int, setting: Setting) -> tuple[float, float]:
    def distance(coors: np.ndarray) -> np.ndarray:
        return np.linalg.norm(coors - [CENTRE, 0], axis=1)

    def rounded(coors: np.ndarray) -> np.ndarray:
        """The middles of the rim's edges go onto the circle."""
        on_rim = coors[is_rim(coors)]
        ends = np.roll(ordered := on_rim[np.argsort(np.arctan2(*(on_rim - [CENTRE, 0]).T))], 1, 0)
        is_middle = np.linalg.norm(coors[:, None] - (ordered + ends) / 2, axis=2).min(axis=1) < 1e-9
        factors = np.where(is_middle, RADIUS / distance(coors).clip(1e-9), 1)[:, None]
        return [CENTRE, 0] + factors * (coors - [CENTRE, 0])

    def is_rim(coors: np.ndarray) -> np.ndarray:
        return distance(coors) > RADIUS - 1e-9

    deck, kind = Deck(), 'CAX8'
    deck.add('Part', _disc(cells), kind, rounded, is_rim)
    bite = RADIUS - 1e-4  # A slight first overlap holds the ring.
    for name, low, high, counts, face in [
        ('Lid', [11, bite], [17, 2], [24, 1], _at(1, bite)),
        ('Floor', [11, -2], [17, -bite], [24, 1], _at(1, -bite)),
        ('Wall', [OUTER, -1.7], [OUTER + 0.3, 0.7], [1, 10], _at(0, OUTER)),
    ]:
        deck.add(name, _box(low, high, counts), kind, np.asarray, face)
    moves = ['Floor, 1, 2', 'Wall, 1, 2', 'Lid, 1, 1', f'Lid, 2, 2, {RADIUS - SQUEEZE - bite}']
    seconds, force = deck.run((2.0, 2000.0), FRICTION, ['Lid', 'Floor', 'Wall'], moves, setting)
    return seconds, -180 * force[1]  # It solves a sector of two degrees.


def define(cells: int = 16, output_dir: str = 'output/groove') -> dict[str, Any]:
    lid = shapes.Plane([0, RADIUS], [0, -1])
    walls = {
        'lid': RigidBody(shape=lid, motion={'y': lambda time: -SQUEEZE * time}),
        'floor': RigidBody(shape=shapes.Plane([0, -RADIUS], [0, 1])),
        'wall': RigidBody(shape=shapes.Plane([OUTER, 0], [-1, 0])),
    }

    def record(problem: Any, *_: Any) -> dict[str, float]:
        return {'force': -eval_body(problem, walls['lid'])['fy']}

    rubber = MaxwellMaterial(PronySeries(2.0), PronySeries(2000.0))
    return {
        'filename_mesh': _disc(cells),
        'regions': {'Omega': 'all', 'Skin': ('vertices of surface', 'facet')},
        'fields': {'displacement': ('real', 'vector', 'Omega', 2)},
        'variables': {
            'u': ('unknown field', 'displacement', 0),
            'v': ('test field', 'displacement', 'u'),
        },
        'materials': {'m': (rubber.to_law('axisymmetric'),)},
        'integrals': {'i': 5},
        'equations': {'balance': 'dw_tl_viscoelastic.i.Omega(m.law, v, u) = 0'},
        'ebcs': {},
        'lcbcs': {
            name: ('Skin', {'u.all': None}, None, 'contact', walls[name], {'friction': FRICTION})
            for name in walls
        },
        'solvers': {
            'ls': ('ls.auto', {}),
            'newton': ('nls.newton', {}),
            'ts': ('ts.maxwell', {'n_step': 11, 'record': record}),
        },
        'options': {'output_dir': output_dir, 'save_results': False},
    }


def groove_by_us() -> tuple[float, float]:
    from timing import SCRIPTS, process

    with tempfile.TemporaryDirectory() as folder:
        seconds = process(SCRIPTS / 'sfepy-run', __file__, '-d', f'output_dir={folder!r}')[0]
        return seconds, read_table(Path(folder) / 'disc_history.csv')['force'][-1]


def main(*words: str) -> None:
    import indentation
    from timing import show

    for word in words or ('ball', 'groove'):
        if word == 'ball':
            seconds, *_, force = indentation.ours('cells=12, arms=False')
            theirs, expected = ball_by_calculix(12, SETTINGS[word])
        else:
            seconds, force = groove_by_us()
            theirs, expected = groove_by_calculix(16, SETTINGS[word])
        show(f'{word}, and CalculiX', seconds, theirs, target='0.1')
        print(f'force: {force:.6g} against {expected:.6g}, {abs(force / expected - 1):.2%} apart')


if __name__ == '__main__':
    main(*sys.argv[1:])
