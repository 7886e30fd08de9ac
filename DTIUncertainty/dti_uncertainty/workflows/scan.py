"""The first step of every job on a scan: mask and tensors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.bound.blind_spots import BlindSpots
from ..core.confidence.rated import rated_bootstrap
from ..core.diffusion.fit import TensorFit, fit_tensors
from ..core.diffusion.given import given_tensors
from ..core.diffusion.mask import brain_mask, mean_image
from ..core.diffusion.measures import MAPS, MM2_PER_S, TensorMeasures
from ..core.diffusion.scheme import check_bootstrap, tensor_scheme
from ..core.diffusion.shell import odf_shell
from ..core.threads import Runner
from ..core.tracking.deterministic import deterministic_field
from ..core.tracking.ensemble import Ensemble
from ..core.tracking.fibers import Tracking
from ..core.tracking.methods import Inputs, contrack, probabilistic_field
from ..core.tracking.seeding import seeded_tracking
from ..model.errors import InputError, Notice
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Tract, notices_of
from ..model.geometry.surface import Tumor
from ..model.plans.results import ScanSummary
from ..model.plans.wording import percent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .discretion import Discretion

# Mean diffusivity of a brain's median voxel, in 10⁻³ mm²/s, with room for high b-values and phantoms.
_PLAUSIBLE_MD = (0.1, 4.0)
_MOST_MISSING = 0.02
_NEED_SIGNAL = ("wild-bootstrap", "repetition-bootstrap", "variational-noise", "bayesian", "csd")


@dataclass(frozen=True, eq=False)
class FittedScan:
    """A scan's tensors, and the maps that are made from them when first asked for."""

    name: str
    fit: TensorFit
    baseline: Volume
    notices: tuple[Notice, ...]
    runner: Runner
    dwi: DWI | None = None

    def tracking(self, tract: Tract, settings: Settings, probabilistic: bool = False) -> Tracking:
        """In the scan as measured, or by the settings' probabilistic method."""
        make = probabilistic_field if probabilistic else deterministic_field
        inputs = Inputs(self.dwi, self.fit, settings, self.runner)
        return seeded_tracking(make(inputs), inputs, tract)

    def ensemble(self, tract: Tract, settings: Settings, tumor: Tumor | None = None) -> Ensemble:
        """Every realization of the settings' probabilistic method."""
        if settings.method == "contrack":
            return contrack.ensemble(Inputs(self.dwi, self.fit, settings, self.runner), tract, tumor)
        return rated_bootstrap(self.tracking(tract, settings, probabilistic=True), tumor, self.runner)

    @cached_property
    def measures(self) -> TensorMeasures:
        """FA and the other maps."""
        return TensorMeasures(self.fit, self.runner)

    @cached_property
    def tensors(self) -> Volume:
        """[i, j, k, 6] in mm²/s."""
        return self.fit.volume(self.fit.tensors * np.float32(MM2_PER_S))

    @cached_property
    def blind_spots(self) -> BlindSpots:
        """The places where this scan could not show a tract."""
        return BlindSpots.of(self.fit, self.baseline if self.dwi else None)

    def summary(self) -> ScanSummary:
        """What a plan keeps of the scan."""
        scheme = self.fit.scheme
        images = self.baseline, self.measures.volume("fa"), self.measures.volume("colour_fa"), self.fit.mask
        counts = int(scheme.is_baseline.sum()), scheme.weighted_count
        return ScanSummary(self.name, *counts, scheme.shells, *images)

    def maps(self) -> dict[str, Volume]:
        """Every map of ``MAPS``, then "baseline", "mask" and "tensor" (mm²/s)."""
        maps = {name: self.measures.volume(name) for name in MAPS}
        return maps | {"baseline": self.baseline, "mask": self.fit.mask, "tensor": self.tensors}


def prepare(
    source: DWI | Volume, settings: Settings, runner: Runner, mask: Region | None = None
) -> FittedScan:
    """A scan, fitted as the settings' method needs; or [i, j, k, 6] RAS tensors in mm²/s, as they are."""
    if isinstance(source, DWI):
        of_odfs = odf_shell(source)[1] if settings.method == "csd" else ()
        scan = fit_scan(source, settings, runner, mask, for_bootstrap=settings.method == "wild-bootstrap")
        return replace(scan, notices=scan.notices + of_odfs)
    if settings.method in _NEED_SIGNAL:
        raise InputError(
            f"The method {settings.method} needs the measured signal, which a tensor volume lacks. Give the "
            "diffusion scan, or use the method deterministic."
        )
    fit = given_tensors(source, mask)
    trace = fit.volume(fit.tensors[:, [0, 3, 5]].sum(axis=1))  # like a baseline, it is bright in fluid
    return FittedScan("the tensor volume", fit, trace, notices_of(mask) + _fit_warnings(fit), runner)


def fit_scan(
    dwi: DWI, settings: Settings, runner: Runner, mask: Region | None = None, for_bootstrap: bool = False
) -> FittedScan:
    """Fit the voxels whose centres lie in ``mask``, or in the brain if there is none."""
    scheme = tensor_scheme(dwi)
    notices = dwi.notices + scheme.notices + (check_bootstrap(scheme, dwi.name) if for_bootstrap else ())
    notices += notices_of(mask and Discretion(dwi).region(mask, "mask"))
    runner.progress("Finding the brain", 0, 0)
    baseline = mean_image(dwi, scheme.volumes[scheme.is_baseline])
    voxels = mask.contains(dwi.grid.centres()) if mask else brain_mask(dwi, scheme, baseline)
    if mask and not voxels.any():
        raise InputError(f"The mask '{mask.name}' holds no voxel of {dwi.name}. Use a mask of this scan.")
    fit = fit_tensors(dwi, scheme, voxels, settings.fit_method, runner, for_bootstrap)
    if fit.failed_share > 0.99:
        raise InputError(f"{dwi.name} has too few positive values to fit tensors. Convert the series again.")
    return FittedScan(dwi.name, fit, Volume(baseline, dwi.grid), notices + _fit_warnings(fit), runner, dwi)


def _fit_warnings(fit: TensorFit) -> tuple[Notice, ...]:
    found = []
    if len(blank := fit.scheme.volumes[fit.missing_shares > _MOST_MISSING + fit.failed_share]):
        message = (
            f"Volumes {blank.tolist()} (counted from 0) are zero or not a number in up to "
            f"{percent(fit.missing_shares.max())} of the brain. Those values were left out of the fit."
        )
        found.append(Notice("values-missing", message))
    if fit.failed_share > _MOST_MISSING:
        message = f"No tensor could be fitted in {percent(fit.failed_share)} of the mask. Fibers stop there."
        found.append(Notice("voxels-not-fitted", message))
    diffusivity = float(np.median(fit.tensors[:, [0, 3, 5]].mean(axis=1)))
    if not _PLAUSIBLE_MD[0] <= diffusivity <= _PLAUSIBLE_MD[1]:
        message = (
            f"The typical mean diffusivity is {diffusivity * MM2_PER_S:.2g} mm²/s, and a brain's is near "
            "0.0008. Check that the b-values are in s/mm² and belong to these volumes."
        )
        found.append(Notice("diffusivity-implausible", message))
    return tuple(found)
