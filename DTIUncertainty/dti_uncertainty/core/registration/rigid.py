"""Rigid registration by mutual information, from coarse to fine and from several starts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.geometry.grid import Grid, Volume, transform_points
from ..threads import Runner
from .edges import Agreement, EdgeSearch, agreement_nearby, window_of
from .images import blurred, centre_of_mass, levelled, moved, resampled, rigid_matrix, unshaded
from .masks import interior, without_scalp

STAGE = "Registering to the anatomy"

_SEARCH_MM = 6.0
_SEARCH_TURNS = ((0, 0, 0), (20, 0, 0), (-20, 0, 0), (0, 0, 20), (0, 0, -20), (0, 20, 0), (0, -20, 0))
_SEARCH_STARTS = 2
_HOPS = [
    (sign * np.array(shift), sign * np.array(turn))
    for shift, turn in (((0, 15, 0), (0, 0, 0)), ((0, 0, 15), (0, 0, 0)), ((0, 0, 0), (15, 0, 0)))
    for sign in (1, -1)
]
_JUDGING_MM, _RIVAL_MM, _RIVAL_REACH_MM = 3.0, 9.0, 12.0
_LEVELLING_MM = 5.0
_RIM_MM, _COARSE_DEPTH_MM, _JUDGING_DEPTH_MM, _SEARCH_DEPTH_MM = 3.5, 9.0, 12.0, 20.0
_SAMPLING_SEED = 1
_LEVER_MM = 50.0  # a turn counts as much as it moves a point this far from the centre


@dataclass(frozen=True)
class _Level:
    resolution_mm: float
    samples: int
    bins: int
    first_step_mm: float
    last_step_mm: float
    iterations: int


_COARSE = _Level(6.0, 4_000, 20, 4.0, 0.2, 60)
_MIDDLE = _Level(3.5, 10_000, 32, 1.5, 0.05, 50)
_FINE = _Level(2.0, 50_000, 40, 0.4, 0.01, 40)


@dataclass(frozen=True, eq=False)
class Match:
    """``matrix`` takes the scan to the anatomy.

    ``agreement`` is the correlation of their edges deep in the brain, ``rival`` the highest one a little way
    off, and ``mirrored`` the one that is reached with left and right swapped.
    ``overlap`` is the share of the brain that the anatomy covers.
    """

    matrix: np.ndarray
    agreement: float
    rival: float
    mirrored: float
    overlap: float


def match(scan: Volume, brain: Volume, anatomy: Volume, runner: Runner) -> Match | None:
    """Return the scan's best rigid match to the anatomy, both in grey levels; None if they never overlap."""
    runner.progress(STAGE, 0, 0)
    even_scan, even_anatomy = (unshaded(blurred(image, _MIDDLE.resolution_mm)) for image in (scan, anatomy))
    brain = without_scalp(even_scan, brain)
    # Any two heads agree at the brain's surface, which is also the most distorted, so it is not judged.
    window, centre = window_of(interior(brain, _JUDGING_DEPTH_MM), _JUDGING_MM), centre_of_mass(brain)
    if not window.data.any():
        return None
    rough_scan, rough_anatomy = (blurred(image, _COARSE.resolution_mm) for image in (even_scan, even_anatomy))
    coarse = _Fitter(rough_scan, interior(brain, _COARSE_DEPTH_MM), rough_anatomy, _COARSE)
    middle = _Fitter(even_scan, interior(brain, _RIM_MM), even_anatomy, _MIDDLE)

    def scores(matrix: np.ndarray, reach_mm: float = 0) -> Agreement:
        return agreement_nearby(even_scan, window, moved(even_anatomy, np.linalg.inv(matrix)), reach_mm)

    def best_from(starts: list[np.ndarray]) -> np.ndarray | None:
        fits = _distinct([fit for fit in runner.map(STAGE, coarse.fit, starts) if fit is not None], centre)
        agreements = [each.unshifted for each in runner.map(STAGE, scores, fits)]
        return fits[int(np.argmax(agreements))] if fits else None

    best = best_from(list(_starts(rough_scan, brain, rough_anatomy, runner)))
    if best is not None:  # A head is so round that a false optimum often lies beside the true one.
        best = best_from([best, *(best @ rigid_matrix(*hop, centre) for hop in _HOPS)])
    if best is None:
        return None
    reflected = best @ _mirror(rough_scan, brain)
    reflected = max(
        (start for start in (reflected, coarse.fit(reflected)) if start is not None),
        key=lambda start: scores(start).unshifted,
    )
    best, swapped = runner.map(STAGE, middle.fit, [best, reflected])
    if best is not None:
        [best] = runner.map(STAGE, lambda start: _refined(scan, brain, anatomy, start), [best])
    if best is None:
        return None
    nearby = scores(best, _RIVAL_REACH_MM)
    covered = anatomy.grid.contains(transform_points(best, brain.grid.to_ras(np.argwhere(brain.data))))
    mirrored = 0.0 if swapped is None else scores(swapped).unshifted
    return Match(best, nearby.unshifted, nearby.rival(_RIVAL_MM), mirrored, float(covered.mean()))


def _mirror(scan: Volume, brain: Volume) -> np.ndarray:
    """The matrix that swaps the scanned brain's hemispheres."""
    axes = scan.grid.affine[:3, :3] / scan.grid.spacing
    across = axes[:, np.abs(axes[0]).argmax()]
    flip = np.eye(4)
    flip[:3] -= 2 * np.outer(across, [*across, -across @ centre_of_mass(brain)])
    fitted = _Fitter(scan, brain, scan, _COARSE).fit(flip)
    return flip if fitted is None else fitted


