"""The step that finds the brain."""

from dataclasses import dataclass

from ...core.diffusion.given import given_tensors
from ...core.diffusion.mask import brain_mask, mean_image
from ...core.diffusion.scheme import tensor_scheme
from ...core.threads import Runner
from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.geometry.region import Region
from ...model.scans.dwi import DWI
from .step import Source, step


@dataclass(frozen=True, eq=False)
class Brain:
    """A scan's mean baseline, and the mask of the voxels that count."""

    baseline: Volume
    mask: Volume


@step(makes="brain")
def find_brain(source: Source, mask: Region | None, runner: Runner) -> Brain:
    """Return the baseline with the voxels whose centres lie in ``mask``, or in the brain if there is none."""
    if not isinstance(source, DWI):
        fit = given_tensors(source, mask)
        trace = fit.volume(fit.tensors[:, [0, 3, 5]].sum(axis=1))  # like a baseline, it is bright in fluid
        return Brain(trace, fit.mask)
    runner.progress("Finding the brain", 0, 0)
    scheme = tensor_scheme(source)
    baseline = mean_image(source, scheme.volumes[scheme.is_baseline])
    voxels = mask.contains(source.grid.centres()) if mask else brain_mask(source, scheme, baseline)
    if mask and not voxels.any():
        raise InputError(f"The mask '{mask.name}' holds no voxel of {source.name}. Use a mask of this scan.")
    return Brain(Volume(baseline, source.grid), Volume(voxels, source.grid))
