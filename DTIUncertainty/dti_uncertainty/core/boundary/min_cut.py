"""A bundle's border by a minimum cut, in as many tubes as its shape needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...measure.boundaries import boundary_from_occupancy
from ...model.analysis.boundary import Boundary, BoundarySettings
from ...model.errors import Notice
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.plans.wording import percent
from ..bundles.centerline import Centerline
from ..bundles.orientation import orient_alike
from ..bundles.sampling import resample
from ..bundles.strays import remove_strays
from ..threads import Runner
from .cost import Border, anisotropy_field, find_border
from .optimal_surface import optimal_surface
from .parts import Part, tube_parts
from .rays import Rays
from .tube_field import tube_occupancy

METHOD = "min-cut"
_MOST_FIBERS = 2000
_COST_STEPS = 1000  # the cut is exact on whole numbers
_CLEARLY_OUTSIDE = 0.3  # occupancy, 0.3 mm outside the surface
_MOST_MISSED, _MOST_UNSEEN, _MOST_SQUEEZED = 0.03, 0.05, 0.01


@dataclass(frozen=True, eq=False)
class Tube:
    """One part's rays, and how far its fibers reach along them."""

    rays: Rays
    extent: np.ndarray


class MinCut:
    """The tubes of one bundle. They can be cut in any tensors: [i, j, k, 6] volumes in RAS, in any unit."""

    def __init__(self, fibers: Bundle, settings: BoundarySettings, runner: Runner) -> None:
        runner.progress("Finding the centerline", 0, 0)
        self._settings, self._runner = settings, runner
        self._fibers = fibers.thinned(_MOST_FIBERS)
        self.tubes = [self._tube(part) for part in tube_parts(orient_alike(remove_strays(self._fibers)))]

    def borders(self, tensors: Volume) -> list[Border]:
        """Return the border of each tube in these tensors."""
        field = self._field(tensors)
        return list(self._runner.map("Cutting the boundary", lambda t: self._border(t, field), self.tubes))

    def boundary(self, tensors: Volume) -> Boundary:
        """Return the union of the tubes as cut in these tensors, with warnings where they fit badly."""
        borders = self.borders(tensors)
        occupancy = self._occupancy([border.radii for border in borders])
        return boundary_from_occupancy(METHOD, occupancy, self._warnings(borders, occupancy))

    def with_spread(self, boundary: Boundary, realization: Callable[[int], Volume], count: int) -> Boundary:
        """Add the inner and outer boundary: each ray's 5th and 95th percentile over realizations' tensors."""

        def radii(number: int) -> list[np.ndarray]:
            field = self._field(realization(number))
            return [self._border(tube, field).radii.astype(np.float32) for tube in self.tubes]

        by_tube = list(zip(*self._runner.map("Bootstrapping the boundary", radii, range(count)), strict=True))
        inner, outer = (
            boundary_from_occupancy(METHOD, self._occupancy([np.percentile(r, p, axis=0) for r in by_tube]))
            for p in (5, 95)
        )
        return replace(boundary, inner=inner, outer=outer)

    def _tube(self, part: Part) -> Tube:
        settings = self._settings
        line = Centerline.through(part.line.points, settings.plane_spacing)
        samples = round(settings.max_radius / settings.sample_spacing)
        rays = Rays(line, settings.rays, settings.sample_spacing, samples)
        return Tube(rays, rays.fiber_extent(part.fibers))

    def _field(self, tensors: Volume) -> Volume:
        """The anisotropy in the block that the rays reach."""
        tips = np.concatenate([t.rays.rim(t.rays.radii[-1:]).reshape(-1, 3) for t in self.tubes])
        return anisotropy_field(tensors.within((tips.min(axis=0), tips.max(axis=0))))

    def _border(self, tube: Tube, field: Volume) -> Border:
        settings = self._settings
        limits = settings.ray_smoothness, settings.plane_smoothness
        shifts = [int(np.ceil(limit / settings.sample_spacing - 1e-6)) for limit in limits]

        def cut(costs: np.ndarray) -> np.ndarray:
            return optimal_surface(np.rint(costs * _COST_STEPS).astype(np.int64), *shifts)

        return find_border(tube.rays, field, tube.extent, cut)

    def _occupancy(self, radii: list[np.ndarray]) -> Volume:
        return tube_occupancy([(tube.rays, own) for tube, own in zip(self.tubes, radii, strict=True)])

    def _warnings(self, borders: list[Border], occupancy: Volume) -> tuple[Notice, ...]:
        notices = []
        if len(self.tubes) > 1:
            message = f"The bundle fans or forks, so its boundary is the union of {len(self.tubes)} tubes."
            notices.append(Notice("boundary-in-parts", message))
        index = occupancy.grid.to_index(resample(self._fibers.thinned(500), 1.0).points)
        outside = ndimage.map_coordinates(occupancy.data, index.T, order=1) < _CLEARLY_OUTSIDE
        if (missed := float(outside.mean())) > _MOST_MISSED:
            message = (
                f"The boundary leaves out {percent(missed)} of the fibers' length, where they thin out or "
                "scatter. Those fibers may be nearer to a tumor than the boundary is."
            )
            notices.append(Notice("boundary-misses-fibers", message))
        if (unseen := 1 - float(np.concatenate([border.seen for border in borders]).mean())) > _MOST_UNSEEN:
            message = (
                f"On {percent(unseen)} of the boundary the scan shows no border within the maximum radius, "
                "as beside a parallel bundle. The surface is a guess there."
            )
            notices.append(Notice("boundary-not-visible", message))
        bends = np.concatenate([np.linalg.norm(tube.rays.line.bends(), axis=1) for tube in self.tubes])
        widths = np.concatenate([border.radii.mean(axis=1) for border in borders])
        if (squeezed := float(np.mean(bends * widths > 0.8))) > _MOST_SQUEEZED:
            message = (
                f"The bundle bends about as tightly as it is thick along {percent(squeezed)} of its length. "
                "The surface may be too narrow on the inside of those bends."
            )
            notices.append(Notice("boundary-tight-bend", message))
        return tuple(notices)
