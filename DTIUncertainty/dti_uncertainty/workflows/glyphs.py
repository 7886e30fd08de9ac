"""The glyphs of a fitted scan, in a region or on a plane."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core.diffusion.scheme import check_bootstrap
from ..core.glyphs.meshes import Meshes, joined
from ..core.glyphs.odfs import odf_meshes
from ..core.glyphs.places import glyph_places
from ..core.glyphs.tensors import TRIANGLES, cone_meshes, tensor_meshes
from ..core.threads import Runner, chunks
from ..model.errors import InputError, Notice
from ..model.geometry.grid import Volume, describe_bounds
from ..model.geometry.region import Region
from ..model.geometry.surface import Surface
from ..model.scans.dwi import DWI
from ..model.styles.glyphs import ODF_KINDS, Glyphs, GlyphSettings, Plane
from ..model.tracking.settings import Settings
from .odfs import odf_coefficients
from .scan import FittedScan, prepare
from .uncertainty import Resampling

MOST_TRIANGLES = 12_000_000
NO_GLYPHS = "no-glyphs"

_Build = tuple[Callable[[slice], Meshes], tuple[Notice, ...]]


class GlyphMaker:
    """Keeps a fitted scan, so that one slice's glyphs can follow another's."""

    def __init__(
        self, source: DWI | Volume, settings: Settings, runner: Runner, mask: Region | None = None
    ) -> None:
        self.source, self._settings = source, settings
        self._scan = prepare(source, replace(settings, method="deterministic"), runner, mask)
        self._fa = self._scan.measures.volume("fa")
        self._resampling: Resampling | None = None

    def scan(self, runner: Runner) -> FittedScan:
        """Return the fitted scan with the runner of a later job."""
        return replace(self._scan, runner=runner)

    def glyphs(
        self, style: GlyphSettings, region: Region | None, plane: Plane | None, runner: Runner
    ) -> Glyphs:
        """Return the glyphs in the region and on the plane, either of which may be None."""
        scan, grid = self.scan(runner), self._fa.grid
        if scan.dwi is None and style.kind in ("cones", *ODF_KINDS):
            raise InputError(
                "Cones and ODFs need the measured signal, which a tensor volume lacks. Give the diffusion "
                "scan, or choose ellipsoids or superquadrics."
            )
        allowed = Volume(scan.fit.mask.data & (self._fa.data >= style.least_fa), grid)
        most = min(style.most, MOST_TRIANGLES // (style.triangles if style.kind in ODF_KINDS else TRIANGLES))
        voxels, centres, gap_mm, wanted = glyph_places(allowed, region, plane, style.spacing, most)
        if len(voxels):
            build, notices = self._builder(scan, style, voxels)
            meshes = joined(runner.map("Building glyphs", build, chunks(len(voxels), 64)))
        else:
            message = (
                f"No voxel of the brain there has an FA of {style.least_fa:g} or more. Lower the threshold, "
                f"or choose another place: the scan spans {describe_bounds(grid.bounds())}."
            )
            meshes, notices = joined([]), (Notice(NO_GLYPHS, message),)
        if len(voxels) < wanted:
            message = (
                f"{wanted:,} glyphs are over the limit of {most:,}, so {len(voxels):,} are drawn, "
                f"at least {gap_mm:.1f} mm apart. A smaller region or view has them closer."
            )
            notices += (Notice("glyphs-thinned", message),)
        vertices = meshes.vertices * np.float32(style.size * gap_mm / 2)
        vertices += centres.astype(np.float32)[meshes.numbers]
        surface, colours = Surface(vertices, meshes.triangles), np.rint(255 * meshes.colours).astype(np.uint8)
        return Glyphs(surface, meshes.normals, colours, meshes.numbers, centres, scan.notices + notices)

    def _builder(self, scan: FittedScan, style: GlyphSettings, voxels: np.ndarray) -> _Build:
        if style.kind in ODF_KINDS:
            is_q_ball = style.kind == "q-ball"
            odfs, order, notices = odf_coefficients(
                scan, voxels, "q-ball" if is_q_ball else "csd", self._settings
            )
            return lambda part: odf_meshes(odfs[part], order, is_q_ball, style.triangles), notices
        tensors, fa = scan.fit.tensors[scan.fit.rows.data[*voxels.T]], self._fa.data[*voxels.T]
        if style.kind != "cones":
            return lambda part: tensor_meshes(tensors[part], fa[part], style.kind == "superquadrics"), ()
        self._resampling = self._resampling or Resampling(scan, self._settings)
        degrees = self._resampling.maps(scan.runner, voxels)["cone"].data[*voxels.T]
        degrees[~self._resampling.mask.data[*voxels.T]] = 90  # too few values to resample: nothing is known
        notices = (
            check_bootstrap(scan.fit.scheme, scan.name)
            if self._settings.tracking_method.needs_residuals
            else ()
        )
        return lambda part: cone_meshes(tensors[part], fa[part], degrees[part]), notices
