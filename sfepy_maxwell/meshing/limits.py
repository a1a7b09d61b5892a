"""How much a mesh file may hold. A small file can ask for any amount, by repeating itself."""

from collections import Counter

LIMITS = {
    'bytes': 256 * 2**20,
    'included files': 1000,
    'keywords': 300_000,
    'lines of nodes': 3_000_000,
    'lines of elements': 2_000_000,
    'lines of sets': 3_000_000,
    'members of sets': 10_000_000,
    'regions': 100_000,
}
# A large mesh needs large sets, so each of its nodes and elements allows so many more members.
MEMBERS_PER_ITEM = 5


class SizeBudget:
    """Counts what a file uses, each time that it is included or placed."""

    def __init__(self) -> None:
        self._limits = dict(LIMITS)
        self._spent: Counter[str] = Counter()

    def spend(self, what: str, count: int) -> None:
        self._spent[what] += count
        if self._spent[what] > self._limits[what]:
            raise ValueError(f'the mesh is beyond the limit of {self._limits[what]:,} {what}')

    def allow_sets_for(self, n_items: int) -> None:
        self._limits['members of sets'] += MEMBERS_PER_ITEM * n_items
