"""Output that is finer in a .vtu file than SfePy's values at vertices and in cells can be.

A hook always deals in SfePy's own items, so it works with every format. While a .vtu file is being
made, it can offer values at the file's nodes in place of an item. They are taken unless the item's
data are changed afterwards.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sfepy.base.base import Struct

from ...host.attachments import Attachment
from ...host.cells import has_cell_basis, values_in_cells
from ...numerics.arrays import Array
from ...numerics.cells.grid import NodeGrid
from ...numerics.cells.mesh import Cells


@dataclass(frozen=True, eq=False)
class NodalValues:
    """Values at the nodes of a grid, in place of an item that held these data."""

    item: Any
    data: Array
    at_nodes: Callable[[NodeGrid], Array]
    components: Sequence[str]


@dataclass(eq=False)
class NodalOutput:
    """What has been offered for one file, and the cells on which that needs its nodes."""

    mesh: Cells
    _offers: list[NodalValues] = field(default_factory=list)

    def add(
        self, item: Any, at_nodes: Callable[[NodeGrid], Array], components: Sequence[str] = ()
    ) -> None:
        """Offer a function that gives [node, component], and the names of the components."""
        self._offers.append(NodalValues(item, item.data.copy(), at_nodes, components))

    def add_field(self, item: Any, of: Any, values: Array) -> None:
        """Offer values [node, component] at the nodes of the field `of`, if it has a basis."""
        if has_cell_basis(of):
            cells = of.region.cells
            self.add(
                item, lambda grid: grid.from_cells(cells, values_in_cells(of, values, grid.local))
            )

    def find(self, item: Any) -> NodalValues | None:
        """The offer that still stands for an item."""
        for offer in self._offers:
            if offer.item is item and np.array_equal(offer.data, item.data, equal_nan=True):
                return offer
        return None


OFFERS: Attachment[NodalOutput] = Attachment('offers')  # On the problem, while it saves a file.


@contextmanager
def taking_offers(problem: Any, mesh: Cells) -> Iterator[NodalOutput]:
    """Within the block, `OFFERS` is there for the hooks."""
    OFFERS.set(problem, offers := NodalOutput(mesh))
    try:
        yield offers
    finally:
        OFFERS.pop(problem)


def nodal_item(problem: Any, variable: Any, values: Array) -> Any:
    """An item for a post_process_hook, from values at all nodes of a variable's field.

    Parameters
    ----------
    problem
        The problem that the hook is given.
    variable
        The variable at whose nodes the values are.
    values
        [node] or [node, component], with nan where there is no value, as off a surface.

    Returns
    -------
    The values at the vertices of the whole mesh. A .vtu file gets those at the other nodes too.
    """
    own, values = variable.field, np.reshape(values, (variable.n_nod, -1)).astype(float)
    item = Struct(
        name='output_data',
        mode='vertex',
        data=own.extend_dofs(values, np.nan),
        dofs=None,
        var_name=variable.name,
        region_name=own.region.name,
    )
    if (offers := OFFERS.get(problem)) is not None:
        offers.add_field(item, own, values)
    return item
