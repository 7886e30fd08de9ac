"""The voxels of an image that make a region: all labels, the chosen ones, or those above a threshold."""

import re

import numpy as np
from scipy import ndimage

from ..model.errors import InputError, Notice
from ..model.geometry.grid import Volume
from ..model.geometry.region import Mask

_THRESHOLD = re.compile(r"(?P<sign>>=|≥|>)\s*(?P<level>[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?)", re.I)
_LABELS = re.compile(r"-?\d{1,18}(\s*,\s*-?\d{1,18})*")
_NEARLY_WHOLE = 0.05
_USUAL_HEIGHTS = (1, 100, 255)
_HIGHEST_BLENDED_LABEL = 50  # Above it, the values are those of a map in percent or in bytes.
_SMALLEST_BRAIN_ML = 200
_MOST_LISTED = 20


def image_mask(image: Volume, choice: str, name: str) -> Mask:
    """The region that ``choice`` picks: "", labels such as "1,4", or a threshold such as ">0.3".

    Without a choice, labels are merged and a graded map is cut at half its height, each with a notice.
    """
    image = _finite(image)
    labels = _as_labels(image)
    if threshold := _THRESHOLD.fullmatch(choice):
        return _above(labels or image, threshold, f"{name} {choice}")
    if not image.data.any():
        return Mask(image, name)  # which refuses it as empty
    if labels is None or _is_ramp(labels):
        image = image.cropped(padding=1)
        heights = _heights(image.data)
        if not choice or (len(heights) == 1 and choice == f"{heights[0]:g}"):
            return _graded(image, heights, f"{name} {choice}".strip())
    if labels is None:
        raise InputError(
            f"The image holds graded values, so the label '{choice}' cannot be told from its neighbours. "
            "Give a threshold such as ':>0.5', or resample the labels by nearest neighbour."
        )
    return _chosen(labels, choice, f"{name} {choice}") if choice else _merged(labels, name)


def _finite(image: Volume) -> Volume:
    data = image.data
    if data.dtype.kind != "f" or (finite := np.isfinite(data)).all():
        return image
    return Volume(np.nan_to_num(data, posinf=data.max(where=finite, initial=0) or 1, neginf=0), image.grid)


def _as_labels(image: Volume) -> Volume | None:
    """Return the image in whole numbers, or None if it is further from them than scaling explains."""
    if image.data.dtype.kind != "f":
        return image
    whole = np.rint(image.data)
    return (
        Volume(whole, image.grid)
        if whole.any() and np.abs(image.data - whole).max() <= _NEARLY_WHOLE
        else None
    )


def _above(image: Volume, threshold: re.Match[str], name: str) -> Mask:
    level = float(threshold["level"].replace(",", "."))
    with np.errstate(over="ignore"):
        inside = image.data > level if threshold["sign"] == ">" else image.data >= level
    if not inside.any():
        raise InputError(
            f"No voxel is {threshold[0]}: the highest value is {image.data.max():g}. Lower the threshold."
        )
    return Mask(Volume(inside, image.grid), name)


def _chosen(labels: Volume, choice: str, name: str) -> Mask:
    present = [int(label) for label in np.unique(labels.data[labels.data != 0])]
    wanted = [int(word) for word in choice.split(",")] if _LABELS.fullmatch(choice) else []
    missing = [label for label in wanted if not (labels.data == label).any()]
    if missing or not wanted:
        raise InputError(
            f"No voxel has the label '{missing[0] if missing else choice}'. Give labels as in ':1,4' or a "
            f"threshold as in ':>0.5'. Choose among its labels: {_listed(list(map(str, present)))}."
        )
    return Mask(Volume(np.isin(labels.data, wanted), labels.grid), name)


def _merged(labels: Volume, name: str) -> Mask:
    values, counts = np.unique(labels.data[labels.data != 0], return_counts=True)
    if len(values) < 2:
        return Mask(labels, name)
    sizes_ml = counts * labels.grid.voxel_volume / 1000
    listed = _listed([f"{int(value)} ({ml:.1f} ml)" for value, ml in zip(values, sizes_ml, strict=True)])
    message = (
        f"The labels {listed} were merged. If one does not belong, such as edema, name the others after "
        f"the file, as in FILE:{int(values[0])}{f',{int(values[-1])}' * (len(values) > 2)}."
    )
    return Mask(labels, name, (Notice("labels-merged", message),))


