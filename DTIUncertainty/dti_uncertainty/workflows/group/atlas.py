"""The group tract atlas: per voxel, the share of a group's subjects whose tract is there.

Maps are read one at a time, first for their place and then to be counted, so memory does not grow with
the number of subjects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from ...formats.atomic import file_stems
from ...formats.volumes import read_volume, write_volume
from ...model.errors import InputError, Notice
from ...model.geometry.grid import Grid, Volume
from .pictures import atlas_picture
from .sample import Sample, Series, listed

LEVEL = 0.5
"""A subject's tract is where at least this share of its realizations passes."""
_ASTRAY_MM = 10.0
_LEAST_OVERLAP = 0.25
_REMEDY = "The atlas has a meaning only if all scans are registered to one space."


@dataclass(frozen=True, eq=False)
class Atlas:
    """The atlas of one tract, method and group. ``subjects`` counts those with fibers."""

    series: Series
    group: str
    subjects: int
    file: str
    picture: str


def write_atlases(sample: Sample, subjects_folder: Path, out: Path) -> tuple[list[Atlas], list[Notice]]:
    """Write the atlases as NIfTI in ``out``/atlas. The groups of one tract and method share a grid."""
    atlases, notices = [], list[Notice]()
    names = {(s, n): f"{s.tract}_{s.method}_{g}" for s in sample.series for n, g in enumerate(sample.groups)}
    stems = dict(zip(names, file_stems(list(names.values())), strict=True))
    for series in sample.series:
        for group, subjects, shares in _shares(sample, series, subjects_folder, notices):
            file = f"atlas/{stems[series, group]}.nii.gz"
            (out / file).parent.mkdir(parents=True, exist_ok=True)
            write_volume(shares, out / file)
            atlases.append(Atlas(series, sample.groups[group], subjects, file, atlas_picture(shares)))
    return atlases, notices


def _shares(
    sample: Sample, series: Series, folder: Path, notices: list[Notice]
) -> Iterator[tuple[int, int, Volume]]:
    where = f"{series.tract} ({series.method})"
    paths, corners, centres = {}, list[np.ndarray](), {}
    for n, summary in enumerate(series.reconstructed):
        if not summary or not summary.visits:
            continue
        try:
            mask = _mask(folder / summary.visits)
        except InputError as error:
            notices.append(Notice("atlas-unread", f"The atlas of {where} lacks {sample.ids[n]}. {error}"))
            continue
        paths[n] = folder / summary.visits
        if mask.data.any():
            corners += mask.grid.bounds()
            centres[sample.ids[n]] = mask.grid.to_ras(np.argwhere(mask.data).mean(axis=0))
    if not centres:
        text = f"{where} has no atlas: in no subject does it reach a voxel in {LEVEL:.0%} of realizations."
        notices.append(Notice("atlas-empty", text))
        return
    middle = np.median(list(centres.values()), axis=0)
    if astray := [name for name, centre in centres.items() if np.linalg.norm(centre - middle) > _ASTRAY_MM]:
        text = f"{where} lies over {_ASTRAY_MM:g} mm from its usual place in {listed(astray)}. {_REMEDY}"
        notices.append(Notice("atlas-spaces-differ", text))
    try:
        grid = Grid.covering(np.min(corners, axis=0), np.max(corners, axis=0))
    except InputError:
        notices.append(Notice("atlas-spaces-differ", f"{where} is too scattered for an atlas. {_REMEDY}"))
        return
    everyone = np.zeros(grid.shape, np.uint32)
    for group in range(len(sample.groups)):
        if own := [path for n, path in paths.items() if sample.member[n] == group]:
            counts = np.zeros(grid.shape, np.uint32)
            for mask in map(_mask, own):
                counts += ndimage.affine_transform(
                    mask.data, mask.grid.inverse @ grid.affine, 0, grid.shape, order=0, mode="grid-constant"
                )
            everyone += counts
            yield group, len(own), Volume(counts.astype(np.float32) / len(own), grid)
    visited = everyone[everyone > 0].astype(float)
    if not astray and len(centres) > 1 and len(visited):
        overlap = np.sum(visited * (visited - 1)) / (visited.sum() * (len(centres) - 1))
        if overlap < _LEAST_OVERLAP:
            text = f"Two subjects share only {overlap:.0%} of {where}, on average. {_REMEDY}"
            notices.append(Notice("atlas-spaces-differ", text))


def _mask(path: Path) -> Volume:
    visits = read_volume(path)
    return Volume((visits.data >= LEVEL).astype(np.uint8), visits.grid).cropped()