def _distinct(matrices: list[np.ndarray], centre: np.ndarray) -> list[np.ndarray]:
    """Return the matrices, less those that put the brain within half a coarse voxel of an earlier one."""
    places = [transform_points(matrix, centre + _LEVER_MM * np.eye(3)) for matrix in matrices]
    return [
        matrix
        for n, matrix in enumerate(matrices)
        if all(np.abs(places[n] - earlier).max() > _COARSE.resolution_mm / 2 for earlier in places[:n])
    ]


def _refined(scan: Volume, brain: Volume, anatomy: Volume, start: np.ndarray) -> np.ndarray | None:
    """Return the start refined without the brain's rim, where contrasts differ most, or the coils' bias."""
    core = interior(brain, _RIM_MM)
    placed = moved(core, start)
    around = anatomy.within(placed.cropped(padding=4).grid.bounds())
    scan, around = blurred(scan, _FINE.resolution_mm), blurred(around, _FINE.resolution_mm)
    return _Fitter(
        levelled(scan, core, _LEVELLING_MM), core, levelled(around, placed, _LEVELLING_MM), _FINE
    ).fit(start)


def _starts(scan: Volume, brain: Volume, anatomy: Volume, runner: Runner) -> Iterator[np.ndarray]:
    """By the headers, by the centres of mass, and where edges agree best, which also places a slab.

    The brain's surface can be taken for the anatomy's scalp, so the deep brain is also looked for alone.
    """
    centre = centre_of_mass(brain)
    yield np.eye(4)
    yield rigid_matrix(centre_of_mass(anatomy) - centre, (0, 0, 0))
    turns = [rigid_matrix((0, 0, 0), turn, centre) for turn in _SEARCH_TURNS]
    whole, deep = (
        [(turn, window_of(moved(part, turn), _SEARCH_MM)) for turn in turns]
        for part in (brain, interior(brain, _SEARCH_DEPTH_MM))
    )
    size = _SEARCH_MM * np.max([window.grid.shape for _, window in whole + deep], axis=0)
    low, high = anatomy.grid.bounds()
    border = np.maximum(size / 4, size - (high - low))
    search = EdgeSearch(anatomy, Grid.covering(low - border, high + border, _SEARCH_MM))
    for trials in (whole, deep):
        places = list(
            runner.map(STAGE, lambda trial: search.agreement(moved(scan, trial[0]), trial[1]), trials)
        )
        for n in np.argsort([-each.best for each in places], kind="stable")[:_SEARCH_STARTS]:
            yield rigid_matrix(places[n].shift(), (0, 0, 0)) @ turns[n]


class _Fitter:
    """Optimizes the match at one resolution. ITK's physical space is RAS here."""

    def __init__(self, scan: Volume, brain: Volume, anatomy: Volume, level: _Level) -> None:
        self.scan, self.anatomy, self._level = scan, anatomy, level
        self._mask = Volume((resampled(brain, self.scan.grid) > 0.5).astype(np.uint8), self.scan.grid)
        self._centre = centre_of_mass(brain)

    def fit(self, start: np.ndarray) -> np.ndarray | None:
        """The nearest optimum, or None if the images part on the way."""
        import SimpleITK as sitk

        level, motion = self._level, sitk.Euler3DTransform()
        motion.SetCenter(self._centre.tolist())
        method = sitk.ImageRegistrationMethod()
        # Sums that are shared among threads would make the result depend on their number.
        method.SetNumberOfThreads(1)
        method.SetNumberOfWorkUnits(1)
        method.SetMetricAsMattesMutualInformation(level.bins)
        method.SetMetricFixedMask(_itk_image(self._mask))
        method.SetMetricSamplingStrategy(method.RANDOM)
        share = min(level.samples / max(int(self._mask.data.sum()), 1), 1.0)
        method.SetMetricSamplingPercentage(share, _SAMPLING_SEED)
        method.MetricUseFixedImageGradientFilterOff()
        method.MetricUseMovingImageGradientFilterOff()
        method.SetInterpolator(sitk.sitkLinear)
        method.SetOptimizerAsRegularStepGradientDescent(
            level.first_step_mm, level.last_step_mm, level.iterations, 0.6, 1e-12
        )
        method.SetInitialTransform(motion, inPlace=True)
        method.SetOptimizerScales([_LEVER_MM**2] * 3 + [1.0] * 3)
        try:
            method.Execute(_itk_image(self.scan), _itk_image(moved(self.anatomy, np.linalg.inv(start))))
        except RuntimeError:
            return None
        step = np.eye(4)
        step[:3, :3] = np.reshape(motion.GetMatrix(), (3, 3))
        step[:3, 3] = motion.TransformPoint((0.0, 0.0, 0.0))
        return np.asarray(start @ step) if np.isfinite(step).all() else None


def _itk_image(volume: Volume) -> Any:
    import SimpleITK as sitk

    image, grid = sitk.GetImageFromArray(np.ascontiguousarray(volume.data.T)), volume.grid
    image.SetSpacing(grid.spacing.tolist())
    image.SetDirection((grid.affine[:3, :3] / grid.spacing).ravel().tolist())
    image.SetOrigin(grid.affine[:3, 3].tolist())
    return image
