"""Fitting the template to a scan."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ...model.geometry.grid import Volume, transform_points
from ...model.geometry.surface import Tumor
from ..diffusion.fit import TensorFit
from ..threads import Runner
from .affine import fit_affine
from .checks import Agreement
from .images import Samples, blurred, halved, read, scan_channels, template_channels
from .push import FULL_PUSH, Push, masses_of
from .warp import GRID, Warp, shifted, unfolded, unshifted

_STAGE = "Fitting the brain template"
_SHARES = (0.0, 0.4, 0.8)
_LEAST_BRAIN_ML = 400.0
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
        """The template's place for each (..., 3) point of the patient."""
        aligned = self._aligned(points)
        return shifted(self.shifts, aligned) if self.shifts else aligned

    def to_patient(self, points: ArrayLike) -> np.ndarray:
        """The patient's place for each (..., 3) point of the template, with the push that the scan shows."""
        places = np.asarray(points, float)
        aligned = unshifted(self.shifts, places) if self.shifts else places
        return self.push.apply(transform_points(np.linalg.inv(self.matrix), aligned))

    def pushed(self, points: ArrayLike) -> np.ndarray:
        """Where points from ``to_patient`` lie if all of the tumor is new mass, which pushed them aside."""
        return replace(self.push, share=FULL_PUSH).apply(self.push.undo(np.asarray(points, float)))

    def error_mm(self, points: ArrayLike) -> np.ndarray:
        """An estimate of how far off the map is at each (..., 3) point of the patient."""
        if self.errors is None:
            return np.full(np.shape(points)[:-1], _UNKNOWN_MM)
        open_push = np.linalg.norm(self.pushed(points) - points, axis=-1)
        return np.asarray(np.hypot(read(self.errors, self._aligned(points))[..., 0], open_push / 2))

    def _aligned(self, points: ArrayLike) -> np.ndarray:
        return transform_points(self.matrix, self.push.undo(np.asarray(points, float)))


def fit_template(fit: TensorFit, baseline: Volume, tumor: Tumor | None, runner: Runner) -> TemplateFit:
    """Fit an affine map, the tumor's push and a smooth warp, and check them. No random number is used."""
    runner.progress(_STAGE, 0, 0)
    channels, brain = scan_channels(fit, baseline, tumor)
    brain_ml = brain.data.sum() * brain.grid.voxel_volume / 1000
    if brain_ml < _LEAST_BRAIN_ML:
        return TemplateFit(brain, f"the scan shows {brain_ml:.0f} ml of tissue, too little for a brain")
    result = TemplateFit(brain, matrix=fit_affine(channels, brain), push=Push(masses_of(tumor)))
    runner.progress(_STAGE, 0, 0)
    trials = []
    for share in _SHARES if tumor else _SHARES[:1]:
        trial = replace(result, push=replace(result.push, share=share))
        weighted = Volume(read(channels, trial.to_patient(GRID.centres())).astype(np.float32), GRID)
        coarse = halved(weighted)
        warp = Warp.none().fitted(Samples.of(coarse, 2.5), coarse.grid, template_channels(3.0), 20)
        trials.append((warp, trial, weighted))
    warp, result, weighted = min(trials, key=lambda trial: trial[0].cost)
    runner.progress(_STAGE, 0, 0)
    levelled = _levelled(weighted, GRID.centres() + warp.shifts().data)
    warp = warp.fitted(Samples.of(levelled, 1.2), GRID, template_channels(1.0), 30)
    shifts = unfolded(warp.shifts())
    agreement = Agreement.of(weighted, GRID.centres() + shifts.data)
    local = agreement.local()
    errors = (
        2
        + 8 * np.clip(0.7 - local.data[..., :1], 0, 0.7) * local.data[..., 1:]
        + 3 * (1 - local.data[..., 1:])
    )
    doubt = "" if agreement.overall > 0.45 else "the scan's white matter does not look like a brain's"
    return replace(
        result, doubt=doubt, agreement=agreement.overall, shifts=shifts, errors=Volume(errors, local.grid)
    )


def _levelled(weighted: Volume, places: np.ndarray) -> Volume:
    """The channels, with the anisotropy scaled to the template's level in each neighbourhood."""
    expected = read(template_channels(1.0), places).astype(np.float32)
    both = expected[..., 1] * weighted.data[..., 1]
    pair = np.stack([expected[..., 0] * weighted.data[..., 2], weighted.data[..., 0]], axis=-1)
    levels = read(blurred(halved(Volume(pair * both[..., None], GRID)), 10), GRID.centres()) + 0.02
    data = weighted.data.copy()
    data[..., 0] *= np.clip(levels[..., 0] / levels[..., 1], 0.5, 2)
    return Volume(data, GRID)
