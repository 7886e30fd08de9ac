"""The boundaries that need only the fibers: the fixed margin and the sheath."""

from scipy import ndimage

from ...measure.boundaries import boundary_from_occupancy
from ...model.analysis.boundary import Boundary, BoundarySettings
from ...model.geometry.bundle import Bundle
from ..threads import Runner
from .fiber_field import SKIN_MM, FiberField
from .tube_field import VOXEL_MM


def fixed_margin(fibers: Bundle, settings: BoundarySettings, runner: Runner) -> Boundary:
    """Return the boundary of all that lies within ``settings.margin`` of a fiber."""
    field = FiberField(fibers, settings.margin, runner)
    return boundary_from_occupancy("margin", field.around(settings.margin))


def sheath(fibers: Bundle, settings: BoundarySettings, runner: Runner) -> Boundary:
    """The fibers, and all between them that a ball as wide as the bridged gap cannot reach from outside."""
    ball = settings.sheath_gap / 2
    field = FiberField(fibers, SKIN_MM + ball, runner)
    widened = ndimage.binary_fill_holes(field.around(SKIN_MM + ball).data >= 0.5)
    closed = ndimage.distance_transform_edt(widened, sampling=VOXEL_MM) > ball
    return boundary_from_occupancy("sheath", field.smoothed(closed))
