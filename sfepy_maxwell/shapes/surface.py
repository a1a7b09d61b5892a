"""A shape from an STL file. libigl finds the nearest triangles."""

from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..common.files import PathLike
from ..common.messages import format_point, import_extra, located
from .drawing import Drawing
from .shape import Shape, lengths, positive
from .stl import number_edges, pieces, read_stl

_SLIVER = 1e-6  # Below this share of the largest coordinate, a triangle's height is rounding.
_ON_EDGE = 1e-9  # The weight of the opposite corner, below which a point lies on an edge.
_SAMPLES = 2000  # The triangles at which overlaps are looked for.


class Surface(Shape):
    """The solid that the triangles of an STL file enclose. It needs the extra ``stl``.

    The distance is that of the flat triangles, so export them finer than the dent that matters.

    Parameters
    ----------
    path
        A text or binary STL file. The surface must be closed, and seen from outside the corners
        of each triangle must go anticlockwise. The file's normals are not used.
    scale
        The factor of the file's lengths: 1e-3 turns millimetres into metres.
    """

    dim = 3
    _other_dim = 'in 2D, take a Profile'

    def __init__(self, path: PathLike, scale: float = 1) -> None:
        path, scale = Path(path), positive('Surface: scale', scale)
        if not path.is_file():
            raise FileNotFoundError(
                f'there is no STL file {path.resolve()}; for one beside a description, write '
                f'Path(__file__).parent / {path.name!r}'
            )
        with located(path):
            self._points, self._triangles = read_stl(path)
            edges = number_edges(self._points, self._triangles)
            corners = self._points[self._triangles]
            sides = np.roll(corners, -1, axis=1) - corners
            areas = np.cross(sides[:, 0], sides[:, 1])
            heights = lengths(areas) / np.linalg.norm(sides, axis=2).max(axis=1)
            is_sound = heights > _SLIVER * abs(self._points).max()
            # A sliver has no normal, and no more have its edges and its corners.
            normals = areas / np.where(is_sound, lengths(areas), np.nan)[:, None]
            self._check_sides(normals, heights, np.flatnonzero(is_sound))
        self._normals = _feature_normals(self._triangles, edges, sides, normals)
        # [triangle, corner, axis]: the gradients of the corners' weights.
        self._slopes = np.cross(normals[:, None], np.roll(sides, -1, axis=1))
        self._slopes /= np.where(is_sound, lengths(areas), 1.0)[:, None, None]
        self._scale = scale

    def _check_sides(self, normals: np.ndarray, heights: np.ndarray, sound: np.ndarray) -> None:
        """Just in front of a triangle there must be no solid, in each piece of the surface."""
        if not len(sound):
            raise ValueError('its triangles have no area, to the digits of their coordinates')
        piece = pieces(len(self._points), self._triangles[:, :2], self._triangles[:, 1:])
        firsts = np.unique(piece[self._triangles[sound, 0]], return_index=True)[1]
        chosen = np.r_[sound[firsts], sound[:: len(sound) // _SAMPLES + 1]]
        centres = self._points[self._triangles[chosen]].mean(axis=1)
        counts = self._windings(centres + 1e-5 * heights[chosen, None] * normals[chosen])
        if counts.min() < -0.5:
            raise ValueError(
                f'the surface is inside out near {format_point(centres[counts.argmin()])}; turn '
                'its normals outwards. For a cavity, export the whole body around it'
            )
        if counts.max() > 0.5:
            raise ValueError(
                f'the surface lies inside its own solid near '
                f'{format_point(centres[counts.argmax()])}; unite the bodies that touch or '
                'overlap, or export each to a file of its own'
            )

    def _windings(self, points: np.ndarray) -> np.ndarray:
        """How often the surface encloses each point."""
        return _igl().winding_number(self._points, self._triangles, np.ascontiguousarray(points))

    @cached_property
    def _tree(self) -> Any:
        tree = _igl().AABB()
        tree.init(self._points, self._triangles)
        return tree

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != '_tree'}

    def _distances(self, points: np.ndarray) -> np.ndarray:
        found, is_finite = np.full(len(points), np.nan), (abs(points) < 1e100).all(axis=1)
        if not is_finite.any():
            return found
        points = np.ascontiguousarray(points[is_finite] / self._scale)
        _, faces, nearest = self._tree.squared_distance(self._points, self._triangles, points)
        inwards = nearest[:, None] - self._points[self._triangles[faces][:, [1, 2, 0]]]
        weights = np.einsum('pcd,pcd->pc', self._slopes[faces], inwards)
        normals = self._normals[faces, (weights > _ON_EDGE) @ [1, 2, 4]]
        side = np.einsum('pd,pd->p', points - nearest, normals)
        if (is_unsure := np.isnan(side)).any():
            side[is_unsure] = 0.5 - self._windings(points[is_unsure])
        found[is_finite] = self._scale * np.copysign(lengths(points - nearest), side)
        return found

    def _drawing(self, corners: np.ndarray) -> Drawing:
        return self._scale * self._points, self._triangles.copy()


def _igl() -> ModuleType:
    return import_extra('igl', 'stl', 'shapes.Surface')


def _feature_normals(
    triangles: np.ndarray, edges: np.ndarray, sides: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """[triangle, feature, axis]: normals of the face, its edges and its corners.

    The bits of a feature's index are the corners that it has. A corner's normal is the sum of its
    faces', weighted by their angles. A point is then outside just if it lies in front of the normal
    of the feature that is nearest to it (Bærentzen and Aanæs, 2005).
    """
    back = -np.roll(sides, 1, axis=1)
    angles = np.arctan2(np.linalg.norm(np.cross(sides, back), axis=2), np.sum(sides * back, axis=2))
    of_corners, of_edges = np.zeros((triangles.max() + 1, 3)), np.zeros((edges.max() + 1, 3))
    np.add.at(of_corners, triangles, angles[..., None] * normals[:, None])
    np.add.at(of_edges, edges, normals[:, None])
    features = np.full((len(triangles), 8, 3), np.nan)
    features[:, [1, 2, 4]], features[:, [3, 6, 5]] = of_corners[triangles], of_edges[edges]
    features[:, 7] = normals
    return features
