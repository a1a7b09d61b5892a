"""What is sent to the process of a case, and what comes back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class StudySetting:
    """What all cases of a study share."""

    description: Path
    content: str | None  # The description's digest.
    software: dict[str, str]
    directory: Path  # The working directory.
    search: list[str]  # Where local modules are looked for.
    frequencies: list[float] | None


@dataclass(frozen=True)
class Job:
    setting: StudySetting
    arguments: dict[str, Any]
    folder: Path | None = None  # Without one, only find out where the output goes.


@dataclass
class Outcome:
    error: str | None = None
    rows: list[dict[str, float]] = field(default_factory=list)  # Empty without a history.
    warnings: list[str] = field(default_factory=list)
    inputs: dict[str, str | None] = field(default_factory=dict)  # See inputs.digest.
    written: list[str] = field(default_factory=list)  # Files outside the case's folder.
    read_back: list[str] = field(default_factory=list)  # Those of them that it then read.
    ran_alone: bool = False


@dataclass(frozen=True)
class StudyLayout:
    """What define() tells about a study before any case has run."""

    table: Path
    parameters: list[str]
