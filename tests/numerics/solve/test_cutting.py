"""The controller that cuts what fails."""

import pytest

from sfepy_maxwell.numerics.arrays import ConvergenceError
from sfepy_maxwell.numerics.solve.cutting import CutsExhausted, pieces


def test_pieces_shrink_at_a_hard_place_and_grow_again():
    def attempt(end, size):
        if end - size < 0.1 and size > 1 / 16:
            raise ConvergenceError('too long')
        return end

    assert list(pieces(attempt, 1 / 64)) == [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1]


def test_a_wall_is_approached_to_the_smallest_piece_and_its_cause_is_kept():
    def attempt(end, size):
        if end > 0.3:
            raise ConvergenceError('a wall', 'Go round it')

    with pytest.raises(CutsExhausted, match='a wall') as caught:
        list(pieces(attempt, 1 / 64))
    assert (caught.value.done, caught.value.size) == (19 / 64, 1 / 64)
    assert caught.value.cure == 'Go round it'
