"""What a mesh file holds, in the one form that both formats are read into."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

# Dimension and number of corners, by meshio's name of the shape.
SHAPES = {
    'vertex': (0, 1),
    'line': (1, 2),
    'triangle': (2, 3),
    'quad': (2, 4),
    'tetra': (3, 4),
    'pyramid': (3, 5),
    'wedge': (3, 6),
    'hexahedron': (3, 8),
}
# The edges in the order of their nodes in a cell: in Abaqus's decks, and in Gmsh's files.
_EDGES = {
    'triangle': ('01 12 20', '01 12 20'),
    'quad': ('01 12 23 30', '01 12 23 30'),
    'tetra': ('01 12 20 03 13 23', '01 12 20 30 32 31'),
    'pyramid': ('01 12 23 30 04 14 24 34', '01 03 04 12 14 23 24 34'),
    'wedge': ('01 12 20 34 45 53 03 14 25', '01 02 03 12 14 25 34 35 45'),
    'hexahedron': ('01 12 23 30 45 56 67 74 04 15 26 37', '01 03 04 12 15 23 26 37 45 47 56 67'),
}
EDGES = {
    program: {
        shape: [tuple(map(int, word)) for word in words[index].split()]
        for shape, words in _EDGES.items()
    }
    for index, program in enumerate(['abaqus', 'gmsh'])
}

# A shape and its elements' nodes, one row each.
Block = tuple[str, np.ndarray]


@dataclass(frozen=True)
class Group:
    """A named part of the mesh.

    The members are indices of cells if `dim` is the mesh's, rows of corner nodes if it is lower,
    and nodes if it is None, for a set that does not say what its nodes span.
    """

    name: str
    dim: int | None
    members: np.ndarray
    owners: np.ndarray | None = None  # The cell of each facet, where the file names it.
    tag: int | None = None
    is_section: bool = False  # Whether it is the cells of a material, under that one's name.
    # For a set of nodes that spans faces and further edges: those faces. The members are the edges.
    faces: np.ndarray | None = None


@dataclass(frozen=True)
class Tie:
    """Two groups of facets, by their indices, that the file bonds though their meshes differ."""

    name: str
    sides: tuple[int, ...]
    reach: float | None = None  # The largest gap that it bridges, where the file gives one.


@dataclass(frozen=True)
class Contents:
    """Nodes, cells of one shape, and groups. A cell lists its corners first.

    Cells of several shapes are held as quadrilaterals or hexahedra with repeated corners, and a
    triangular face then repeats its last. `kinds` counts such cells by their true shapes.
    `higher` holds the cells of a higher order as they are in the file, numbered by its `program`.
    """

    points: np.ndarray
    shape: str
    cells: np.ndarray
    groups: list[Group]
    kinds: Mapping[str, int] | None = None
    higher: tuple[Block, ...] = ()
    program: str = 'abaqus'
    ties: tuple[Tie, ...] = ()

    @property
    def dim(self) -> int:
        return SHAPES[self.shape][0]

    @property
    def most_nodes(self) -> int:
        """The largest number of nodes that a cell of a higher order has."""
        return max((rows.shape[1] for _, rows in self.higher), default=0)

    @property
    def corners(self) -> np.ndarray:
        return self.cells[:, : SHAPES[self.shape][1]]


def decode(data: bytes) -> str:
    """Text by its byte-order mark. The code page of other text matters only to accented names."""
    if data[:2] in (b'\xff\xfe', b'\xfe\xff'):
        return data.decode('utf-16')
    try:
        return data.decode('utf-8-sig')
    except UnicodeDecodeError:
        return data.decode('cp1252', errors='replace')
