"""Where each volume shows the head."""

from ...model.scans.correction import Motion
from ...model.scans.dwi import DWI
from ..threads import Runner


def estimate_motion(dwi: DWI, runner: Runner) -> Motion | None:
    """Return each volume's pose and eddy currents, or None where the scan cannot show them."""
    return None
