"""Which of two facets is better suited to carry the conditions of their contact.

The side with the conditions must take the shape of the other. That is easy for the softer one, and
among like materials for the finer one. A stiff or held side with more nodes would lock the other.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ..arrays import Array, Sparse, sparse_rows
from .skin import Skin


def firmness_of(skin: Skin, basis: Sparse, respond: Callable[[Array], Array]) -> Array:
    """[facet]: about its shear modulus times the square of its nodes' spacing, or more if held.

    The modulus is read from the tractions of simple shears, which `respond` gives as nodal forces
    for a full vector. `basis` holds the allowed motions.
    """
    mortar, surface, dim = skin.mortar, skin.mortar.surface, skin.dim
    squares = np.zeros(skin.dofs.shape[:2])
    for first, second in itertools.combinations(range(dim), 2):
        shear = np.zeros(basis.shape[0])
        shear[skin.first_dof + second :: dim][: len(surface.coors)] = surface.coors[:, first]
        squares += np.sum(respond(shear)[skin.dofs] ** 2, axis=2)
    areas = mortar.measure @ mortar.facet.full(mortar.facet.quadrature()[0])
    areas = np.bincount(surface.nodes.ravel(), areas.ravel())[surface.nodes]
    moduli = np.sqrt(squares).sum(axis=1) / np.abs(areas).sum(axis=1)

    # A motion that many nodes share, as on a rigid body, leaves each of them little freedom.
    normals = np.repeat(skin.rest.normals, skin.dofs.shape[1], axis=0)
    moves = (sparse_rows(normals, skin.dofs, basis.shape[0]) @ basis).power(2)
    freedom = moves @ (1 / np.maximum(basis.power(2).sum(axis=0), 1e-300))
    freedom = freedom.reshape(squares.shape).mean(axis=1)
    spacings = skin.rest.radii / mortar.facet.order
    return np.maximum(moduli, 1e-30 * moduli.max() + 1e-200) * spacings**2 / (freedom + 1e-12) ** 2
