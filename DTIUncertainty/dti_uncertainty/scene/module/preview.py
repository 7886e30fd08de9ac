"""A page's colour FA in the slice views. Regions are drawn on it, so it goes where its scan goes."""

from contextlib import suppress

import numpy as np
import slicer

from ...model.errors import InputError
from ...model.plans.results import ScanSummary
from ..mrml.images import show_scan
from ..mrml.inputs import scan_affine
from ..mrml.owned import Node, OwnedNodes, helper_owner
from ..mrml.views import aim_at_scan

_PURPOSE = "scan images"
_SCAN = "DTIUncertainty.previewed"


def show_preview(owner: Node, summary: ScanSummary, scan: Node | None) -> None:
    """Show a scan's images for the page whose state node is ``owner``. ``scan`` is None for a file."""
    scene = owner.GetScene()
    images = helper_owner(scene, owner, _PURPOSE)
    images.SetNodeReferenceID(_SCAN, None if scan is None else scan.GetID())
    show_scan(OwnedNodes(scene, images), summary)
    aim_at_scan(scene, summary, images)


def place_preview(owner: Node | None) -> None:
    """Lay the images on their scan again. Under a warp, which every job refuses, they stay."""
    images = None if owner is None else owner.GetNodeReference(f"DTIUncertainty.owner.{_PURPOSE}")
    if images is None or (scan := images.GetNodeReference(_SCAN)) is None:
        return
    with suppress(InputError):
        if (wanted := scan_affine(scan)) is None:
            return
        for image in OwnedNodes(images.GetScene(), images).of_group("scan"):
            voxels = image.GetImageData()
            fits = voxels is not None and voxels.GetDimensions() == scan.GetImageData().GetDimensions()
            if fits and not np.allclose(np.asarray(scan_affine(image)), wanted, 0, 1e-3):
                image.SetAndObserveTransformNodeID(None)
                image.SetIJKToRASMatrix(slicer.util.vtkMatrixFromArray(wanted))
