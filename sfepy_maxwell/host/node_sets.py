"""Regions of edges that also hold faces.

A deck's set of nodes may span some faces and a few further edges. An SfePy region has one kind, so
it becomes one of edges, and a support on it would leave the nodes within the faces free.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from sfepy.discrete.common.domain import Domain

from .patches import wrap

OF_FACES = '__faces_'  # How the sets of vertices begin that span the faces of such a region.


def face_sets(region: Any) -> list[str]:
    """The names of the sets that give a region of edges its faces. Other regions have none."""
    pattern = rf'vertices of set ({OF_FACES}\w+)'
    return re.findall(pattern, str(region.definition)) if region.kind == 'edge' else []


def _create_region(original: Callable[..., Any], domain: Any, *args: Any, **kwargs: Any) -> Any:
    region = original(domain, *args, **kwargs)
    mesh, entities = region.cmesh, region.entities
    for name in face_sets(region):
        mesh.setup_connectivity(2, 0)
        mesh.setup_connectivity(2, 1)
        faces = mesh.get_complete(2, np.asarray(domain.vertex_set_bcs[name], np.uint32), 0)
        entities[2] = np.union1d(entities[2], faces)
        for dim in (0, 1):  # Of a set that fills a cell, SfePy takes only that cell's edges.
            entities[dim] = np.union1d(entities[dim], mesh.get_incident(dim, faces, 2))
        region.update_shape()
    return region


def install() -> None:
    wrap(Domain, 'create_region', _create_region)
