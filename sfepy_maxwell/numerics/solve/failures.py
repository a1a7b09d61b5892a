"""Saying where an attempt of Newton's method has failed, and what the likely cause is."""

import numpy as np

from ..arrays import ConvergenceError
from ..contact.corners import sharpest_corner
from ..system import CONTACT, SOLID
from .residual import Iterate

SPANNED = 40.0  # The angle, in degrees, by which a rigid body may turn along one facet.


def drifting(now: Iterate) -> ConvergenceError:
    """The error of a loose body whose loads nothing balances."""
    if CONTACT not in now.trials:
        return ConvergenceError(
            'the steady load has no static equilibrium, so the body drifts for ever',
            'Check the supports, or balance the loads',
        )
    contact = now.trials[CONTACT]
    others = 'what it touches' if contact.gaps.pairs.meetings else 'the rigid bodies'
    message = (
        f'{_names(now)}: the contact does not settle, because nothing holds the body: the loads '
        f'pull it off {others}, tip it over, or slide it along'
        + ' with more force than friction can hold' * (contact.friction is not None)
        + ', or do that to a free rigid body' * (contact.gaps.carried is not None)
    )
    if contact.friction is not None:
        return ConvergenceError(message, 'Lower the load, or add a support or inertia')
    return ConvergenceError(
        message,
        "Contact has no friction unless it is given {'friction': mu}; add that, a support in that "
        'direction, or inertia',
    )


def explained(
    error: ConvergenceError, first: Iterate, last: Iterate, now: Iterate
) -> ConvergenceError:
    """An error with its place and its cure, from an attempt's first and last two iterates."""
    message, cure = str(error), error.cure
    if SOLID in now.trials and now is not last and 'cell' not in message:
        place = now.trials[SOLID].farthest_place(last.trials[SOLID])
        message += f'; the last correction is largest in {place}'
    if CONTACT not in now.trials or cure:
        return ConvergenceError(message, cure)
    contact = first.trials[CONTACT]  # Later ones may be wild.
    message = f'{_names(now)}: the contact does not settle: {message}'
    corner = sharpest_corner(contact.gaps, contact.is_active)
    if corner is None or abs(corner.degrees) < SPANNED:
        cure = (
            'Check that the supports and the rigid bodies leave the body room, and check the mesh '
            'there. A body that is squeezed very hard may also buckle, or crease where it fills a '
            'hollow corner. A fillet in that corner helps, and so do cells of order 1'
        )
        if contact.gaps.pairs.meetings and SOLID in now.trials:
            cure += (
                '. Where a surface folds onto itself, cells can tangle between their points of '
                'integration; give the integral the order 8'
            )
    elif corner.degrees > 0:
        cure = (
            f'The mesh is likely too coarse: {corner}, one edge of it spans {corner.degrees:.0f} '
            'degrees of a corner. Refine it there, to several edges around the corner, or round '
            'the corner more'
        )
    else:
        cure = (
            f'The likely cause is a hollow corner {corner}, of which one edge spans '
            f'{-corner.degrees:.0f} degrees. Refine the mesh there, or give the corner a larger '
            'fillet'
        )
    return ConvergenceError(message, cure)


def _names(now: Iterate) -> str:
    """Those of the conditions that are furthest from being met."""
    contact = now.trials[CONTACT]
    errors = np.nan_to_num(contact.errors())
    return contact.gaps.pairs.names(errors > errors.max() / 10)
