"""How well the fitted template agrees with the scan, as a whole and place by place."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.geometry.grid import Volume
from ..diffusion.mask import LEAST_BRAIN_ML
from .images import blurred, halved, read, template_channels
from .warp import unshifted

# The limits are model-chosen.
_LEAST_LENGTH_MM = 115.0
_LEAST_OVERALL, _LEAST_LOCAL, _GOOD_LOCAL = 0.45, 0.25, 0.7  # correlations
_MOST_UNLIKE = 0.2  # the share of the brain that may be under the least local correlation
_LANDMARKS = {
    "the midbrain": (0, -21, -13),
    "the left internal capsule": (-22, -14, 10),
    "the right internal capsule": (22, -14, 10),
}
# The error where all agrees, and what is added where nothing does and where nothing was compared.
_BEST_MM, _UNLIKE_MM, _UNSEEN_MM = 2.0, 6.0, 3.0


def size_doubt(brain: Volume) -> str:
    """Return why this mask is too small to fit a brain to, or an empty string."""
    brain_ml = brain.data.sum() * brain.grid.voxel_volume / 1000
    if brain_ml < LEAST_BRAIN_ML:
        return f"the scan shows {brain_ml:.0f} ml of tissue, which is too little of a brain"
    length_mm = (brain.grid.spacing * brain.cropped().grid.shape).max()
    if length_mm < _LEAST_LENGTH_MM:
        return f"the tissue in the scan spans {length_mm:.0f} mm, which is too little of a brain"
    return ""


@dataclass(frozen=True, eq=False)
class Agreement:
    """The fine detail of the anisotropy in the scan and in the template, within the brain.

    The brain's outline takes no part, since any round object can be made to match that. The channels of
    ``sums`` are the product of scan and template, the square of each, and three masks: the template's brain,
    the part of it that the scan shows, and the part where the scan shows tissue.
    """

    sums: Volume

    @classmethod
    def of(cls, weighted: Volume, places: np.ndarray) -> "Agreement":
        """Return the agreement of a scan's weighted channels with the template at these points."""
        template = read(template_channels(1.0), places).astype(np.float32)
        inner = blurred(Volume(template[..., 1], weighted.grid), 3).data > 0.7
        scan = weighted.data[..., :2] / np.maximum(weighted.data[..., 2:], 1e-3)
        shown = inner * weighted.data[..., 2]
        weight = shown * (scan[..., 1] > 0.3)
        pair = np.stack([scan[..., 0], template[..., 0], np.ones_like(weight)], axis=-1)
        smooth = blurred(Volume(pair * weight[..., None], weighted.grid), 8).data
        ours, theirs = np.moveaxis(pair - smooth / np.maximum(smooth[..., 2:], 1e-6), -1, 0)[:2]
        sums = [weight * ours * theirs, weight * ours**2, weight * theirs**2, inner, shown, weight]
        return cls(halved(Volume(np.stack(sums, axis=-1), weighted.grid)))

    @property
    def overall(self) -> float:
        """The correlation over all of the brain that was compared."""
        return float(_correlation(self.sums.data.sum(axis=(0, 1, 2), dtype=float)))

    @cached_property
    def local(self) -> Volume:
        """Around each voxel: the correlation, lowered where tissue is missing, and the share shown."""
        sums = blurred(self.sums, 8).data
        inner, shown, tissue = np.moveaxis(sums[..., 3:], -1, 0)
        correlation = _correlation(sums) * np.minimum(1.2 * tissue / np.maximum(shown, 1e-6), 1)
        return Volume(np.stack([correlation, shown / np.maximum(inner, 0.05)], axis=-1), self.sums.grid)

    def errors(self) -> Volume:
        """Return the estimated error in mm, as [i, j, k, 1]."""
        correlation, shown = np.moveaxis(self.local.data, -1, 0)
        unlike = np.clip(1 - correlation / _GOOD_LOCAL, 0, 1)
        errors = _BEST_MM + _UNLIKE_MM * unlike * shown + _UNSEEN_MM * (1 - shown)
        return Volume(errors[..., None], self.sums.grid)

    def doubt(self, shifts: Volume) -> str:
        """Return why the fit must not be used, or an empty string."""
        if self.overall < _LEAST_OVERALL:
            return "the scan's white matter does not match the template of a brain"
        shown = self.sums.data[..., 4]
        unlike = shown[self.local.data[..., 0] < _LEAST_LOCAL].sum() / shown.sum()
        if unlike > _MOST_UNLIKE:
            return f"{unlike:.0%} of the scanned brain does not match the template"
        for name, place in _LANDMARKS.items():
            correlation, share = read(self.local, unshifted(shifts, np.array(place, float)))
            if share > 0.6 and correlation < _LEAST_LOCAL:
                return f"{name} does not match the template"
        return ""


def _correlation(sums: np.ndarray) -> np.ndarray:
    return np.asarray(sums[..., 0] / np.sqrt(np.maximum(sums[..., 1] * sums[..., 2], 1e-12)))
