"""Regions of edges that also hold the faces between them.

A deck's set of nodes may span some faces and a few further edges. An SfePy region has one kind, so
it becomes one of edges, and a support on it would leave the nodes within the faces free.
"""

from collections.abc import Callable
from typing import Any

from sfepy.discrete.common.domain import Domain

from .patches import wrap

WITH_FACES = '_with_faces_'  # How the sets of vertices begin that select such a region.


def holds_faces(region: Any) -> bool:
    return region.kind == 'edge' and f'vertices of set {WITH_FACES}' in str(region.definition)


def _create_region(original: Callable[..., Any], domain: Any, *args: Any, **kwargs: Any) -> Any:
    region = original(domain, *args, **kwargs)
    if holds_faces(region):
        region.cmesh.setup_connectivity(2, 1)
        region.entities[2] = region.cmesh.get_complete(2, region.edges, 1)
    return region


def install() -> None:
    wrap(Domain, 'create_region', _create_region)
