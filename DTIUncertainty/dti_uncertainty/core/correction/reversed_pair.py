"""The distortion field from two baselines of opposite phase encoding.

The field is the smooth one that makes the two alike when one is undone by it and the other against it
(Chang and Fitzpatrick). That needs neither the polarity nor the readout time. The head's motion between
the two is fitted with it, from coarse to fine.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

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
    motion_axes,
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
_PULL = 3e-5  # per voxel and mm² of motion; without it, the motion of an image with few details goes astray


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
    ``peak_mm`` is how far the field strays from an even slope in the worst hundredth of the head. Two
    scans of one polarity can differ by such a slope. ``edges`` is the root mean square share by which the
    corrected image changes per mm along the axis: only its edges tie the field down.
    """

    axis: int
    field: Volume
    motion: np.ndarray
    gain: float
    travel: np.ndarray  # how far the fit has moved the head along and about RAS, in mm
    misfit: float = np.inf
    agreement: float = 0.0
    overlap: float = 0.0
    peak_mm: float = 0.0
    edges: float = 0.0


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
        starts = [np.eye(4), rigid_matrix(apart, (0, 0, 0))][
            : 2 if np.linalg.norm(apart) > _SHADING_MM else 1
        ]
        fits = [self._fitted(PairFit(2, still, start, 1.0, np.zeros(6)), _RIGID_LEVELS) for start in starts]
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
        travel = rigid.travel - np.r_[direction * (direction @ rigid.travel[:3]), 0, 0, 0]
        return self._fitted(PairFit(axis, field, motion, rigid.gain, travel), _COARSE_LEVELS)

    def fine_fit(self, coarse: PairFit) -> PairFit:
        """Return the fit at full detail."""
        return self._fitted(coarse, _FINE_LEVELS)

    def _fitted(self, fit: PairFit, levels: tuple[_Level, ...]) -> PairFit:
        for level in levels:
            if level.blur_mm not in self._blurred:
                self._blurred[level.blur_mm] = [smoothed(image, level.blur_mm) for image in self._images]
            problem = _Problem(self._blurred[level.blur_mm], self._shading, self._centre, fit, level)
            state = problem.start
            for _ in range(level.steps):
                if (better := problem.improved(state)) is None:
                    break
                state = better
            fit = PairFit(fit.axis, field_in_mm(state.field, problem.grid), *state.pose)
        return problem.judged(fit, state, values_on(self._rough, problem.grid) > _DARKEST)


class _Pose(NamedTuple):
    motion: np.ndarray
    gain: float
    travel: np.ndarray


class _State(NamedTuple):
    """A field and a pose, with what ``Lines.between`` gives for each image under them."""

    field: np.ndarray
    pose: _Pose
    one: tuple[np.ndarray, np.ndarray]
    other: tuple[np.ndarray, np.ndarray]


class _Problem:
    """The least-squares problem of one level."""

    def __init__(
        self, images: list[Volume], shading: Volume, centre: np.ndarray, fit: PairFit, level: _Level
    ) -> None:
        self.grid = grid = working_grid(images[0].grid, fit.axis, level.voxel_mm)
        self._second, self._centre, self._level = images[1], centre, level
        self._shared = covered(moved(images[1], np.linalg.inv(fit.motion)).grid, grid)
        self._weights = self._shared / np.maximum(brightness := values_on(shading, grid), _DARKEST)
        self._pull = _PULL * float((brightness > _DARKEST).sum())
        self._roughness = roughness_matrix(grid, level.stiffness)
        pose = _Pose(fit.motion, fit.gain, fit.travel)
        self._forward, self._backward = Lines(values_on(images[0], grid)), self._placed(pose)
        self.start = self._state(field_on(fit.field, grid), pose, self._backward)
        if level in _FINE_LEVELS:
            self._weights *= _line_weights(self.start.one[0], self.start.other[0], self._shared)

    def improved(self, state: _State) -> _State | None:
        """Return the state after one step, or None if no step lowers the cost."""
        change, amounts = self._step(state)
        cost = self._cost(state)
        for share in (1.0, 0.4, 0.1):
            pose, backward = state.pose, self._backward
            if self._level.fits_motion:
                pose = _Pose(
                    pose.motion @ small_motion(share * amounts, self.grid, self._centre),
                    pose.gain * float(np.exp(share * amounts[6].clip(-1, 1))),
                    pose.travel + share * motion_axes(self.grid) @ amounts[:6],
                )
                backward = self._placed(pose)
            if self._cost(trial := self._state(state.field + share * change, pose, backward)) < cost:
                return trial
        return None

    def judged(self, fit: PairFit, state: _State, head: np.ndarray) -> PairFit:
        """Return the fit with the measures of its quality, which are taken in the head."""
        both = head & self._shared
        if both.sum() < 2:
            return fit
        shifts, plane = (
            fit.field.data[..., 1:][both],
            np.column_stack([np.argwhere(both), np.ones(both.sum())]),
        )
        slopes = self._weights * np.gradient(state.one[0] + state.other[0], self.grid.spacing[2], axis=2) / 2
        return replace(
            fit,
            edges=float(np.sqrt(np.mean(slopes[both] ** 2))),
            misfit=self._cost(state) / int(both.sum()),
            agreement=_agreement(state.one[0], state.other[0], self._weights, both, self.grid),
            overlap=float(self._shared[head].mean()),
            peak_mm=float(
                np.percentile(np.abs(shifts - plane @ np.linalg.lstsq(plane, shifts, None)[0]), 99)
            ),
        )

    def _placed(self, pose: _Pose) -> Lines:
        return Lines(pose.gain * values_on(moved(self._second, np.linalg.inv(pose.motion)), self.grid))

    def _state(self, field: np.ndarray, pose: _Pose, backward: Lines) -> _State:
        return _State(field, pose, self._forward.between(field), backward.between(-field))

    def _cost(self, state: _State) -> float:
        misfit, field = self._weights * (state.one[0] - state.other[0]), state.field.ravel()
        travel = state.pose.travel
        return float((misfit**2).sum() + field @ (self._roughness @ field) + self._pull * travel @ travel)

    def _step(self, state: _State) -> tuple[np.ndarray, np.ndarray]:
        """Return the field's change, and the six amounts of motion followed by the gain's logarithm."""
        weights, at_faces = self._weights, state.one[1] + state.other[1]
        misfit = Misfit(
            weights * (state.one[0] - state.other[0]),
            -weights * at_faces[..., :-1],
            weights * at_faces[..., 1:],
            np.zeros((0, *self.grid.shape)),
        )
        if self._level.fits_motion:
            mean = (state.one[0] + state.other[0]) / 2
            slopes = -weights * np.concatenate([motion_slopes(mean, self.grid, self._centre), [mean]])
            pull = self._pull * np.r_[np.ones(6), 0]
            if self._level.stiffness:  # The field holds the shift along its axis.
                slopes[2], pull[2] = 0, 0
            travel = np.r_[state.pose.travel @ motion_axes(self.grid), 0]
            misfit = replace(misfit, by_others=slopes, others=travel, pull=pull)
        if self._level.stiffness:
            return gauss_newton_step(misfit, state.field, self._roughness)
        return np.zeros_like(state.field), -np.linalg.solve(*misfit.equations_of_others())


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
