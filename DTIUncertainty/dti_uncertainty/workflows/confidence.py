"""The fiber-centric map of fibers that bring a score with them."""

from ..core.tracking.fiber_centric import BestScores, best_map
from ..measure.confidence import fiber_confidences
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid, Volume


def scored_map(fibers: Bundle, score: str) -> Volume | None:
    """Map the highest confidence of a fiber through each 1 mm voxel, or return None without fibers."""
    if not len(fibers):
        return None
    best = BestScores(Grid.covering(fibers.points.min(axis=0), fibers.points.max(axis=0)))
    best.add(fibers.points, fibers.offsets, fiber_confidences(fibers, score))
    return best_map([best])
