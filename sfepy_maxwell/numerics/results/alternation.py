"""Finding a motion that changes its sign from step to step.

With inertia, the step damps no vibration. One whose period is far below the step is turned by half
a cycle in each step, and so stays in the solution as e (-1)^n. The third difference of x over the
time points is then 8 e, while that of a smooth motion is small.

At small strain, x is watched, and measured in the energy norm. At finite strain the nodal forces
are at hand, and are watched themselves. That also finds a pressure that swings with little motion.
"""

from collections import deque

import numpy as np

from ..arrays import Array
from ..parts.solid import SolidState
from ..spaces.subspace import Subspace
from ..system import SOLID
from .snapshot import Snapshot

LIMIT = 0.005  # The largest e that passes, as a share of the solution.
FLIPS = 2  # How often in a row the difference must flip. A kink or a pulse of a load does so once.


class AlternationWatch:
    """Looks at successive time points. One that does not alternate costs no product."""

    def __init__(self) -> None:
        self._basis: Subspace | None = None  # That of the signals, unless they are full vectors.
        self._signals: deque[Array] = deque(maxlen=4)
        self._differences: deque[Array] = deque(maxlen=FLIPS + 1)
        self._squares: deque[float] = deque(maxlen=8)  # Of the solution's latest sizes.
        self._peak = 0.0
        self._passed = 0.0  # How large the last alternation was that has been found harmless.

    def finds(self, snapshot: Snapshot) -> bool:
        """Take the next time point, and say whether the solution alternates beyond the limit."""
        state, system = snapshot.state, snapshot.system
        basis = snapshot.space if isinstance(snapshot.space, Subspace) else None
        if basis is not self._basis:
            self._basis, self._passed = basis, 0.0
            self._signals.clear()
            self._differences.clear()
        if (solid := state.parts.get(SOLID)) is None:
            signal = system.mechanical * state.x if basis is None else state.x
            square = 2 * (state.energies.elastic + state.energies.kinetic)
        else:
            signal = solid.force
            square = max(float(signal @ signal), _unstressed_level(solid))
        # The level must not vanish as a cycle passes zero, or once a vibration has died out.
        self._squares.append(square)
        self._peak = max(self._peak, square)
        level = max(*self._squares, 1e-3 * self._peak)
        change = self._alternating_part(signal)
        if change is None or not level > 0:
            return False
        if (share := change @ change / level) <= 2 * self._passed:
            return False
        if solid is None:
            self._passed, change = share, system.mechanical * snapshot.space.expand(change)
            share = abs(change @ (system.stiffness @ change)) / level
        return bool(share > LIMIT**2)

    def _alternating_part(self, signal: Array) -> Array | None:
        """The smallest e of the last time points, if they all have one."""
        signals, differences = self._signals, self._differences
        signals.append(signal)
        if len(signals) < 4:
            return None
        new = (signal - signals[0] + 3 * (signals[1] - signals[2])) / 8
        last, size = differences[-1] if differences else new, np.linalg.norm(new)
        is_rounding = size <= 1e-9 * np.linalg.norm(signal)
        if is_rounding or np.linalg.norm(new + last) > 0.4 * size:
            differences.clear()
        differences.append(new)
        return min(differences, key=lambda one: one @ one) if len(differences) > FLIPS else None


def _unstressed_level(solid: SolidState) -> float:
    """The square of the nodal forces of a strain of 1e-5. Below that they may be mere tolerance."""
    return sum(
        float(
            np.sum(
                (1e-5 * np.mean(one.response.elasticity.shear) * one.region.cells.node_areas) ** 2
            )
        )
        for one in solid.regions
    )
