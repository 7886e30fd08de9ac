"""The distortion field from two baselines of opposite phase encoding.

The field is the smooth one that makes the two alike when one is undone by it and the other against it
(Chang and Fitzpatrick). That needs neither the polarity nor the readout time. The head's motion between
the two is fitted with it, from coarse to fine.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Grid, Volume, transform_points
from ..registration.images import centre_of_mass, moved, rigid_matrix
from .distortion import Lines
from .field_solver import (
    Misfit,
    covered,
    field_in_mm,
    field_on,
    gauss_newton_step,
    motion_slopes,
    roughness_matrix,
    small_motion,
    smoothed,
    values_on,
    working_grid,
)

_SHADING_MM = 12.0
_DARKEST = 0.3  # Of the head's typical brightness. What is darker, such as air, gains no more weight.
_LARGEST_OFFSET_MM = 5.0  # of a whole image, as an off-centre frequency can cause it
_DETAIL_MM = 8.0
_LINE_TOLERANCE = 0.2


@dataclass(frozen=True)
class _Level:
    voxel_mm: float
    blur_mm: float
    stiffness: float
    steps: int
    fits_motion: bool = True


_RIGID_LEVELS = (_Level(12.0, 8.0, 0.0, 8), _Level(5.0, 2.5, 0.0, 5))
_COARSE_LEVELS = (_Level(10.0, 6.0, 0.5, 3), _Level(5.0, 2.5, 0.5, 5))
_FINE_LEVELS = (_Level(4.0, 1.8, 0.2, 4), _Level(2.5, 0.0, 0.15, 5, fits_motion=False))


@dataclass(frozen=True, eq=False)
class PairFit:
    """How two baselines were made alike.

    ``field`` is the first one's shift in mm along ``axis`` of its grid. ``motion`` (4 x 4) takes a RAS point
    of the first to the second, whose signal is multiplied by ``gain``. ``misfit`` is the mean square of their
    difference as a share of the brightness nearby, plus the field's roughness. ``agreement`` is the
    correlation of their details, and ``overlap`` the share of the first one's head that the second covers.
    ``peak_mm`` is how far the field strays from its median in the worst hundredth of the head.
    """

    axis: int
    field: Volume
    motion: np.ndarray
    gain: float = 1.0
    misfit: float = np.inf
    agreement: float = 0.0
    overlap: float = 0.0
    peak_mm: float = 0.0


class Pair:
    """Two baselines, each on its own grid. Neither may be blank."""

    def __init__(self, first: Volume, second: Volume) -> None:
        self._images = _normalized(first), _normalized(second)
        self._centre = centre_of_mass(self._images[0])
        rough = working_grid(first.grid, 2, _SHADING_MM / 2)
        self._rough = Volume(values_on(smoothed(self._images[0], _SHADING_MM / 4), rough), rough)
        self._shading = smoothed(self._rough, _SHADING_MM)
        self._blurred: dict[float, list[Volume]] = {}

    def rigid_fit(self) -> PairFit:
        """Return the best fit by motion alone, starting from the headers and from the centres of mass."""
        still = Volume(np.zeros((1, 1, 1)), Grid((1, 1, 1), np.eye(4)))
        apart = centre_of_mass(self._images[1]) - self._centre
        starts = [np.eye(4), rigid_matrix(apart, (0, 0, 0))][: 1 + (np.linalg.norm(apart) > _SHADING_MM)]
        fits = [self._fitted(PairFit(2, still, start), _RIGID_LEVELS) for start in starts]
        return max(fits, key=lambda fit: fit.agreement * fit.overlap)

    def coarse_fit(self, rigid: PairFit, axis: int) -> PairFit:
        """Return a quick fit along one axis, good enough to tell whether that is the phase-encoding axis.

        A shift of the head along that axis cannot be told from a constant field. It is taken for a field,
        unless it is too large to be one.
        """
        grid = self._images[0].grid
        direction = grid.affine[:3, axis] / grid.spacing[axis]
        offset = direction @ (self._centre - transform_points(rigid.motion, self._centre)) / 2
        offset = offset if abs(offset) <= _LARGEST_OFFSET_MM else 0.0
        motion = rigid.motion @ rigid_matrix(2 * offset * direction, (0, 0, 0))
        field = Volume(rigid.field.data + offset, rigid.field.grid)
        return self._fitted(replace(rigid, axis=axis, field=field, motion=motion), _COARSE_LEVELS)

    def fine_fit(self, coarse: PairFit) -> PairFit:
        """Return the fit at full detail."""
        return self._fitted(coarse, _FINE_LEVELS)

    def _fitted(self, fit: PairFit, levels: tuple[_Level, ...]) -> PairFit:
        for level in levels:
            fit = self._improved(fit, level, judged=level is levels[-1])
        return fit

    def _improved(self, fit: PairFit, level: _Level, judged: bool) -> PairFit:
        if level.blur_mm not in self._blurred:
            self._blurred[level.blur_mm] = [smoothed(image, level.blur_mm) for image in self._images]
        first, second = self._blurred[level.blur_mm]
        grid = working_grid(first.grid, fit.axis, level.voxel_mm)
        shading = values_on(self._shading, grid)
        placed = moved(second, np.linalg.inv(fit.motion))
        shared = covered(placed.grid, grid)
        weights = shared / np.maximum(shading, _DARKEST)
        field, motion, gain = field_on(fit.field, grid), fit.motion, fit.gain
        roughness = roughness_matrix(grid, level.stiffness)
        forward, backward = Lines(values_on(first, grid)), Lines(gain * values_on(placed, grid))

        if level in _FINE_LEVELS:
            weights *= _line_weights(forward.between(field)[0], backward.between(-field)[0], shared)

        def cost(field: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
            return float(((weights * (one - other)) ** 2).sum() + field.ravel() @ (roughness @ field.ravel()))

        (one, one_at_faces), (other, other_at_faces) = forward.between(field), backward.between(-field)
        for _ in range(level.steps):
            difference, by_others = weights * (one - other), np.zeros((0, *grid.shape))
            if level.fits_motion:
                slopes = motion_slopes((one + other) / 2, grid, self._centre)
                by_others = -weights * np.concatenate([slopes, [(one + other) / 2]])
            if level.stiffness:
                by_others[2:3] = 0  # The field holds the shift along its axis.
                at_faces = one_at_faces + other_at_faces
                by_faces = -weights * at_faces[..., :-1], weights * at_faces[..., 1:]
                change, amounts = gauss_newton_step(
                    Misfit(difference, *by_faces, by_others), field, roughness
                )
            else:
                design = by_others.reshape(len(by_others), -1)
                amounts = -np.linalg.lstsq(design @ design.T, design @ difference.ravel(), rcond=1e-9)[0]
                change = np.zeros_like(field)
            before = cost(field, one, other)
            for share in (1.0, 0.4, 0.1):
                new_field, new_motion, new_gain, new_backward = field + share * change, motion, gain, backward
                if level.fits_motion:
                    new_motion = motion @ small_motion(share * amounts, grid, self._centre)
                    new_gain = gain * float(np.exp(share * amounts[6].clip(-1, 1)))
                    new_backward = Lines(new_gain * values_on(moved(second, np.linalg.inv(new_motion)), grid))
                undone = forward.between(new_field), new_backward.between(-new_field)
                if cost(new_field, undone[0][0], undone[1][0]) < before:
                    break
            else:
                break
            field, motion, gain, backward = new_field, new_motion, new_gain, new_backward
            (one, one_at_faces), (other, other_at_faces) = undone
        fit = PairFit(fit.axis, field_in_mm(field, grid), motion, gain)
        head = values_on(self._rough, grid) > _DARKEST
        if not judged or (head & shared).sum() < 2:
            return fit
        shifts = fit.field.data[..., 1:][head & shared]
        return replace(
            fit,
            peak_mm=float(np.percentile(np.abs(shifts - np.median(shifts)), 99)),
            misfit=cost(field, one, other) / int((head & shared).sum()),
            agreement=_agreement(one, other, weights, head & shared, grid),
            overlap=float(shared[head].mean()),
        )


def _normalized(image: Volume) -> Volume:
    """Return the image with a typical brightness of 1 in the head, and with wild values clipped."""
    data = np.nan_to_num(image.data.astype(np.float32), posinf=0, neginf=0).clip(0)
    data = data.clip(0, 2 * np.percentile(data[data > 0], 99.9))
    return Volume(data / np.median(data[data >= min(data.mean(), data.max())]), image.grid)


def _line_weights(one: np.ndarray, other: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """Return less weight for lines whose total signal differs, as in a dropped slice. No shift mends that."""
    a, b = ((image * shared).sum(axis=2, keepdims=True) for image in (one, other))
    return np.asarray(1 / (1 + ((a - b) / (_LINE_TOLERANCE * (a + b) / 2 + 1)) ** 2))


def _agreement(
    one: np.ndarray, other: np.ndarray, weights: np.ndarray, head: np.ndarray, grid: Grid
) -> float:
    """Return the correlation of two images' details inside the head, whose outline any two heads share."""
    deep = ndimage.binary_erosion(
        head, iterations=round(_DETAIL_MM / grid.spacing.mean()) or 1, border_value=1
    )
    a, b = (
        (weights * (image - smoothed(Volume(image, grid), _DETAIL_MM).data))[deep if deep.any() else head]
        for image in (one, other)
    )
    return float(a @ b / max(np.sqrt((a @ a) * (b @ b)), 1e-12))
