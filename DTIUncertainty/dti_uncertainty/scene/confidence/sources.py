"""The fibers and the tumor, as the scene offers them, and what must be said about them."""

from typing import Any

import numpy as np

from ...measure.confidence import fiber_confidences, score_names
from ...measure.polydata import bundle_from_polydata
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import transform_points
from ...model.plans.variants import VARIANT_ARRAY
from ...model.plans.wording import percent
from ...model.styles.intervals import Lens
from ...model.tracking.confidence import CONFIDENCE_ARRAY, SPLIT_ARRAY
from ..module.sources import Source
from ..mrml.inputs import bundle_from_node, region_from_segment
from ..mrml.owned import Node, all_owned, nodes_of_class, owned_node, role_of
from ..mrml.remarks import display_sample_caution, is_pooled, stale_caution

_WIDEST_MM = 500


def read_fibers(node: Node) -> Bundle:
    """The node's fibers in world RAS, with their scores."""
    fibers = bundle_from_node(node)
    if (width := np.ptp(fibers.points, axis=0).max()) > _WIDEST_MM:
        raise InputError(
            f"'{node.GetName()}' spans {width:,.0f} mm, which is more than a head. Check its units."
        )
    return Bundle(
        fibers.points, fibers.offsets, {name: fibers.point_data[name] for name in score_names(fibers)}
    )


def own_fibers(node: Node) -> Bundle:
    """The node's fibers as it holds them, without its transform."""
    return bundle_from_polydata(node.GetPolyData()) if node.GetPolyData() else Bundle.from_fibers([])


def offered_scores(fibers: Bundle) -> list[str]:
    """The arrays that a user may choose."""
    return [name for name in score_names(fibers) if name not in (SPLIT_ARRAY, VARIANT_ARRAY)]


def confidences_of(node: Node, fibers: Bundle, score: str) -> np.ndarray:
    """Each fiber's confidence by ``score``. Another array never stands in for a missing one."""
    if score in (scores := offered_scores(fibers)):
        return fiber_confidences(fibers, score)
    remedy = (
        "Choose one of its values as the score"
        if scores
        else "Load fibers that carry a score (.vtp, .vtk, .trk or .trx; a .tck file holds none)"
    )
    raise InputError(f"'{node.GetName()}' has no '{score}'. {remedy}, or track with a probabilistic method.")


def offered_fibers(scene: Any) -> Node | None:
    """The first fibers in the scene that have a confidence."""
    models = nodes_of_class(scene, "vtkMRMLModelNode")
    return next((node for node in models if _has_lines_with(node, CONFIDENCE_ARRAY)), None)


def ordinary_fibers(node: Node) -> Node | None:
    """The deterministic fibers that go with a plan's sample."""
    for owner, role, other in all_owned(node.GetScene()):
        if other is node and role.endswith(".sample"):
            return owned_node(owner, role.replace(".sample", ".fibers"))
    return None


def lens_around(tumor: Source) -> Lens:
    """A lens that covers the tumor's segment and its surroundings."""
    volume = region_from_segment(tumor.node, tumor.segment_id).volume
    if not len(voxels := np.argwhere(volume.data)):
        raise InputError("The tumor's segment is empty. Draw it, or choose another.")
    return Lens.around(transform_points(volume.grid.affine, voxels))


def cautions(node: Node, fibers: Bundle) -> list[str]:
    """What must be read with the picture."""
    notes = [stale_caution(node), display_sample_caution(node)]
    if (
        SPLIT_ARRAY in fibers.point_data
        and (split := fibers.point_data[SPLIT_ARRAY][fibers.offsets[:-1]]).any()
    ):
        notes.append(
            f"Seeds that split in two gave {percent(float(np.mean(split > 0)))} of these fibers. "
            "Confidence favours one branch by chance there, so the other may be as real."
        )
    return [note for note in notes if note]


def map_refusal(node: Node) -> str:
    """Why no map is made of these fibers, or ''. Our methods' fibers may be a sample even in a file."""
    if is_pooled(node):
        return "The comparison has made the agreement map of these fibers, and its table has the distances."
    if not (display_sample_caution(node) or _has_lines_with(node, SPLIT_ARRAY)):
        return ""
    where = "DTI Uncertainty's advanced settings" if role_of(node).startswith("tract") else "DTI Tracking"
    return (
        "Tracking keeps only a sample of its fibers, and no distance may come from a sample. For the map of "
        f'all fibers, set "Map" to fiber-centric in {where}, and run again. '
        "ConTrack's map is fiber-centric already."
    )


def _has_lines_with(node: Node, array: str) -> bool:
    polydata = node.GetPolyData()
    if polydata is None or not polydata.GetNumberOfLines():
        return False
    return bool(polydata.GetPointData().HasArray(array) or polydata.GetCellData().HasArray(array))
