"""The brain mask. In doubt it errs on the wide side, since a hole would cut a tract."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage

from ...model.errors import InputError
from ...model.scans.dwi import DWI
from .scheme import Scheme

LEAST_BRAIN_ML = 400.0
_THRESHOLD = 0.25  # of the brain's typical brightness; the deep brain is far from the coils, and dark
_CORE_THRESHOLD = 0.6  # of the brightness of tissue at that place
_GENTLE_PER_MM = 0.08  # the share by which shading may brighten within a millimetre
_RIM_MM = 2.5
_FILLS_GRID = 0.8
_BRIDGE_MM = 5.0  # links between brain and scalp that are thinner than twice this are cut


def mean_image(dwi: DWI, volumes: np.ndarray) -> np.ndarray:
    """Return the float32 mean of some volumes, with negative values and non-numbers as 0."""
    total = np.zeros_like(dwi.signal[..., 0], dtype=np.float32)
    for volume in volumes:
        image = dwi.signal[..., volume]
        total += np.nan_to_num(image, posinf=0, neginf=0) if image.dtype.kind == "f" else image
    return np.maximum(total / np.float32(len(volumes)), 0)


def brain_mask(dwi: DWI, scheme: Scheme, baseline: np.ndarray) -> np.ndarray:
    """Voxels of brain, fluid and lesions. A phantom that fills its grid is kept whole."""
    # Fluid and edema are bright at baseline and dark when weighted, so the geometric mean is even.
    image = np.sqrt(baseline) * np.sqrt(mean_image(dwi, scheme.volumes[~scheme.is_baseline]))
    if not image.any():
        raise InputError(f"{dwi.name} holds no signal: its voxels are all zero. Convert the series again.")
    ceiling = np.percentile(image[image > 0], 99.9)  # so that a few wild voxels set no scale
    image = ndimage.uniform_filter(np.ascontiguousarray(np.minimum(image, ceiling) / ceiling), 3)
    head = image > _THRESHOLD * _typical_brightness(image)
    box = ndimage.find_objects(head.view(np.uint8))[0]
    mask = np.zeros_like(head)
    spacing = dwi.grid.spacing
    mask[box] = _filled(_without_scalp(head[box], spacing, regrowth=2 * _steps(_BRIDGE_MM, spacing)))
    if mask.mean() < _FILLS_GRID:
        mask[box] = _tightened(image[box], mask[box], spacing)
    return mask


def bright_core(image: np.ndarray, head: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """Return the part of ``head`` that is thick, and about as bright as the coils' shading lets tissue be."""
    bright = head & (image > _CORE_THRESHOLD * _shading(image, head, spacing))
    return _filled(_without_scalp(bright, spacing, regrowth=_steps(_BRIDGE_MM, spacing) + 1))


