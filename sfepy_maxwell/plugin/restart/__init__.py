"""Our part of SfePy's restart files.

`file` is their format, `identity` what a resumed run must agree on, and `parts` gives each term
and unknown its own state, in whatever order they stand.
"""

from .file import LOADED, SAVER, VERSION, Saved, read, recall, write
from .identity import Identity, check_identity, identity
from .parts import (
    arranged,
    pack_points,
    pack_solid,
    pack_table,
    source_dofs,
    unpack_points,
    unpack_solid,
    unpack_table,
)

__all__ = [
    'LOADED',
    'SAVER',
    'VERSION',
    'Identity',
    'Saved',
    'arranged',
    'check_identity',
    'identity',
    'pack_points',
    'pack_solid',
    'pack_table',
    'read',
    'recall',
    'source_dofs',
    'unpack_points',
    'unpack_solid',
    'unpack_table',
    'write',
]
