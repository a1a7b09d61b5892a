"""A deck's ties: surfaces whose nodes coincide are joined, and the others need a condition."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from .cells import pieces_of
from .contents import Contents, Tie
from .names import region_names
from .topology import keys

_NEAR = 0.01  # Nodes coincide within this share of the shortest edge of the two surfaces.


def find_joint(points: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray | None:
    """[pair, 2]: the vertices that coincide, if one set of facets lies on the other's."""
    if not (len(first) and len(second) and np.all(abs(points[np.r_[first, second]]) < 1e50)):
        return None
    x = points[np.r_[first, second]]
    lengths = np.linalg.norm(x - np.roll(x, 1, axis=1), axis=2)
    reach = _NEAR * lengths[lengths > 0].min(initial=1e50)
    for small, large in ((first, second), (second, first)):
        own, others = np.unique(small), np.unique(large)
        distances, nearest = KDTree(points[others]).query(points[own])
        coincide = distances.max() <= reach and len(np.unique(nearest)) == len(own)
        if coincide and _conform(others[nearest][np.searchsorted(own, small)], large):
            return np.c_[own, others[nearest]]
    return None


def _conform(facets: np.ndarray, others: np.ndarray) -> bool:
    """Whether each facet is one of the others, or half of one, or two of them."""
    at_vertex = defaultdict(list)
    for other in keys(others):
        for vertex in other:
            at_vertex[vertex].append(other)
    for facet in keys(facets):
        near = {other for vertex in facet for other in at_vertex[vertex]}
        if not any(facet <= other for other in near) and sum(other < facet for other in near) != 2:
            return False
    return True


def join(mesh: Contents, joints: list[np.ndarray]) -> Contents:
    """The mesh in which the vertices of the joints are shared. One may be in several joints."""
    component = pieces_of(np.concatenate(joints), len(mesh.points))
    new = np.unique(component, return_index=True)[1][component]
    groups = [
        group if group.dim == mesh.dim else replace(group, members=new[group.members])
        for group in mesh.groups
    ]
    higher = tuple((shape, new[rows]) for shape, rows in mesh.higher)
    return replace(mesh, cells=new[mesh.cells], groups=groups, higher=higher)


def condition_lines(ties: Sequence[Tie], regions: Sequence[str]) -> list[str]:
    """The items of `lcbcs` that make these ties, given the regions' names for the groups."""
    names = region_names([tie.name for tie in ties], ['tie'] * len(ties))
    return [
        f"{name!r}: ({[regions[side] for side in tie.sides]}, {{'u.all': 'u.all'}}, None, 'tie'"
        + (f", {{'reach': {tie.reach:.12g}}})," if tie.reach else '),')
        for name, tie in zip(names, ties, strict=True)
    ]
