"""What a study is given, and what it reports."""

import contextlib
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.figures import save_figure
from ...common.files import write_bytes
from ...examples import example_path
from ...numerics.frequency.cycle import harmonics_of
from .. import descriptions
from ..sweep import sweep
from .sources import Source

History = dict[str, np.ndarray]

# An allowance is two to four times the measured miss. Rounding differs between machines and
# libraries, so the misses that are made of it get these wider bounds.
ROUNDING = 1e-13
SUMMED_ROUNDING = 1e-12  # Of the energy balance, which gathers it over all steps.


@dataclass(frozen=True)
class Check:
    """A measured value, which may miss the one that `source` gives by `tolerance` times `scale`."""

    name: str
    expected: complex
    measured: complex
    tolerance: float
    scale: float | None = None  # The expected value, if not given.
    source: Source | None = None

    @property
    def miss(self) -> float:
        return float(abs(self.measured - self.expected) / (self.scale or abs(self.expected)))

    @property
    def passed(self) -> bool:
        return self.miss <= self.tolerance

    @staticmethod
    def worst(
        name: str,
        expected: np.ndarray,
        measured: np.ndarray,
        tolerance: float,
        scale: float | None = None,
        source: Source | None = None,
    ) -> 'Check':
        """The point of a curve that misses most."""
        index = np.argmax(np.abs(measured - expected) / (scale or np.abs(expected)))
        return Check(name, expected[index], measured[index], tolerance, scale, source=source)


@dataclass(frozen=True)
class StudyRunner:
    """Runs the shipped descriptions in a scratch folder, and puts figures in another."""

    figures: Path
    scratch: Path
    quick: bool

    def run(
        self, name: str, hooks: dict[str, Any] | None = None, **arguments: Any
    ) -> tuple[Any, History]:
        with contextlib.redirect_stdout(io.StringIO()):
            return descriptions.run(
                example_path(name),
                {'output_dir': str(self.scratch), **arguments},
                **{'save_results': False, **(hooks or {})},
            )

    def sweep(self, name: str, frequencies: Any, **arguments: Any) -> History:
        return sweep(
            example_path(name), frequencies, {'output_dir': str(self.scratch), **arguments}
        )

    def save(self, figure: Any, name: str) -> None:
        for axes in figure.axes:
            if axes.lines:
                axes.grid(alpha=0.3)
        save_figure(figure, self.figures / f'{name}.png')

    def keep_figure(self, name: str, new_name: str | None = None) -> None:
        """Keep a figure that a description has drawn in the scratch folder."""
        write_bytes(self.figures / (new_name or name), (self.scratch / name).read_bytes())


def last_amplitude(history: History, name: str, steps_per_cycle: int) -> complex:
    """The complex amplitude over the last of a whole number of cycles."""
    return complex(harmonics_of(history[name][-steps_per_cycle - 1 : -1])[1])


def swept_amplitude(table: History, name: str) -> np.ndarray:
    return table[f'{name}_amplitude'] * np.exp(1j * np.radians(table[f'{name}_phase']))
