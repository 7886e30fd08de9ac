"""Exporting a plan for navigation systems and other programs."""

from collections.abc import Sequence
from pathlib import Path

from ..model.errors import Notice
from ..model.plans.results import Plan
from ..model.progress import Progress, silent


def export(
    result: Plan | str | Path,
    folder: str | Path,
    kinds: str | Sequence[str] = (),
    reference: str | Path | None = None,
    *,
    purpose: str = "",
    structures: str | Sequence[str] = (),
    progress: Progress = silent,
) -> tuple[list[Path], tuple[Notice, ...]]:
    """Write a plan, or the folder of one, as ``kinds``. Returns the files, and the warnings.

    The kinds are "dicom-seg", "burned-in", "dicom-tracts", "dicom-report", "seg-nrrd", "nifti", "stl",
    "vtp", "vtk", "tck", "trk" and "trx"; by default, all that are possible. The first four need
    ``reference``, the anatomical DICOM series, unless the plan's anatomy was read from DICOM. A kind that
    cannot be written is left out, with the warning ``export-kind-failed``; if none can, InputError is raised.

    With the ``purpose`` "navigation", it writes the tumor, one object for each near tract, the clear part
    and the trajectories, by default as DICOM. ``structures`` chooses them instead: "tumor", "clear",
    "tracts", "trajectories", a tract's id or name, a trajectory's name, or a clearance such as "clear-8".
    """
    from ..workflows.export import export_folder, export_plan  # highdicom and matplotlib are slow to import

    kinds = [kinds] if isinstance(kinds, str) else kinds
    words = [structures] if isinstance(structures, str) else structures
    if isinstance(result, Plan):
        return export_plan(
            result, Path(folder), kinds, reference, progress, purpose=purpose, structures=words
        )
    return export_folder(
        Path(result), Path(folder), kinds, reference, progress, purpose=purpose, structures=words
    )
