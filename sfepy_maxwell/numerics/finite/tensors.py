"""Tensors at many points. The points come last, so a tensor is [3, 3, point]."""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array
from ..kinematics import stored_indices

IDENTITY = np.eye(3)[..., None]
_ROWS, _COLUMNS = stored_indices(3)
_PLACES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])


class Dyad(NamedTuple):
    """One part of a tangent dP_iJ / dF_kL, made of two tensors A and B.

    By its kind it is A_iJ B_kL ('outer'), A_iL B_kJ ('crossed') or A_ik B_JL ('boxed').
    """

    kind: Literal['outer', 'crossed', 'boxed']
    first: Array
    second: Array


def dot(left: Array, right: Array) -> Array:
    """The matrix product."""
    return np.einsum('ikn,kjn->ijn', left, right)


def inner(left: Array, right: Array) -> Array:
    """[point]: the sum of the products of all components."""
    return np.einsum('ijn,ijn->n', left, right)


def transposed(tensor: Array) -> Array:
    return tensor.swapaxes(0, 1)


def trace(tensor: Array) -> Array:
    return tensor[0, 0] + tensor[1, 1] + tensor[2, 2]


def cofactor(tensor: Array) -> Array:
    """The determinant times the transpose of the inverse."""
    out = np.empty(tensor.shape)
    for i, j in np.ndindex(3, 3):
        a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
        out[i, j] = tensor[a, c] * tensor[b, d] - tensor[a, d] * tensor[b, c]
    return out


def packed(tensor: Array) -> Array:
    """A symmetric tensor as xx, yy, zz, xy, xz, yz."""
    return tensor[_ROWS, _COLUMNS]


def unpacked(components: Array) -> Array:
    """The converse of `packed`."""
    return components[_PLACES]


def principal(tensor: Array) -> tuple[Array, Array]:
    """The eigenvalues [a, point] and eigenvectors [a, component, point] of a symmetric tensor."""
    values, vectors = np.linalg.eigh(tensor.transpose(2, 0, 1))
    return np.ascontiguousarray(values.T), np.ascontiguousarray(vectors.transpose(2, 1, 0))


def from_principal(values: Array, vectors: Array) -> Array:
    """The converse of `principal`."""
    return np.einsum('ain,ajn->ijn', values[:, None] * vectors, vectors)
