"""Glyphs of tensors, uncertainty cones and ODFs."""

from pathlib import Path

from ..core.threads import Runner
from ..formats.atomic import staged_file
from ..formats.surfaces import SURFACE_SUFFIXES
from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.styles.glyphs import Glyphs, GlyphSettings, Plane
from ..model.tracking.settings import Settings
from ..workflows.glyphs import NO_GLYPHS, GlyphMaker
from .inputs import as_mask, as_source

_STYLE, _DEFAULTS = GlyphSettings(), Settings()


def glyphs(
    dwi: DWI | Volume | str | Path,
    style: GlyphSettings = _STYLE,
    settings: Settings = _DEFAULTS,
    *,
    region: Region | str | Path | None = None,
    plane: Plane | None = None,
    mask: Region | str | Path | None = None,
    progress: Progress = silent,
) -> Glyphs:
    """Return the glyphs in ``region`` and on ``plane``; with neither, those of the whole brain."""
    runner, within = Runner(settings.threads, progress), as_mask(region)
    meshes = GlyphMaker(as_source(dwi), settings, runner, as_mask(mask)).glyphs(style, within, plane, runner)
    if not len(meshes):
        raise InputError(next(notice.message for notice in meshes.warnings if notice.code == NO_GLYPHS))
    return meshes


def check_glyph_path(path: str | Path) -> None:
    """Refuse a kind of file that cannot hold glyphs."""
    if Path(path).suffix.lower() not in SURFACE_SUFFIXES:
        raise InputError(f"{path}: Glyphs are written as .vtp or .vtk. Change the extension.")


def write_glyphs(found: Glyphs, path: str | Path) -> None:
    """Write .vtp or .vtk in one step, in RAS, with the colours in the point array "Direction"."""
    from ..display.glyphs import glyph_polydata
    from ..formats.vtk_files import write_polydata

    check_glyph_path(path)
    with staged_file(path) as staging:
        write_polydata(glyph_polydata(found), staging)
