"""The demo: a generated case, written as a user's files would be, then planned from those files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.phantom.demo import demo_case
from ..core.phantom.demo_head import DemoHead, demo_head
from ..formats.anatomy import read_anatomy
from ..formats.regions import read_region
from ..formats.scan import read_dwi
from ..formats.scan_writer import write_dwi
from ..formats.volumes import write_volume
from ..model.errors import Notice
from ..model.plans.results import Plan
from ..model.progress import Progress
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from .plan import plan


def demo(folder: Path, settings: Settings, progress: Progress, head: bool = False) -> Plan:
    """Write the scan and tumor into ``folder``/scan, and plan them. A whole head also has a T1."""
    progress("Generating the scan", 0, 0)
    case = demo_head() if head else demo_case()
    scan, tumor = folder / "scan" / "dwi.nii.gz", folder / "scan" / "tumor.nii.gz"
    scan.parent.mkdir()
    write_dwi(case.dwi, scan)
    write_volume(case.tumor.volume, tumor)
    tracts: Sequence[AnyTract]
    if isinstance(case, DemoHead):
        write_volume(case.anatomy.volume, scan.with_name("t1.nii.gz"))
        tracts, anatomy, message = case.tracts, read_anatomy(scan.with_name("t1.nii.gz")), case.statement
    else:
        tracts, anatomy, distance = [case.tract], None, case.true_distance_mm
        message = f"This scan is generated, not a patient's. Its true distance is {distance:.1f} mm."
    result = plan(read_dwi(scan), read_region(tumor), tracts, settings, progress=progress, anatomy=anatomy)
    return replace(result, warnings=(Notice("generated-scan", message), *result.warnings))