def _tightened(image: np.ndarray, head: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """Return the bright core with its rim, and the dark tissue that belongs to it."""
    core = bright_core(image, head, spacing)
    if core.sum() * spacing.prod() < 1000 * LEAST_BRAIN_ML:
        return head
    # Shading fades gently, while the skull is a sharp edge.
    gentle = ndimage.maximum_filter(image, 3) < (1 + _GENTLE_PER_MM * spacing.mean()) * image
    core |= ndimage.binary_propagation(core & gentle, mask=head & gentle)
    core |= head & (sum(_between(core, axis).view(np.uint8) for axis in range(3)) >= 2)
    brain = ndimage.binary_dilation(core, iterations=_steps(_RIM_MM, spacing), mask=head)
    return _filled(brain | _embedded(head & ~brain, brain, _steps(_BRIDGE_MM, spacing)))


def _between(mask: np.ndarray, axis: int) -> np.ndarray:
    """Return which voxels have some of the mask on both sides along an axis."""
    before = np.logical_or.accumulate(mask, axis)
    return np.asarray(before & np.flip(np.logical_or.accumulate(np.flip(mask, axis), axis), axis))


def _embedded(dark: np.ndarray, brain: np.ndarray, steps: int) -> np.ndarray:
    """Return the thick parts of ``dark`` that border mostly on the brain, as a lesion does and no neck."""
    thick = ndimage.binary_dilation(ndimage.binary_erosion(dark), iterations=steps, mask=dark)
    labels, count = ndimage.label(thick)
    surface = thick & ~ndimage.binary_erosion(thick)
    touching = np.bincount(labels[surface], ndimage.binary_dilation(brain)[surface], count + 1)
    return np.asarray((touching > 0.4 * np.bincount(labels[surface], minlength=count + 1))[labels])


def _steps(mm: float, spacing: np.ndarray) -> int:
    return max(1, round(mm / float(np.cbrt(spacing.prod()))))


def _shading(image: np.ndarray, head: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    """Return each voxel's tissue brightness: the exponential of a quadratic, fitted to the bright side."""
    sparse = tuple(slice(None, None, max(1, round(6 / mm))) for mm in spacing)
    axes = np.ix_(*(np.linspace(-1, 1, n, dtype=np.float32) for n in image.shape))
    terms = [a * b for a, b in combinations_with_replacement((np.ones((1, 1, 1), np.float32), *axes), 2)]
    inner = ndimage.binary_erosion(head[sparse], border_value=1) & (image[sparse] > 0)
    if inner.sum() < 10 * len(terms):
        return np.zeros_like(image)
    design = np.column_stack([np.broadcast_to(term, image.shape)[sparse][inner] for term in terms])
    logs = np.log(image[sparse][inner])
    excess = logs - np.median(logs)
    for _ in range(8):
        weights = 1 / (1 + (excess / np.where(excess < 0, 0.15, 0.4)) ** 2)
        factors = np.linalg.lstsq(design * weights[:, None], logs * weights)[0]
        excess = logs - design @ factors
    fitted = sum(factor * term for factor, term in zip(factors, terms, strict=True))
    return np.exp(np.clip(fitted, *np.percentile(design @ factors, [1, 90])))


def _typical_brightness(image: np.ndarray) -> float:
    """Return the median of the brighter class, split midway between the two classes' medians."""
    values = np.sort(image[image > 1e-6], axis=None)
    level = float(values.mean(dtype=np.float64))
    for _ in range(10):
        split = min(max(int(np.searchsorted(values, np.float32(level))), 1), len(values) - 1)
        bright = float(values[(split + len(values)) // 2])
        level = (float(values[split // 2]) + bright) / 2
    return bright


def _without_scalp(head: np.ndarray, spacing: np.ndarray, regrowth: int) -> np.ndarray:
    steps = _steps(_BRIDGE_MM, spacing)
    labels, count = ndimage.label(ndimage.binary_erosion(np.pad(head, steps, mode="edge"), iterations=steps))
    labels = labels[steps:-steps, steps:-steps, steps:-steps]
    sizes = np.bincount(labels.ravel(), minlength=count + 2)
    sizes[0] = 0
    core = (sizes > 0.1 * sizes.max())[labels]
    if core.sum() < 0.3 * head.sum():  # thin objects in air: a phantom, not a head
        return head
    return ndimage.binary_dilation(core, iterations=regrowth, mask=head)


def _filled(mask: np.ndarray) -> np.ndarray:
    """Fill what is enclosed in any slice, so that a dark area with one way out is kept too."""
    filled = mask.copy()
    for axis in range(3):
        in_slice = ndimage.generate_binary_structure(3, 1)
        np.moveaxis(in_slice, axis, 0)[[0, 2]] = False
        labels, count = ndimage.label(np.pad(~mask, 1, constant_values=True), in_slice)
        enclosed = np.ones(count + 1, bool)
        enclosed[np.moveaxis(labels, axis, 0)[:, 0, 0]] = False
        filled |= enclosed[labels[1:-1, 1:-1, 1:-1]]
    return filled
