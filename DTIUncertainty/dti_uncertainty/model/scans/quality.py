"""What the check of a scan found."""

from dataclasses import asdict, dataclass
from typing import Any

from ..errors import Notice
from ..plans.wording import counted
from .dwi import BASELINE_MAX_B

FORMAT = 1


@dataclass(frozen=True)
class ScanCheck:
    """The findings of a scan's check, None where it cannot show them. Volumes and slices count from 0."""

    name: str
    shape: tuple[int, ...]
    voxel_mm: tuple[float, ...]
    baselines: int
    shells: tuple[tuple[float, int], ...]  # each one's b-value and number of volumes
    tensor_shells: tuple[float, ...]
    baseline_max_b: float = BASELINE_MAX_B
    snr: float | None = None  # of one baseline image, in the more anisotropic tissue
    gradient_table: str = "inconclusive"  # or "consistent", or "suspect"
    repair: str = ""  # of a suspect table, as ``gradients.repaired`` takes it
    other_repairs: tuple[str, ...] = ()  # those that fit nearly as well
    dropouts: tuple[tuple[int, int], ...] | None = None  # volume and slice
    slice_axis: int = 2  # the voxel axis that those slices are counted along
    motion_mm: float | None = None  # of the volume that lies farthest from the others
    moved_volumes: tuple[int, ...] = ()
    fine_noise: tuple[float, ...] | None = None  # along each voxel axis; 1 for white noise
    weakest_pattern: float | None = None  # across the volumes; 1 for noise that is independent between them
    processing: str | None = None  # "none", "denoised" or "interpolated"
    warnings: tuple[Notice, ...] = ()
    least_turn_degrees: float | None = None  # of the table, that was looked for; None if turns were not
    misfit_volumes: tuple[int, ...] | None = None  # those that do not fit their direction or b-value
    gain_volumes: tuple[int, ...] | None = None  # those that are brighter or darker throughout

    def rows(self) -> list[tuple[str, str]]:
        """Label and plain text, for console, panel and report."""
        sizes = " × ".join(f"{size:.3g}" for size in self.voxel_mm)
        shells = ", ".join(f"{count} at b = {b:g}" for b, count in self.shells) + " s/mm²"
        if len(self.tensor_shells) < len(self.shells):
            shells += "; the tensor uses b = " + ", ".join(f"{b:g}" for b in self.tensor_shells)
        least = self.least_turn_degrees
        tried = "flip or swap" if least is None else f"flip, swap or turn over {least:g}°"
        table = {
            "consistent": f"no {tried} fits the fibers clearly better",
            "suspect": f"suspect; the likely repair is {self.repair}"
            + (", but others fit nearly as well" if self.other_repairs else ""),
            "inconclusive": "inconclusive on flips, swaps and turns; check the colours of the direction map",
        }
        if self.misfit_volumes or self.gain_volumes:
            table["inconclusive"] = "inconclusive on flips, swaps and turns until the faults below are mended"
        processing = {None: _UNKNOWN, "none": "no sign"}.get(self.processing, f"seems {self.processing}")
        return [
            ("Voxels", f"{' × '.join(map(str, self.shape))}, of {sizes} mm"),
            ("Baselines", f"{self.baselines} (b ≤ {self.baseline_max_b:g} s/mm²)"),
            ("Weighted volumes", shells),
            ("SNR", _UNKNOWN if self.snr is None else f"{self.snr:.0f} at baseline"),
            ("Gradient table", table[self.gradient_table]),
            ("Table rows", _volumes_text(self.misfit_volumes, "at odds with the table")),
            ("Gain", _volumes_text(self.gain_volumes, "brighter or darker than predicted")),
            ("Slice dropout", self._dropout_text()),
            (
                "Motion",
                _UNKNOWN if self.motion_mm is None else f"up to {self.motion_mm:.1f} mm between volumes",
            ),
            ("Denoising, interpolation", processing),
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values for JSON, with the format's number."""
        figures = {key: _listed(value) for key, value in asdict(self).items()}
        figures["shells"] = [{"b": b, "volumes": count} for b, count in self.shells]
        if self.dropouts is not None:
            figures["dropouts"] = [{"volume": volume, "slice": place} for volume, place in self.dropouts]
        return {"format": FORMAT} | figures

    def _dropout_text(self) -> str:
        if not self.dropouts:
            return _UNKNOWN if self.dropouts is None else "no evenly darkened slice found"
        volumes = {volume for volume, _ in self.dropouts}
        return f"{counted(len(self.dropouts), 'slice')} in {counted(len(volumes), 'volume')}"


_UNKNOWN = "inconclusive; cannot be told from this scan"


def _volumes_text(volumes: tuple[int, ...] | None, fault: str) -> str:
    if volumes is None:
        return _UNKNOWN
    return f"{counted(len(volumes), 'volume')} {fault}" if volumes else f"no volume found {fault}"


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
