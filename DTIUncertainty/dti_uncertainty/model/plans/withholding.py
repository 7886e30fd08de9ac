"""The one table of warnings that leave a tract without a lower bound.

Missing evidence is never clearance: each of these faults can lose fibers, and so raise a distance.
"""

from collections.abc import Iterable

from ..errors import Notice

WITHHOLDING = {
    "different-patients": "the scan and the anatomy name different patients",
    "registration-doubtful": "the scan's registration to the anatomy is doubtful",
    "dicom-geometry-doubtful": "the position of the DICOM slices is doubtful",
    "diffusivity-implausible": "the b-values seem to be wrong",
    "gradient-table-suspect": "the gradient table seems to be wrong",
    "volumes-misfit": "some volumes do not fit their rows of the gradient table",
    "gain-differs": "some volumes are brighter or darker than the others",
    "tumor-outside-brain": "the tumor lies mostly outside the brain",
    "fibers-cut-short": "fibers were cut short where the tract may go on",
}
"""Each warning's code, and a clause that completes "No lower bound can be given, because"."""


def withholding_reason(warnings: Iterable[Notice]) -> str:
    """Return why these warnings allow no lower bound, or an empty text if they allow one."""
    codes = {notice.code for notice in warnings}
    return next((reason for code, reason in WITHHOLDING.items() if code in codes), "")
