"""The DICOM series of a folder."""

from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError

REVERSED_OFFER = "reversed-series-unused"
"""The code of the warning that a study holds a reversed series."""


@dataclass(frozen=True)
class Series:
    """One DICOM series. ``diffusion`` is true if it is measured, with enough volumes for a tensor."""

    number: int | None
    uid: str
    description: str
    file_count: int
    diffusion: bool
    files: tuple[Path, ...]

    @property
    def name(self) -> str:
        """What results call it. Folders and descriptions may name the patient, so neither is used."""
        return "DICOM series" if self.number is None else f"DICOM series {self.number}"

    @property
    def summary(self) -> str:
        """The series' description, number of files and kind, for a list to choose from."""
        files = "1 file" if self.file_count == 1 else f"{self.file_count} files"
        return f"{self.description or 'no description'} ({files}{', diffusion' if self.diffusion else ''})"


@dataclass(frozen=True)
class StudyProposal:
    """All series of a folder, and those of them that a plan would best use. Each is None if there is none."""

    series: tuple[Series, ...]
    diffusion: Series | None = None
    reverse: Series | None = None
    anatomy: Series | None = None


class SeveralSeries(InputError):
    """More than one series would do. ``f"{folder}:{key}"`` picks ``choices[key]``."""

    def __init__(self, message: str, folder: Path, choices: dict[str, Series]) -> None:
        super().__init__(message)
        self.folder, self.choices = folder, choices
