"""What is sent to the process of a case, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class StudySetting:
    """What all cases of a study share."""

    description: Any  # A path, or for runs in this process also a dict or a function.
    content: str | None  # The description's digest.
    software: dict[str, str]
    directory: Path  # The working directory.
    search: list[str]  # Where local modules are looked for.
    frequencies: list[float] | None
    peaks: bool = False


@dataclass(frozen=True)
class Refinement:
    """How a case differs from its description: by further halvings of its cells, and its times."""

    level: int = 0
    times: list[float] | None = None


@dataclass(frozen=True)
class Job:
    setting: StudySetting
    arguments: dict[str, Any]
    folder: Path | None = None  # Without one, only find out where the output goes.
    refinement: Refinement | None = None  # With one, the rows are the history or the sweep itself.


@dataclass
class Outcome:
    error: str | None = None
    rows: list[dict[str, float]] = field(default_factory=list)  # Empty without a history.
    warnings: list[str] = field(default_factory=list)
    inputs: dict[str, str | None] = field(default_factory=dict)  # See inputs.digest.
    written: list[str] = field(default_factory=list)  # Files outside the case's folder.
    read_back: list[str] = field(default_factory=list)  # Those of them that it then read.
    ran_alone: bool = False
    facts: dict[str, Any] = field(default_factory=dict)  # What it tells of its model and peaks.


@dataclass(frozen=True)
class StudyLayout:
    """What define() tells about a study before any case has run."""

    table: Path
    parameters: list[str]
