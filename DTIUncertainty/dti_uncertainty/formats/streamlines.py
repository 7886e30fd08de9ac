"""Fibers in MRtrix's .tck and TrackVis's .trk files."""

import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.orientations import aff2axcodes
from nibabel.streamlines import Field, TckFile, Tractogram, TrkFile
from nibabel.streamlines.tractogram_file import DataError, HeaderError, HeaderWarning

from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid
from ..model.limits import MAX_FIBER_POINTS
from .files import parsing

_TRK_ARRAYS = 10
_TRK_NAME_LENGTH = 18


def read_streamlines(path: Path) -> Bundle:
    """Read a .tck or .trk file in RAS. A .trk that states no orientation is refused."""
    if path.stat().st_size > 12 * MAX_FIBER_POINTS:
        raise InputError(f"The file is larger than the limit of {MAX_FIBER_POINTS:,} points. Save fewer.")
    suffix = path.suffix.lower()
    faults = (DataError, HeaderError, struct.error, MemoryError)
    with path.open("rb") as stream, parsing(f"a {suffix} file", *faults), warnings.catch_warnings():
        warnings.simplefilter("error" if suffix == ".trk" else "ignore", HeaderWarning)
        tractogram = _read_trk(stream) if suffix == ".trk" else TckFile.load(stream).tractogram
    fibers = Bundle.from_fibers(tractogram.streamlines)
    counts = [len(fiber) for fiber in tractogram.streamlines] if tractogram.data_per_streamline else []
    arrays = {name: np.repeat(a, counts, axis=0) for name, a in tractogram.data_per_streamline.items()}
    arrays |= {name: values.get_data() for name, values in tractogram.data_per_point.items()}
    point_data = {name: a[:, 0] if a.shape[1:] == (1,) else a for name, a in arrays.items()}
    return Bundle(fibers.points, fibers.offsets, point_data)


def write_tck(bundle: Bundle, path: Path) -> None:
    """Write the fibers without their point data, for which the format has no place."""
    with path.open("wb") as stream:
        TckFile(Tractogram(list(bundle), affine_to_rasmm=np.eye(4))).save(stream)


def write_trk(bundle: Bundle, path: Path, grid: Grid) -> None:
    """Write the fibers, with as much of their point data as the format has room for."""
    header = {
        Field.VOXEL_TO_RASMM: grid.affine,
        Field.VOXEL_SIZES: grid.spacing,
        Field.DIMENSIONS: grid.shape,
        Field.VOXEL_ORDER: "".join(aff2axcodes(grid.affine)),
    }
    names = [n for n in bundle.point_data if len(bundle) and n.isascii() and len(n) <= _TRK_NAME_LENGTH]
    point_data = {
        name: np.split(bundle.point_data[name].reshape(len(bundle.points), -1), bundle.offsets[1:-1])
        for name in names[:_TRK_ARRAYS]
    }
    tractogram = Tractogram(list(bundle), data_per_point=point_data, affine_to_rasmm=np.eye(4))
    with path.open("wb") as stream:
        TrkFile(tractogram, header).save(stream)


def _read_trk(stream: Any) -> Any:
    try:
        promised = TrkFile._read_header(stream)[Field.NB_STREAMLINES]  # Loading overwrites this count.
    except HeaderWarning as warning:
        raise InputError(
            "The header has no orientation, so left and right are unknown. Save the fibers again as .tck, "
            "or as .trk version 2."
        ) from warning
    stream.seek(0)
    tractogram = TrkFile.load(stream).tractogram
    if len(tractogram) < promised:
        raise InputError(
            f"The file is truncated: it has {len(tractogram)} of {promised} fibers. Copy it again."
        )
    return tractogram
