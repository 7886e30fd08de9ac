"""The meshes of several glyphs, each about the origin and within the unit ball or cube."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Meshes(NamedTuple):
    """Several glyphs in one mesh. ``numbers`` gives each vertex's glyph; ``colours`` run from 0 to 1."""

    vertices: np.ndarray
    normals: np.ndarray
    colours: np.ndarray
    numbers: np.ndarray
    triangles: np.ndarray


def joined(parts: Iterable[Meshes]) -> Meshes:
    """Return the parts as one mesh, with the glyphs numbered on from part to part."""
    rows = np.empty((0, 3), np.float32)
    renumbered = [Meshes(rows, rows, rows, np.empty(0, np.int32), np.empty((0, 3), np.int32))]
    vertices = glyphs = 0
    for part in parts:
        renumbered.append(part._replace(numbers=part.numbers + glyphs, triangles=part.triangles + vertices))
        vertices, glyphs = vertices + len(part.vertices), glyphs + int(part.numbers[-1]) + 1
    return Meshes(
        *(np.concatenate(arrays, dtype=arrays[0].dtype) for arrays in zip(*renumbered, strict=True))
    )


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return the vectors along the last axis scaled to length 1. Zero stays zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return np.asarray(vectors / np.maximum(lengths, 1e-30)[..., None])
