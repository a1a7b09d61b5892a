"""The one controller that cuts what fails: a step in time, or the change of the loads in it."""

from dataclasses import dataclass


@dataclass
class Pieces:
    """A way from 0 to 1, in pieces that are halved when one fails and doubled after successes.

    Attributes
    ----------
    smallest
        The size of the piece that is not cut again.
    done, size
        Where the present piece begins, and its size.
    """

    smallest: float
    done: float = 0.0
    size: float = 1.0

    @property
    def end(self) -> float:
        """Where the present piece ends."""
        return self.done + self.size

    def cut(self) -> bool:
        """Halve the piece that has failed. Returns False if it is already the smallest."""
        may_cut = self.size > self.smallest
        self.size /= 2 if may_cut else 1
        return may_cut

    def advance(self) -> None:
        """Go on from the piece that has succeeded. None passes the end of the next larger one."""
        self.done = self.end
        self.size *= 2 if self.done % (2 * self.size) == 0 else 1
