"""The steps that find the distortion along the phase-encoding axis, and the error that remains of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from ...core.correction.anatomical_warp import anatomical_warp
from ...core.correction.distortion import unfolded
from ...core.correction.field_solver import values_on
from ...core.correction.resampling import Resampler
from ...core.diffusion.scheme import tensor_scheme
from ...core.registration.images import blurred, grey_levels, moved, unshaded
from ...core.registration.masks import interior, without_scalp
from ...core.threads import Runner
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError, Notice
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Region
from ...model.scans.anatomy import Anatomy
from ...model.scans.correction import Correction, Distortion, DistortionEstimate, Motion
from ...model.scans.dwi import DWI
from ...model.scans.phase import ReversedScan, axis_in_words
from ...model.scans.series import REVERSED_OFFER
from ..registration import register_brain
from ..reversed_pair import NOT_CORRECTED, distortion_from_pair
from .mask import find_brain
from .step import Reverse, Source, step

_ANATOMY_MM, _RIM_MM, _AROUND_TUMOR_MM = 2.7, 3.5, 5.0
_MOST_AVERAGED = 24  # weighted volumes
_WARP_ERROR_MM, _WARP_ERROR_SHARE = 1.0, 0.4
_BASE_FACTOR, _BASE_REACH_MM = 2.0, 12.0
_PERCENTILE = 95


@step(makes="distortion")
def find_distortion(
    source: Source, correcting: bool, reverse: Reverse | None, runner: Runner
) -> DistortionEstimate:
    """Return the distortion that the reversed scan shows, or an empty estimate if there is no such scan."""
    if reverse is None:
        return DistortionEstimate()
    if not isinstance(source, DWI):
        raise InputError("A tensor volume cannot be corrected. Give the diffusion scan, or no reversed scan.")
    if not correcting:
        raise InputError(
            "A reversed scan serves only to correct. Leave out --reverse, or use --correct auto."
        )
    return distortion_from_pair(source, _reversed_scan(reverse), runner)


@step(makes="distortion")
def warp_to_anatomy(
    distortion: DistortionEstimate,
    source: Source,
    correcting: bool,
    correct: str,
    motion: Motion | None,
    anatomy: Anatomy | None,
    tumor: Region | None,
    runner: Runner,
) -> DistortionEstimate:
    """Return the distortion that the anatomy shows, if that is asked for and no reversed scan showed it."""
    if not correcting or correct != "anatomy" or distortion.distortion:
        return distortion
    if anatomy is None or not isinstance(source, DWI):
        raise InputError(
            "--correct anatomy needs a diffusion scan and an anatomical image. Add --anatomy, or use "
            "--correct auto."
        )
    brain = find_brain.function(source, None, runner)
    registration = register_brain(source.name, brain.baseline, brain.mask, anatomy, runner)
    images, target = _still_images(source, motion), grey_levels(anatomy.volume)
    if registration.warnings or images is None or target is None:
        message = (
            f"The distortion was not corrected, since {source.name} does not match {anatomy.name} well "
            "enough to be warped to it. Check the overlay, or give a reversed scan."
        )
        return DistortionEstimate(None, (Notice(NOT_CORRECTED, message),))
    back = np.linalg.inv(registration.matrix)
    target = moved(unshaded(blurred(target, _ANATOMY_MM)), back)
    inner = interior(without_scalp(images[1], brain.mask), _RIM_MM)
    inner = Volume(inner.data.astype(np.float32), inner.grid)
    ignored = moved(_with_surroundings(tumor), back) if tumor else None
    slice_axis = motion.slice_axis if motion else 2
    axes = [source.phase_encoding.axis] if source.phase_encoding else [n for n in range(3) if n != slice_axis]
    warps = runner.map(
        "Warping to the anatomy", lambda axis: anatomical_warp(images, inner, target, ignored, axis), axes
    )
    warp = min(warps, key=lambda warp: warp.misfit)
    grid, voxel_mm = source.grid, source.grid.spacing[warp.axis]
    shift = (voxel_mm * unfolded(values_on(warp.field, grid) / voxel_mm, warp.axis)).astype(np.float32)
    error = _warp_error_mm(shift, inner)
    message = (
        f"The files of {source.name} do not state its phase-encoding axis. It was warped from "
        f"{axis_in_words(grid, warp.axis)}, which fits the anatomy best. Check that against the protocol."
    )
    warnings = () if source.phase_encoding else (Notice("phase-axis-assumed", message),)
    return DistortionEstimate(
        Distortion(warp.axis, Volume(shift, grid), Volume(error, grid), "anatomy"), warnings
    )


@step(makes="source")
def withdraw_offer(source: Source, reverse: Reverse | None) -> Source:
    """Return the scan without the warning that offers a reversed series, once one is given."""
    if reverse is None or not isinstance(source, DWI):
        return source
    notices = tuple(notice for notice in source.notices if notice.code != REVERSED_OFFER)
    return source if notices == source.notices else replace(source, notices=notices)


def remaining_distortion_mm(
    distortion: Distortion | None, points: np.ndarray, offset_mm: float | None
) -> float | None:
    """Return by how much distortion may still displace the scan at (n, 3) points, or None if nothing tells.

    ``offset_mm`` is the misalignment to the anatomy that shows there, if there is an anatomy. It is all
    that is known of a scan whose distortion was not corrected, and a corrected one is trusted no further.
    """
    if distortion is None or not len(points):
        return offset_mm
    error = distortion.error_mm
    errors = ndimage.map_coordinates(error.data, error.grid.to_index(points).T, order=1, mode="nearest")
    return max(float(np.percentile(errors, _PERCENTILE)), offset_mm or 0.0)


def _reversed_scan(reverse: Reverse) -> ReversedScan:
    from ...formats.reversed_scan import read_reversed, reversed_from_dwi  # the readers are slow to import

    if isinstance(reverse, Path):
        return read_reversed(reverse)
    if isinstance(reverse, DWI):
        return reversed_from_dwi(reverse)
    return ReversedScan(reverse) if isinstance(reverse, Volume) else reverse


def _still_images(scan: DWI, motion: Motion | None) -> list[Volume] | None:
    """Return the unshaded first baseline and the mean weighted image without motion, unless one is blank."""
    resampler, scheme = Resampler(scan, Correction(motion)), tensor_scheme(scan)
    weighted = scheme.volumes[~scheme.is_baseline]
    total = np.zeros(scan.grid.shape, np.float32)
    for volume in weighted[:: -(-len(weighted) // _MOST_AVERAGED)]:
        total += resampler.image(volume)
    first = resampler.image(int(scan.is_baseline.argmax()))
    baseline, mean = (grey_levels(Volume(image, scan.grid)) for image in (first, total))
    return [unshaded(baseline), unshaded(mean)] if baseline and mean else None


def _warp_error_mm(shift: np.ndarray, brain: Volume) -> np.ndarray:
    """Return the likely limit of a warp's error, which is greatest just above the base of the skull.

    The true field has sharp peaks there, which the warp flattens, or misses where a tumor hides them.
    """
    grid, inside = brain.grid, brain.data > 0
    up = int(np.abs(grid.affine[2, :3] / grid.spacing).argmax())
    step = int(np.sign(grid.affine[2, up]))
    upright = np.moveaxis(inside, up, 0)[::step]
    underside = np.moveaxis((upright & (upright.cumsum(axis=0) == 1))[::step], 0, up)
    nearness = np.exp(-ndimage.distance_transform_edt(~underside, grid.spacing) / _BASE_REACH_MM)
    at_base = _BASE_FACTOR * np.percentile(np.abs(shift[inside]), _PERCENTILE) * nearness
    return np.asarray(_WARP_ERROR_MM + _WARP_ERROR_SHARE * np.abs(shift) + at_base, np.float32)


def _with_surroundings(tumor: Region) -> Volume:
    """Return 1 in the tumor and just around it, where the two images may show quite different things."""
    occupancy = tumor_from_region(tumor).occupancy
    low, high = occupancy.grid.bounds()
    grid = Grid.covering(low - 2 * _AROUND_TUMOR_MM, high + 2 * _AROUND_TUMOR_MM, 2.0)
    outside = values_on(occupancy, grid) < min(0.5, occupancy.data.max() / 2)
    if outside.all():  # too small to matter
        return Volume(np.zeros(grid.shape, np.float32), grid)
    distances = ndimage.distance_transform_edt(outside, grid.spacing)
    return Volume((distances <= _AROUND_TUMOR_MM).astype(np.float32), grid)
