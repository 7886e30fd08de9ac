"""Whether a file's points are in RAS or LPS."""

from pathlib import Path

import numpy as np

from ..model.errors import InputError, Notice
from ..model.geometry.grid import Volume
from ..model.geometry.region import Mask

# A space is clear if it puts at least the first share of points in the brain, and the other at most the
# second. The two differ by a half turn, which leaves a centred brain nearly in place.
_FITS, _MISFITS = 0.95, 0.6
MAX_COORDINATE_MM = 10_000
_SIGNS_TO_RAS = {"RAS": np.array([1, 1, 1], np.float32), "LPS": np.array([-1, -1, 1], np.float32)}


def checked_space(space: str | None) -> str | None:
    """Return 'RAS', 'LPS' or None for a space in either letter case, and refuse any other."""
    if space is not None and (space := space.upper()) not in _SIGNS_TO_RAS:
        raise InputError(f"The space (--space) must be RAS or LPS, not {space!r}.")
    return space


def points_in_ras(
    path: Path, points: np.ndarray, declared: str | None, chosen: str | None, reference: Volume | None
) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """Return the points in RAS, and warnings. The declared space wins over the chosen, then the mask's."""
    if (farthest := max(points.max(initial=0), -points.min(initial=0))) > MAX_COORDINATE_MM:
        raise InputError(
            f"A point lies {farthest:.3g} mm from the origin, above the limit of {MAX_COORDINATE_MM:,} mm. "
            "Save the file again, in millimetres."
        )
    notices = []
    if declared and chosen and declared != chosen:
        message = f"{path.name} declares its space as {declared}, so the given {chosen} was not used."
        notices.append(Notice("fiber-space-ignored", message))
    space = declared or chosen
    if space is None and len(points):
        space, reason = _space_from_mask(points, reference)
        message = f"{path.name} does not declare its space. It was read as {space}, because {reason}."
        notices.append(Notice("fiber-space-inferred", message))
    return points * _SIGNS_TO_RAS[space] if space == "LPS" else points, tuple(notices)


def _space_from_mask(points: np.ndarray, reference: Volume | None) -> tuple[str, str]:
    """The space that clearly fits the brain mask, and the reason in words."""
    evidence = ""
    if reference is not None:
        brain, points = Mask(reference, "brain mask"), points[:: 1 + len(points) // 100_000]
        shares = {space: brain.contains(points * signs).mean() for space, signs in _SIGNS_TO_RAS.items()}
        reason = f"{shares['RAS']:.0%} of its points lie in the brain as RAS and {shares['LPS']:.0%} as LPS"
        worse, better = sorted(shares, key=shares.__getitem__)
        if shares[better] >= _FITS and shares[worse] <= _MISFITS:
            return better, reason
        evidence = f" The scan does not settle it: {reason}."
    raise InputError(
        f"The file does not say whether it is in RAS or LPS, and a wrong guess swaps the sides.{evidence} "
        "Pass --space RAS (usual for SlicerDMRI and UKF) or --space LPS (usual for Slicer models)."
    )
