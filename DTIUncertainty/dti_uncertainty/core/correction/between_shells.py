"""The rigid alignment of a shell's mean with the baseline, whose contrast differs, by mutual information.

The whole head gives a first answer, but a biased one: the baseline shows fluid above the brain and none
below it, which on real scans mimics a shift of 1 to 2 mm. The fine detail of the brain's interior has fluid
on all sides, and decides wherever it is clear enough.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, optimize

from ...model.geometry.grid import Volume
from .points import RIGID, Points

_BINS = 40
_BLUR_BINS = 1.0
_PROBE_MM = 0.7
_REACH_MM = 20.0
_LEAST_INFORMATION = 0.03  # nats
_SURE = 4.5  # standard errors
_DEPTH_MM = 13.0
_DETAIL_MM = (4.0, 1.8)  # The first reaches farther, and the second is less biased by the outline.
_OUTLINE_BIAS_MM = 1.5
_ROUGH_POINTS, _FEWEST_DEEP_VOXELS = 8000, 2000
_AGREED, _MOST_DRIFT_MM, _LEAST_DRIFT_ERROR_MM = 0.5, 6.0, 0.15  # without an outline
_UNKNOWN = 1e4  # mm², the variance of what an image does not show


def shell_offset(
    shell: Volume, baseline: Volume, brain: np.ndarray, points: Points, has_outline: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the six parameters that take a point of the shell's mean to the baseline, and their covariance.

    Both images and the mask share a grid, and NaN marks what was not scanned. What is not sure is zero.
    Without an outline the two images may share little, so only a small shift is sought, and it is believed
    only as far as the images and their fine detail tell the same.
    """
    count = RIGID if has_outline else 3
    whole = _Information(shell, baseline, replace(points, places=points.places[:_ROUGH_POINTS]))
    offset, covariance = whole.best([np.zeros(count)])
    deep = brain if brain.all() else ndimage.distance_transform_edt(brain, shell.grid.spacing) > _DEPTH_MM
    difference = np.full(count, _REACH_MM)
    if deep.sum() >= _FEWEST_DEEP_VOXELS:
        inner = Points.of(Volume(np.nan_to_num(shell.data), shell.grid), deep, len(points.places), rim_mm=0)
        inner, starts = replace(points, places=inner.places), [np.zeros(count), offset][: 1 + has_outline]
        for size_mm in _DETAIL_MM[: 1 + has_outline]:
            finer = _Information(_detail(shell, size_mm), _detail(baseline, size_mm), inner).best(starts)
            if size_mm == _DETAIL_MM[0] or finer[1].trace() < count * _UNKNOWN / 2:
                inner_offset, inner_covariance = finer
            starts = [inner_offset]
        difference = offset - inner_offset if inner_covariance.trace() < count * _UNKNOWN else difference
        doubt = covariance + _bias(offset - inner_offset, covariance + inner_covariance)
        taken = doubt @ np.linalg.inv(doubt + inner_covariance)
        left = np.eye(count) - taken
        offset = left @ offset + taken @ inner_offset
        covariance = left @ covariance @ left.T + taken @ inner_covariance @ taken.T
    variances, kinds = np.linalg.eigh(covariance)
    parts = offset @ kinds * (variances < _OUTLINE_BIAS_MM**2)
    if not has_outline:
        parts *= (np.abs(difference @ kinds) < _AGREED * np.abs(parts)) & (np.abs(parts) < _MOST_DRIFT_MM)
        variances = variances + _LEAST_DRIFT_ERROR_MM**2
    if not np.any(parts**2 > _SURE**2 * variances):
        parts[:] = 0
    parts *= np.clip(1 - (variances / np.maximum(parts**2, 1e-12)) ** 2, 0, 1)
    variances *= bool(parts.any() or variances.max() < _OUTLINE_BIAS_MM**2)  # else nothing was measured
    covariance = kinds * np.minimum(variances, _OUTLINE_BIAS_MM**2) @ kinds.T
    return np.pad(kinds @ parts, (0, RIGID - count)), np.pad(covariance, (0, RIGID - count))


