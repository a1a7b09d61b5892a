"""The controller that cuts what fails."""

from sfepy_maxwell.numerics.solve.cutting import Pieces


def ends_of(way, fails):
    while way.done < 1:
        if not fails(way):
            yield way.end
            way.advance()
        elif not way.cut():
            return


def test_pieces_shrink_at_a_hard_place_and_grow_again():
    ends = ends_of(Pieces(1 / 64), lambda way: way.done < 0.1 and way.size > 1 / 16)
    assert list(ends) == [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1]


def test_a_wall_is_approached_to_the_smallest_piece():
    way = Pieces(1 / 64)
    assert list(ends_of(way, lambda way: way.end > 0.3)) == [1 / 4, 9 / 32, 19 / 64]
    assert way.size == 1 / 64
