"""Whether a DICOM series is the image in whose space a plan was measured."""

import itertools
from dataclasses import dataclass

import numpy as np
from pydicom import Dataset
from scipy import ndimage

from ...formats.anatomy import read_anatomy
from ...formats.export.reference import Reference, first_header
from ...model.errors import InputError, Notice
from ...model.geometry.grid import Grid, Volume
from ...model.plans.export import Content

_SAME_MM = 0.1
_ALIKE = 0.95  # correlation of two copies of one image
_REMEDY = "Give the series that the plan was measured on, or plan again with this one as its anatomy."


@dataclass(frozen=True, eq=False)
class Sources:
    """What is known of the images behind a plan: the texts that name their files, or the voxels."""

    scan: str | None = None
    anatomy: str | None = None
    anatomy_voxels: Volume | None = None


def check_reference(reference: Reference, content: Content, sources: Sources) -> list[Notice]:
    """Refuses a series that is known to be another, and warns of one that is not known to be right."""
    if content.anatomy and not _same_voxels(reference.grid, content.anatomy):
        raise InputError(
            f"{reference.name}: This series ({_in_words(reference.grid)}) is not the anatomy in whose space "
            f"the plan was measured ({_in_words(content.anatomy)}). {_REMEDY}"
        )
    role, text = ("anatomy", sources.anatomy) if content.anatomy else ("diffusion scan", sources.scan)
    source = first_header(text, diffusion=not content.anatomy) if text else None
    if source is not None:
        _check_same_session(reference, source, role)
    if content.anatomy:
        same = source is not None and source.SeriesInstanceUID == reference.headers[0].SeriesInstanceUID
        return [] if same else _compare_voxels(reference, sources)
    doubt = (
        "The series shares the scan's frame of reference, but any head motion between them"
        if source is not None
        else "Nothing shows that the series is of the same patient and session, and any offset between them"
    )
    message = (
        f"The plan was measured in the diffusion scan's space, and not registered to this series. {doubt} "
        "displaces every structure. Check the overlay by eye, or plan again with this series as the anatomy."
    )
    return [Notice("reference-not-registered", message)]


def _check_same_session(reference: Reference, source: Dataset, role: str) -> None:
    facts = {
        "PatientID": "patient ID",
        "PatientName": "patient name",
        "PatientBirthDate": "date of birth",
        "FrameOfReferenceUID": "frame of reference",
    }
    for keyword, fact in facts.items():
        own, other = (
            str(h.get(keyword) or "").strip("^ ").casefold() for h in (reference.headers[0], source)
        )
        if own and other and own != other:
            raise InputError(
                f"{reference.name}: This series and the plan's {role} differ in {fact}. {_REMEDY}"
            )


def _compare_voxels(reference: Reference, sources: Sources) -> list[Notice]:
    """Warn if the series is another image on the anatomy's grid, and refuse its mirror image."""
    try:
        anatomy = sources.anatomy_voxels or (
            read_anatomy(sources.anatomy).volume if sources.anatomy else None
        )
        image = reference.volume
    except InputError:
        anatomy = None
    if anatomy is None:
        message = "The series has the grid of the plan's anatomy, but their voxels could not be compared."
        return [Notice("reference-unconfirmed", f"{message} Check that it is the same image.")]
    indices = np.random.default_rng(0).integers(image.grid.shape, size=(50_000, 3))
    there = anatomy.grid.to_index(image.grid.to_ras(indices)).T
    values = ndimage.map_coordinates(anatomy.data.squeeze(), there, np.float64, order=0, mode="nearest")
    views = [image.data, *(np.flip(image.data, axis) for axis in range(3))]
    with np.errstate(all="ignore"):
        matrix = np.corrcoef(np.nan_to_num([values, *(view[*indices.T] for view in views)]))
    likeness, *mirrored = np.abs(matrix[0, 1:])
    if max(mirrored) >= _ALIKE and 1 - max(mirrored) < (1 - likeness) / 2 - 1e-6:
        raise InputError(
            f"{reference.name}: The plan's anatomy is a mirror image of this series, so every structure "
            "would be misplaced. Plan again with this series as the anatomy."
        )
    if likeness >= _ALIKE:
        return []
    message = (
        f"The series has the grid of the plan's anatomy, but is another image (correlation {likeness:.2f}). "
        "It may show another patient or head position. Check the overlay by eye before any use."
    )
    return [Notice("reference-differs", message)]


def _same_voxels(first: Grid, second: Grid) -> bool:
    """Return whether two grids have the same voxel centres, however their axes are ordered or flipped."""
    corners = first.to_ras(list(itertools.product(*[(0, n - 1) for n in first.shape])))
    others = second.to_ras(list(itertools.product(*[(0, n - 1) for n in second.shape])))
    apart = np.linalg.norm(corners[:, None] - others, axis=2).min(axis=1).max()
    steps = np.abs(second.inverse[:3, :3] @ first.affine[:3, :3]).sum(axis=0)
    return bool(
        apart <= _SAME_MM and np.allclose(steps, 1, atol=0.01) and sorted(first.shape) == sorted(second.shape)
    )


def _in_words(grid: Grid) -> str:
    centre = ", ".join(f"{value:.1f}" for value in grid.to_ras((np.array(grid.shape) - 1) / 2))
    sizes = " x ".join(f"{size:.3g}" for size in grid.spacing)
    return f"{' x '.join(map(str, grid.shape))} voxels of {sizes} mm about RAS {centre}"
