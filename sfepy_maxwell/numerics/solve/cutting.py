"""The one controller that cuts what fails: a step in time, or the change of the loads in it."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from ..arrays import ConvergenceError

Result = TypeVar('Result')


class CutsExhausted(ConvergenceError):
    """Even the smallest piece has failed, after the share `done` of the way."""

    def __init__(self, error: ConvergenceError, done: float, size: float) -> None:
        super().__init__(str(error), error.cure)
        self.done, self.size = done, size


def pieces(attempt: Callable[[float, float], Result], smallest: float) -> Iterator[Result]:
    """Go from 0 to 1, in pieces that are halved when one fails and doubled when two have succeeded.

    Parameters
    ----------
    attempt
        Is given the end and the size of a piece. It returns a result, or raises `ConvergenceError`.
    smallest
        The size of the piece that is not cut again.

    Yields
    ------
    object
        The result of each piece. The next one sets out from there.

    Raises
    ------
    CutsExhausted
        If the smallest piece fails.
    """
    done, size = 0.0, 1.0
    while done < 1:
        try:
            result = attempt(done + size, size)
        except ConvergenceError as error:
            if size <= smallest:
                raise CutsExhausted(error, done, size) from error
            size /= 2
        else:
            yield result
            done += size
            size *= 2 if done % (2 * size) == 0 else 1
