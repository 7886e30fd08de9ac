"""What a tracking method says about itself."""

from dataclasses import dataclass

from ..errors import Notice


@dataclass(frozen=True)
class Method:
    """A tracking method's name, needs and offers. Other code asks these fields and never compares names."""

    name: str
    """As in ``--method`` and in stored settings. The method's own settings are in the group of this name."""
    words: str
    """As it reads within a sentence."""

    needs_signal: bool = False
    """It cannot work on a tensor volume."""
    needs_residuals: bool = False
    """The tensor fit must keep its residuals, which takes enough gradient directions."""

    has_realizations: bool = False
    """It is probabilistic, and has a file of its name in ``core/tracking/methods``."""
    resamples_tensors: bool = False
    """Each realization is a field of tensors, so it gives cones and maps of uncertainty."""
    gives_bound: bool = False
    """The lower bound was validated with it."""
    follows_peaks: bool = False
    """It follows the peaks of ODFs and stops by their amplitude, so the rules on tensors have no say."""
    keeps_best_paths: bool = False
    """It scores paths from an evenly seeded region and keeps the best, which run in the tract's core."""
    warnings: tuple[Notice, ...] = ()
    """What a reader must know about every result of it."""

    # How a method without realizations steps.
    uses_integrator: bool = False
    """It steps along the main eigenvector, by the integrator of the settings."""
    steps_by_voxel: bool = False
    """It crosses each voxel from face to face along that voxel's own tensor, so its steps vary in length."""
    deflects: bool = False
    """The whole tensor deflects the incoming direction."""
    blends_eigenvector: bool = False
    """The deflected direction gives way to the main eigenvector as far as the tensor is linear."""
