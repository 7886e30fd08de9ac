"""The step that fits the brain template. It comes after the scan is placed, since the tumor lies there."""

from ...core.template.fit import TemplateFit, fit_template
from ...model.geometry.surface import Tumor
from .fitted import FittedScan


def fitted_template(scan: FittedScan, tumor: Tumor | None) -> TemplateFit:
    """Return the template's fit to a placed scan. It is kept for later jobs on the same scan and tumor."""
    return scan.keep(
        "template",
        tumor and tumor.occupancy,
        lambda: fit_template(scan.fit, scan.baseline, tumor, scan.runner),
        in_job=True,
    )