def _listed(words: list[str]) -> str:
    return ", ".join(words[:_MOST_LISTED]) + (", ..." if len(words) > _MOST_LISTED else "")


def _graded(image: Volume, heights: list[float], name: str) -> Mask:
    data, filled = image.data, image.data != 0
    if np.ptp(data[filled]) == 0:  # One value, whichever it is, makes a plain mask.
        return Mask(image, name)
    if _is_stripped_brain(image, heights[-1]):
        inside, done = filled, "It looks like an image of the brain alone, so every voxel but 0 was taken"
    else:
        inside = (data >= heights[0] / 2) & (data > 0)
        done = f"It was cut at half its height, {heights[0] / 2:.3g}"
        if len(heights) > 1:
            inside = ndimage.binary_fill_holes(inside)  # A low label undershoots beside a high one.
            done = (
                f"It looks like the labels {_listed([f'{label:g}' for label in heights])} after resampling. "
                f"They were merged and cut at half the lowest, {heights[0] / 2:g}"
            )
    message = (
        f"The image holds graded values from {data.min():.3g} to {data.max():.3g}. {done}, which gives "
        f"{inside.sum() * image.grid.voxel_volume / 1000:.1f} ml. For another threshold, write it after the "
        f'file, as in "FILE:>{0.3 * heights[0]:.2g}".'
    )
    return Mask(Volume(inside, image.grid), name, (Notice("region-thresholded", message),))


def _heights(data: np.ndarray) -> list[float]:
    """The value that means 'inside', or in ascending order the labels that resampling has blended.

    It is not simply the peak, since cubic and sinc interpolation overshoot by up to a half.
    """
    peak = float(data.max())
    if 1.5 < peak < _HIGHEST_BLENDED_LABEL and (labels := _blended_labels(data)):
        return labels
    overshoots = peak <= 1.5 or data.min() < 0
    for height in _USUAL_HEIGHTS:
        if 0.9 * height <= peak <= (1.5 if overshoots else 1.01) * height:
            return [height]
    return [float(np.median(data[data >= peak / 2])) if data.min() < 0 < peak else peak]


def _blended_labels(data: np.ndarray) -> list[float]:
    """Return the whole values at which the image is flat, or none if it is flat at other values too."""
    faces = ndimage.generate_binary_structure(3, 1)
    spread = ndimage.morphological_gradient(data.astype(np.float32), footprint=faces)
    flat = data[(data > 0.5) & (spread < 0.2)]
    whole = np.rint(flat)[np.abs(flat - np.rint(flat)) < 0.1]
    if data.dtype.kind != "f" or len(whole) < 0.7 * len(flat):
        return []
    values, counts = np.unique(whole, return_counts=True)
    return [float(value) for value in values[counts >= 3]]


def _is_ramp(labels: Volume) -> bool:
    """Whether whole numbers are a map, such as one from 0 to 255, and not labels.

    Along a row of voxels, a map passes quickly through its middle values, on the way up or down. A label
    lies between a lower and a higher one only by chance, at most half of the time.
    """
    whole = labels.cropped(padding=1).data
    peak = float(whole.max())
    if peak < 16:
        return False
    longest_step = 4 if len(np.unique(whole)) > 4 else 1  # in voxels; a map may have been enlarged
    passing = total = 0
    for axis in range(3):
        row = np.moveaxis(whole, axis, -1).ravel()
        starts = np.flatnonzero(row[1:] != row[:-1]) + 1
        before, value, after = row[starts[:-1] - 1], row[starts[:-1]], row[starts[1:]]
        middle = (value > 0.15 * peak) & (value < 0.6 * peak)
        passing += int(
            (middle & ((before < value) == (value < after)) & (np.diff(starts) <= longest_step)).sum()
        )
        total += int(middle.sum())
    return passing > 0.6 * total


def _is_stripped_brain(image: Volume, height: float) -> bool:
    """Whether it is as large as a brain, has zeros around it, and is neither faint nor flat at the top.

    A soft mask of that size has a plateau at its height, and a probability map is faint in most voxels.
    """
    values = image.data[image.data != 0]
    fills_its_box = values.size > 0.9 * np.prod(np.array(image.grid.shape) - 2)
    if fills_its_box or values.size * image.grid.voxel_volume < 1000 * _SMALLEST_BRAIN_ML:
        return False
    has_plateau = (values > 0.9 * height).sum() > 0.2 * (values > 0.5 * height).sum()
    return bool(np.median(values) > 0.02 * height > 0 and not has_plateau)
