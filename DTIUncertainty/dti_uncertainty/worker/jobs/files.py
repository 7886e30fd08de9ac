"""Files that Slicer cannot load by itself."""

from pathlib import Path

from ...formats import fibers
from ...model.bundle import Bundle
from ...model.errors import Notice
from ...model.progress import Progress
from . import job


@job
def read_fibers(
    progress: Progress, path: Path, space: str | None = None
) -> tuple[Bundle, tuple[Notice, ...]]:
    """The fibers in RAS, and what was decided on the way. ``space`` serves a VTK file that states none."""
    progress("Reading the fibers", 0, 0)
    return fibers.read_fibers(path, space)
