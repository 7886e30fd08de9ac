"""What the correction of a scan found and did. Volumes and slices count from 0."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..errors import Notice
from ..geometry.grid import Volume
from .dwi import DWI


@dataclass(frozen=True, eq=False)
class Motion:
    """Where each volume shows the head, in the scan's own space.

    What the first baseline shows at the RAS point x, volume v shows at ``eddy[v] @ poses[v] @ x``.
    """

    poses: np.ndarray  # (volumes, 4, 4), rigid
    eddy: np.ndarray  # (volumes, 4, 4): scale and shear along the phase-encoding axis
    shift_mm: np.ndarray  # per volume, the root mean square of what both do to the brain
    error_mm: np.ndarray  # per volume, the standard error of that
    applied: bool  # False for a scan that is still, or whose correction was dropped
    phase_axis: int | None = None  # the voxel axis of the eddy currents, if any showed
    dropouts: tuple[tuple[int, int], ...] = ()  # volume and slice, as acquired, that resampling leaves out
    slice_axis: int = 2
    warnings: tuple[Notice, ...] = ()

    @property
    def turn_degrees(self) -> np.ndarray:
        """The angle by which the head is turned in each volume."""
        cosines = (np.trace(self.poses[:, :3, :3], axis1=1, axis2=2) - 1) / 2
        return np.asarray(np.degrees(np.arccos(cosines.clip(-1, 1))))

    @property
    def remaining_mm(self) -> float:
        """The root mean square error that the correction leaves in the volumes' places; 0 if still."""
        left = self.error_mm if self.applied else self.shift_mm if self.warnings else np.zeros(1)
        return float(np.sqrt(np.mean(left**2)))


@dataclass(frozen=True, eq=False)
class Distortion:
    """A displacement along the phase-encoding axis. Both volumes are float32, on the scan's grid.

    What truly lies at a voxel, the first baseline shows ``shift_mm`` farther along the voxel axis ``axis``.
    """

    axis: int
    shift_mm: Volume
    error_mm: Volume  # by how much the shift may be wrong there
    source: str  # "reverse" or "anatomy"


@dataclass(frozen=True, eq=False)
class DistortionEstimate:
    """A distortion, or None where none was sought or it failed, and what the user must know of that."""

    distortion: Distortion | None = None
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Correction:
    """All that was done to a scan. In a plan, the volumes lie in the plan's space."""

    motion: Motion | None = None  # None where it cannot be told
    distortion: Distortion | None = None
    before: Volume | None = None  # the first baseline as it came, if a distortion was undone
    warnings: tuple[Notice, ...] = ()
    shift_at_tumor_mm: float | None = None  # in a plan: the most that the distortion moved the tumor's place

    @property
    def resamples(self) -> bool:
        """Whether the scan's values change."""
        return bool(self.distortion or (self.motion and self.motion.applied))

    @property
    def dropouts(self) -> tuple[tuple[int, int], ...]:
        """The volume and slice, as acquired, of each dropped slice that the resampling left out."""
        return self.motion.dropouts if self.motion and self.resamples else ()

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as plain values for JSON."""
        motion, distortion = self.motion, self.distortion
        return {
            "motion": motion
            and {
                "applied": motion.applied,
                "phase_axis": motion.phase_axis,
                "remaining_mm": round(motion.remaining_mm, 3),
                "shift_mm": motion.shift_mm.round(3).tolist(),
                "turn_degrees": motion.turn_degrees.round(3).tolist(),
                "poses": motion.poses.round(6).tolist(),
                "eddy": motion.eddy.round(6).tolist(),
            },
            "slices_left_out": [{"volume": volume, "slice": place} for volume, place in self.dropouts],
            "distortion": distortion
            and {
                "source": distortion.source,
                "axis": distortion.axis,
                "shift_at_tumor_mm": self.shift_at_tumor_mm and round(self.shift_at_tumor_mm, 3),
            },
            "warnings": [asdict(notice) for notice in self.warnings],
        }


@dataclass(frozen=True, eq=False)
class CorrectedScan:
    """A corrected scan, and what was done to it."""

    dwi: DWI
    correction: Correction
