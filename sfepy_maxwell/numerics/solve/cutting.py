"""The one controller that cuts what fails: a step in time, or the change of the loads in it."""

from collections.abc import Callable

from ..arrays import ConvergenceError


class CutsExhausted(ConvergenceError):
    """Even the smallest piece has failed, after the share `done` of the way."""

    def __init__(self, error: ConvergenceError, done: float, size: float) -> None:
        super().__init__(str(error), error.cure)
        self.done, self.size = done, size


def advance_in_pieces(
    attempt: Callable[[float, float], None], smallest: float, first: float = 1.0
) -> None:
    """Go from 0 to 1, in pieces that are halved when one fails and doubled when two have succeeded.

    Parameters
    ----------
    attempt
        Is given the end and the size of a piece. It keeps its result, or raises `ConvergenceError`.
    smallest
        The size of the piece that is not cut again.
    first
        The size to begin with, as a power of two.

    Raises
    ------
    CutsExhausted
        If the smallest piece fails.
    """
    done, size = 0.0, first
    while done < 1:
        try:
            attempt(done + size, size)
        except ConvergenceError as error:
            if size <= smallest:
                raise CutsExhausted(error, done, size) from error
            size /= 2
        else:
            done += size
            size *= 2 if done % (2 * size) == 0 else 1
