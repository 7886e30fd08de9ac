"""Glyphs as coloured VTK geometry."""

from dataclasses import replace

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkPolyData

from ..measure.polydata import surface_to_polydata
from ..model.geometry.surface import Surface
from ..model.styles.glyphs import Glyphs
from .geometry import DIRECTION_ARRAY

AMBIENT = 0.35
"""The share of a glyph's colour that needs no light."""

PALETTE_ARRAY = "Colour number"
_LEVELS = 16
PALETTE = np.indices((_LEVELS,) * 3).reshape(3, -1).T / (_LEVELS - 1)
"""For slice views, where Slicer logs an error at each redraw of colours that come without a table."""


def glyph_polydata(glyphs: Glyphs) -> vtkPolyData:
    """Return the glyphs with normals, colours in ``DIRECTION_ARRAY`` and each vertex's glyph in "Glyph"."""
    arrays = {DIRECTION_ARRAY: glyphs.colours, "Normals": glyphs.normals, "Glyph": glyphs.numbers}
    polydata = surface_to_polydata(glyphs.surface, arrays)
    polydata.GetPointData().SetActiveScalars(DIRECTION_ARRAY)
    polydata.GetPointData().SetActiveNormals("Normals")
    return polydata


def palette_polydata(glyphs: Glyphs) -> vtkPolyData:
    """Return the glyphs with each vertex's nearest row of ``PALETTE`` in ``PALETTE_ARRAY``."""
    rows = np.rint(glyphs.colours * np.float32((_LEVELS - 1) / 255)) @ (_LEVELS**2, _LEVELS, 1)
    return surface_to_polydata(glyphs.surface, {PALETTE_ARRAY: rows.astype(np.uint16)})


def painted(glyphs: Glyphs, towards: tuple[float, ...]) -> Glyphs:
    """Return the glyphs' near sides, shaded and farthest first: a slice view has no light or depth test."""
    viewer = (np.array(towards) / np.linalg.norm(towards)).astype(np.float32)
    vertices, triangles = glyphs.surface.vertices, glyphs.surface.triangles
    a, b, c = vertices[triangles.T]
    facing = np.cross(b - a, c - a) @ viewer > 0
    triangles = triangles[facing][np.argsort(((a + b + c) @ viewer)[facing])]
    used = np.bincount(triangles.ravel(), minlength=len(vertices)) > 0
    normals = glyphs.normals[used]
    light = AMBIENT + (1 - AMBIENT) * np.clip(normals @ viewer, 0, 1)
    colours = (glyphs.colours[used] * light[:, None]).astype(np.uint8)
    surface = Surface(vertices[used], (np.cumsum(used, dtype=np.int32) - 1)[triangles])
    return replace(glyphs, surface=surface, normals=normals, colours=colours, numbers=glyphs.numbers[used])
