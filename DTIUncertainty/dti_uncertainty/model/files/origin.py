"""Where inputs come from: whose images they are, and which files held them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """Each is '' where it is unknown. It serves to compare series, and goes into no result or report."""

    patient_id: str = ""
    patient_name: str = ""
    birth_date: str = ""

    def __repr__(self) -> str:
        return "Origin(...)"


@dataclass(frozen=True)
class InputFile:
    """A file or folder that a result was made from. ``mark`` changes with its content."""

    role: str
    path: str
    choice: str  # the segment, label or series
    mark: str
