"""How well the fitted template agrees with the scan, as a whole and place by place."""

from dataclasses import dataclass

import numpy as np

from ...model.geometry.grid import Volume
from .images import blurred, halved, read, template_channels


@dataclass(frozen=True, eq=False)
class Agreement:
    """The fine detail of the anisotropy in the scan and in the template, within the brain.

    The brain's outline takes no part, since any round object can be made to match that.
    """

    sums: Volume  # products of scan and template, the squares of each, the weight, and the template's tissue

    @classmethod
    def of(cls, weighted: Volume, places: np.ndarray) -> "Agreement":
        """``places`` are the template's points for the voxels of the scan's weighted channels."""
        template = read(template_channels(1.0), places).astype(np.float32)
        known = weighted.data[..., 2]
        scan = weighted.data[..., :2] / np.maximum(known, 1e-3)[..., None]
        weight = (
            known * (blurred(Volume(template[..., 1], weighted.grid), 3).data > 0.7) * (scan[..., 1] > 0.3)
        )
        pair = np.stack([scan[..., 0], template[..., 0], np.ones_like(weight)], axis=-1)
        smooth = blurred(Volume(pair * weight[..., None], weighted.grid), 8).data
        ours, theirs = np.moveaxis(pair - smooth / np.maximum(smooth[..., 2:], 1e-6), -1, 0)[:2]
        sums = [weight * ours * theirs, weight * ours**2, weight * theirs**2, weight, template[..., 1]]
        return cls(halved(Volume(np.stack(sums, axis=-1), weighted.grid)))

    @property
    def overall(self) -> float:
        """The correlation over all of the brain that was compared."""
        return float(_correlation(self.sums.data.sum(axis=(0, 1, 2), dtype=float)))

    @property
    def compared_ml(self) -> float:
        """How much of the template was compared."""
        return float(self.sums.data[..., 3].sum(dtype=float) * self.sums.grid.voxel_volume / 1000)

    def local(self) -> Volume:
        """Around each voxel: the correlation, and the share of the tissue that was compared."""
        sums = blurred(self.sums, 8).data
        share = np.minimum(sums[..., 3] / np.maximum(sums[..., 4], 0.05), 1)
        return Volume(np.stack([_correlation(sums), share], axis=-1), self.sums.grid)


def _correlation(sums: np.ndarray) -> np.ndarray:
    return np.asarray(sums[..., 0] / np.sqrt(np.maximum(sums[..., 1] * sums[..., 2], 1e-12)))
