"""Fitting the template to a scan."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ...model.geometry.grid import Volume, transform_points
from ...model.geometry.surface import Tumor
from ..diffusion.fit import TensorFit
from ..threads import Runner
from .affine import fit_affine
from .checks import Agreement, size_doubt
from .images import Samples, blurred, halved, read, scan_channels, template_channels
from .push import FULL_PUSH, Push, masses_of
from .warp import GRID, Warp, shifted, unfolded, unshifted

_STAGE = "Fitting the brain template"
_SHARES = (0.0, 0.75)
_COST_OF_PUSH = 0.04  # so that a tie goes to no push, which leaves both places open
_LEAST_PUSHING_RADIUS_MM = 10.0  # the push of a smaller mass cannot be seen beyond its margin
_UNKNOWN_MM = 20.0


@dataclass(frozen=True, eq=False)
class TemplateFit:
    """The map between a scan's RAS millimetres and those of ICBM152 2009a, which holds outside the scan too.

    ``doubt`` is empty, or a clause that says why the map must not be used. ``brain`` is a tight mask on
    the scan's grid. ``agreement`` is the correlation of the anisotropy's fine detail with the template's.
    """

    brain: Volume
    doubt: str = ""
    agreement: float = 0.0
    matrix: np.ndarray = field(default_factory=lambda: np.eye(4))
    push: Push = field(default_factory=Push)
    shifts: Volume | None = None
    errors: Volume | None = None

    def to_template(self, points: ArrayLike) -> np.ndarray:
        """Return the template's place for each (..., 3) point of the patient."""
        aligned = self._aligned(points)
        return shifted(self.shifts, aligned) if self.shifts else aligned

    def to_patient(self, points: ArrayLike) -> np.ndarray:
        """Return the patient's place for (..., 3) template points, with the push that the scan shows."""
        places = np.asarray(points, float)
        aligned = unshifted(self.shifts, places) if self.shifts else places
        return self.push.apply(transform_points(np.linalg.inv(self.matrix), aligned))

    def pushed(self, points: ArrayLike) -> np.ndarray:
        """Return where points from ``to_patient`` lie if all of the tumor is new mass that pushes."""
        return replace(self.push, share=FULL_PUSH).apply(self.push.undo(np.asarray(points, float)))

    def error_mm(self, points: ArrayLike) -> np.ndarray:
        """Return how far off the better of ``to_patient`` and ``pushed`` may be at the patient's points."""
        if self.errors is None:
            return np.full(np.shape(points)[:-1], _UNKNOWN_MM)
        push_mm = np.linalg.norm(self.pushed(points) - self.push.undo(np.asarray(points, float)), axis=-1)
        return np.asarray(np.hypot(read(self.errors, self._aligned(points))[..., 0], push_mm / 2))

    def _aligned(self, points: ArrayLike) -> np.ndarray:
        return transform_points(self.matrix, self.push.undo(np.asarray(points, float)))


def fit_template(fit: TensorFit, baseline: Volume, tumor: Tumor | None, runner: Runner) -> TemplateFit:
    """Return an affine map, the tumor's push and a smooth warp, fitted and checked. Nothing is random."""
    runner.progress(_STAGE, 0, 0)
    channels, brain = scan_channels(fit, baseline, tumor)
    if doubt := size_doubt(brain):
        return TemplateFit(brain, doubt)
    [matrix] = runner.map(_STAGE, lambda scan: fit_affine(scan, brain), [channels])
    masses = masses_of(tumor)
    largest_mm = max((1 / np.cbrt(abs(np.linalg.det(mass.to_ball))) for mass in masses), default=0)
    shares = _SHARES if largest_mm > _LEAST_PUSHING_RADIUS_MM else _SHARES[:1]
    starts = [TemplateFit(brain, matrix=matrix, push=Push(masses, share)) for share in shares]
    trials = runner.map(_STAGE, lambda start: _Trial.of(start, channels), starts)
    best = min(trials, key=lambda trial: trial.warp.cost + _COST_OF_PUSH * trial.start.push.share)
    [result] = runner.map(_STAGE, _Trial.finished, [best])
    return result


@dataclass(frozen=True, eq=False)
class _Trial:
    """The scan's channels under one affine map and push, and the coarse warp that fits them."""

    start: TemplateFit
    weighted: Volume
    warp: Warp

    @classmethod
    def of(cls, start: TemplateFit, channels: Volume) -> "_Trial":
        places = start.to_patient(GRID.centres())
        weighted = Volume(read(channels, places).astype(np.float32), GRID)
        coarse = halved(weighted)
        warp = Warp.none().fitted(Samples.of(coarse, 2.5), coarse.grid, template_channels(3.0), 20)
        return cls(start, weighted, warp)

    def finished(self) -> TemplateFit:
        centres = GRID.centres()
        levelled = _levelled(self.weighted, centres + self.warp.shifts().data)
        shifts = unfolded(
            self.warp.fitted(Samples.of(levelled, 1.2), GRID, template_channels(1.0), 30).shifts()
        )
        check = Agreement.of(self.weighted, centres + shifts.data)
        return replace(
            self.start,
            doubt=check.doubt(shifts),
            agreement=check.overall,
            shifts=shifts,
            errors=check.errors(),
        )


def _levelled(weighted: Volume, places: np.ndarray) -> Volume:
    """Return the channels, with the anisotropy scaled to the template's level in each neighbourhood."""
    expected = read(template_channels(1.0), places).astype(np.float32)
    both = expected[..., 1] * weighted.data[..., 1]
    pair = np.stack([expected[..., 0] * weighted.data[..., 2], weighted.data[..., 0]], axis=-1)
    levels = read(blurred(halved(Volume(pair * both[..., None], GRID)), 10), GRID.centres()) + 0.02
    data = weighted.data.copy()
    data[..., 0] *= np.clip(levels[..., 0] / levels[..., 1], 0.5, 2)
    return Volume(data, GRID)
