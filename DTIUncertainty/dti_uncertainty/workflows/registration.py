"""A scan beside an anatomical image: where it lies in it, whether it still fits, and whose they are."""

import re
import unicodedata

import numpy as np
from scipy import ndimage

from ..core.registration.edges import agreement_nearby, beside
from ..core.registration.images import angle_degrees, blurred, grey_levels
from ..core.registration.rigid import STAGE, Match, match
from ..core.threads import Runner
from ..model.errors import InputError, Notice
from ..model.files.origin import Origin
from ..model.geometry.grid import Volume
from ..model.geometry.surface import Tumor
from ..model.plans.wording import percent
from ..model.scans.anatomy import Anatomy, Registration

MISALIGNED_MM = 2.0
"""An offset beside the tumor from which there is a warning."""

_EXTENT_MM = (10.0, 1000.0)
_LEAST_OVERLAP, _USUAL_OVERLAP = 0.1, 0.5
_LARGEST_TURN_DEGREES = 35.0
_LEAST_AGREEMENT, _SURE_AGREEMENT, _LEAST_LEAD, _MIRROR_LEAD = 0.25, 0.45, 0.06, 0.1
_BESIDE_MM, _REACH_MM, _CUBE_MM, _RESOLUTION_MM, _RIVAL_MM = 25.0, 16.0, 1.5, 3.0, 5.0
_LEAST_BRAIN_MM3 = 10_000.0
_LEAST_LOCAL_AGREEMENT, _MOST_LOCAL_RIVALRY = 0.15, 0.85


def register_brain(
    name: str, baseline: Volume, brain: Volume, anatomy: Anatomy, runner: Runner
) -> Registration:
    """Return the rigid transform that lays a scan's baseline on the anatomy, judged by the brain's voxels."""
    runner.progress(STAGE, 0, 0)
    target = _usable(anatomy.volume, anatomy.name)
    best = match(_usable(baseline, name), with_surface(brain), target, runner)
    if best is None or best.overlap < _LEAST_OVERLAP:
        raise InputError(
            f"{anatomy.name} cannot be made to overlap the brain in {name}. Give an image of the same head "
            "that covers most of the brain."
        )
    if not (doubt := _doubt(best)):
        return Registration(best.matrix)
    message = (
        f"The registration of {name} to {anatomy.name} may be wrong: {doubt}. Check the overlay before you "
        "use any distance."
    )
    return Registration(best.matrix, (Notice("registration-doubtful", message),))


def with_surface(brain: Volume) -> Volume:
    """Return a brain mask with one voxel more all round, so that its surface is seen from both sides."""
    return Volume(ndimage.binary_dilation(brain.data), brain.grid)


def _usable(volume: Volume, name: str) -> Volume:
    extent = volume.grid.spacing * volume.grid.shape
    if min(volume.grid.shape) < 4 or extent.min() < _EXTENT_MM[0] or extent.max() > _EXTENT_MM[1]:
        raise InputError(
            f"{name} cannot be registered: its {' x '.join(map(str, volume.grid.shape))} voxels span "
            f"{' x '.join(f'{side:.4g}' for side in extent)} mm. Give a 3D image of the head, with its voxel "
            "size in millimetres."
        )
    if (image := grey_levels(volume)) is None:
        raise InputError(
            f"{name} shows nothing to register: its voxels are all alike or not numbers. Convert it again."
        )
    return image


def _doubt(best: Match) -> str | None:
    if best.overlap < _USUAL_OVERLAP:
        return f"the anatomy covers only {percent(best.overlap)} of the scanned brain"
    if best.mirrored > max(best.agreement + _MIRROR_LEAD, _LEAST_AGREEMENT):
        return "they fit better with left and right swapped, so one of them may be mirrored"
    if best.agreement < _LEAST_AGREEMENT:
        return "their edges agree poorly"
    if best.agreement - best.rival < _LEAST_LEAD:
        return "other positions fit about as well"
    # Another person's brain fits either way round, while one's own folds differ between the hemispheres.
    if best.agreement < min(best.mirrored + _MIRROR_LEAD, _SURE_AGREEMENT):
        return "they fit no better than two different heads do"
    if (angle := angle_degrees(best.matrix)) > _LARGEST_TURN_DEGREES:
        return f"it turns the head by {angle:.0f}°"
    return None


def check_alignment(
    baseline: Volume, brain: Volume, anatomy: Anatomy, tumor: Tumor
) -> tuple[float | None, tuple[Notice, ...]]:
    """The offset in mm that shows beside the tumor, or None. All four are in the anatomy's space."""
    window = beside(tumor.occupancy, Volume(brain.data > 0, brain.grid), _BESIDE_MM, _CUBE_MM)
    if window.data.sum() * window.grid.voxel_volume < _LEAST_BRAIN_MM3:
        return _unchecked(anatomy, "the scan has too little brain there")
    low, high = window.grid.bounds()
    box = low - _REACH_MM - _RESOLUTION_MM, high + _REACH_MM + _RESOLUTION_MM
    scan, target = (grey_levels(volume.within(box)) for volume in (baseline, anatomy.volume))
    if scan is None or target is None:
        return _unchecked(anatomy, "one of them shows nothing there")
    nearby = agreement_nearby(
        blurred(scan, _RESOLUTION_MM), window, blurred(target, _RESOLUTION_MM), _REACH_MM
    )
    if nearby.best < _LEAST_LOCAL_AGREEMENT or nearby.rival(_RIVAL_MM) > _MOST_LOCAL_RIVALRY * nearby.best:
        return _unchecked(anatomy, "they share too few clear edges there, or lie far apart")
    offset = float(np.linalg.norm(nearby.shift()))
    if offset < MISALIGNED_MM:
        return offset, ()
    message = (
        f"Beside the tumor, the scan and {anatomy.name} seem {offset:.1f} mm apart, so distances may be "
        "wrong by as much. Check the overlay there; then register again, correct the scan's distortion, or "
        "raise the allowance."
    )
    return offset, (Notice("tumor-misaligned", message),)


def _unchecked(anatomy: Anatomy, cause: str) -> tuple[None, tuple[Notice, ...]]:
    message = (
        f"Whether the scan and {anatomy.name} are aligned beside the tumor could not be checked: {cause}. "
        "Check the overlay by eye."
    )
    return None, (Notice("alignment-unchecked", message),)


def patient_warnings(scan: Origin | None, anatomy: Origin | None) -> tuple[Notice, ...]:
    """Only what both state is compared. The message quotes none of it."""
    if scan is None or anatomy is None:
        return ()
    pairs = {
        "ID": (scan.patient_id, anatomy.patient_id),
        "name": (scan.patient_name, anatomy.patient_name),
        "birth date": (scan.birth_date, anatomy.birth_date),
    }
    differing = [field for field, values in pairs.items() if _differ(*values)]
    if not differing:
        return ()
    message = (
        f"The scan and the anatomy seem to be of different patients: they differ in {' and '.join(differing)}"
        ". Check that both series are this patient's."
    )
    return (Notice("different-patients", message),)


def _differ(first: str, second: str) -> bool:
    """A DICOM name has up to three spellings, parted by '='. One in common is enough."""
    a, b = (
        {re.sub(r"[\W_]+", "", part) for part in unicodedata.normalize("NFKC", text).casefold().split("=")}
        - {""}
        for text in (first, second)
    )
    return bool(a and b and not a & b)
