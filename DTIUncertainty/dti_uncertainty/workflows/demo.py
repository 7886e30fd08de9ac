"""The demo: a generated case, written as a user's files would be, then planned from those files."""

from dataclasses import replace
from pathlib import Path

from ..core.phantom.demo import demo_case
from ..formats.regions import read_region
from ..formats.scan import read_dwi
from ..formats.scan_writer import write_dwi
from ..formats.volumes import write_volume
from ..model.errors import Notice
from ..model.plans.results import Plan
from ..model.progress import Progress
from ..model.tracking.settings import Settings
from .plan import plan


def demo(folder: Path, settings: Settings, progress: Progress) -> Plan:
    """Write the scan and tumor into ``folder``/scan, and plan them."""
    progress("Generating the scan", 0, 0)
    case = demo_case()
    scan, tumor = folder / "scan" / "dwi.nii.gz", folder / "scan" / "tumor.nii.gz"
    scan.parent.mkdir()
    write_dwi(case.dwi, scan)
    write_volume(case.tumor.volume, tumor)
    result = plan(read_dwi(scan), read_region(tumor), [case.tract], settings, progress=progress)
    message = f"This scan is generated, not a patient's. Its true distance is {case.true_distance_mm:.1f} mm."
    return replace(result, warnings=(Notice("generated-scan", message), *result.warnings))