def _bias(difference: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return the covariance of the outline's bias that best explains how outline and interior differ."""

    def surprise(bias: np.ndarray) -> float:
        total = covariance + bias
        return float(difference @ np.linalg.solve(total, difference) + np.linalg.slogdet(total)[1])

    return min(
        (size**2 * np.eye(len(difference)) for size in np.linspace(0, _OUTLINE_BIAS_MM, 11)), key=surprise
    )


def _detail(image: Volume, size_mm: float) -> Volume:
    """Return an image over its own blur, which leaves neither shading nor broad contrast."""
    seen = np.isfinite(image.data)
    blur, share = (
        ndimage.gaussian_filter(part, np.maximum(size_mm / image.grid.spacing, 0.6), truncate=3)
        for part in (np.nan_to_num(image.data), seen.astype(np.float32))
    )
    return Volume(image.data * share / (blur + np.float32(1e-3 * blur.max() + 1e-20)), image.grid)


class _Information:
    """The mutual information of a fixed and a moving image, at some points."""

    def __init__(self, fixed: Volume, moving: Volume, points: Points) -> None:
        self._moving, self._points = moving, points
        rows, columns = points.read([fixed.data, moving.data], fixed.grid, np.array([np.eye(4)] * 2))[0]
        self._seen = np.isfinite(rows) & np.isfinite(columns)
        rows = np.where(self._seen, rows, 0)
        (low, scale), (self._low, self._scale) = _binning(rows[self._seen]), _binning(columns[self._seen])
        self._rows = np.rint(np.clip((rows - low) * scale, 0, _BINS - 1)).astype(np.intp) * _BINS

    def best(self, starts: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the parameters with the most information, and their covariance by the blocks' discord."""

        def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
            value, scores = self._at(parameters)
            return -100 * value, -100 * scores.sum(axis=0)

        limits, options = (
            [(-_REACH_MM, _REACH_MM)] * len(starts[0]),
            {"maxfun": 30, "gtol": 5e-3, "ftol": 1e-6},
        )
        ends = [optimize.minimize(cost, start, jac=True, bounds=limits, options=options) for start in starts]
        best = min(ends, key=lambda end: end.fun).x
        value, scores = self._at(best)
        if value < _LEAST_INFORMATION:
            return np.zeros(len(best)), _UNKNOWN * np.eye(len(best))
        probes = _PROBE_MM * np.eye(len(best))
        slopes = np.array([(self._at(best - p)[1] - self._at(best + p)[1]).sum(axis=0) for p in probes])
        curvatures, kinds = np.linalg.eigh((slopes + slopes.T) / (4 * _PROBE_MM))
        witnesses = self._points.blocks @ scores @ kinds / np.maximum(curvatures, 1e-9)
        return best, kinds * np.clip(np.sum(witnesses**2, axis=0), 1e-4, _UNKNOWN) @ kinds.T

    def _at(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the information, and each point's share of its gradient, for 3 or 6 parameters."""
        points, moving = self._points, self._moving
        pose = points.poses(np.r_[parameters, np.zeros(RIGID - len(parameters))][None])
        (values,), (slopes,) = points.read([moving.data], moving.grid, pose)
        inside = np.isfinite(values)
        places = np.where(inside, values - self._low, 0) * self._scale
        inside &= self._seen
        places = np.clip(places, 0, _BINS - 1 - 1e-3)
        columns, weight = places.astype(np.intp), inside / max(inside.sum(), 1)
        cells, share = self._rows + columns, (places - columns) * weight
        counts = np.bincount(cells, weight - share, _BINS**2) + np.bincount(cells + 1, share, _BINS**2)
        joint = ndimage.gaussian_filter(counts.reshape(_BINS, _BINS), _BLUR_BINS) + 1e-7
        logs = np.log(joint / joint.sum(axis=0) / joint.sum(axis=1, keepdims=True))
        smooth = ndimage.gaussian_filter(logs, _BLUR_BINS).ravel()
        pulls = (
            (smooth[cells + 1] - smooth[cells])
            * self._scale
            * weight
            * (places > 0)
            * (places < _BINS - 1.01)
        )
        slopes = np.where(inside, slopes * pulls, 0)
        return float(np.sum(joint * logs)), points.effects(slopes)[: len(parameters)].T


def _binning(values: np.ndarray) -> tuple[float, float]:
    """Return the value of the first bin, and the number of bins per unit."""
    low, high = np.percentile(values, [0.2, 99.8]) if len(values) else (0.0, 1.0)
    return float(low), (_BINS - 1) / max(float(high - low), 1e-3 * float(high), 1e-12)
