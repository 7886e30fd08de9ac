"""Fibers in DICOM Tractography Results, whose points are in the patient's LPS millimetres."""

import struct
import warnings
from pathlib import Path

import numpy as np
from pydicom import Dataset, dcmread
from pydicom.errors import BytesLengthException, InvalidDicomError
from pydicom.uid import TractographyResultsStorage

from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from .files import parsing

_FLIP = np.array([-1, -1, 1], np.float32)


def track_items(bundle: Bundle) -> list[Dataset]:
    """Return the items of a Track Sequence. A track needs two points, so a fiber's only one is repeated."""
    items = []
    for fiber in bundle:
        items.append(item := Dataset())
        points = fiber if len(fiber) > 1 else fiber[[0, 0]]
        item.add_new("PointCoordinatesData", "OF", (points * _FLIP).astype("<f4").tobytes())
    return items


def read_tracks(path: Path) -> tuple[Bundle, tuple[Notice, ...]]:
    """Return the fibers of all track sets in RAS, with a warning if there are several sets."""
    faults = AttributeError, InvalidDicomError, BytesLengthException, NotImplementedError, struct.error
    with parsing("DICOM Tractography Results", *faults), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the form of names and dates
        stored = dcmread(path)
        if stored.get("SOPClassUID") != TractographyResultsStorage:
            raise InputError("This DICOM file holds no fibers. Give a Tractography Results object.")
        sets = stored.TrackSetSequence
        # Content Label is required, and follows the tracks: without it, the file was cut short among them.
        if "ContentLabel" not in stored or not sets:
            raise EOFError
        number = "<f4" if stored.original_encoding[1] else ">f4"
        bundle = Bundle.from_fibers(
            np.frombuffer(track.PointCoordinatesData, number).reshape(-1, 3) * _FLIP
            for one in sets
            for track in one.TrackSequence
        )
        labels = ", ".join(f"'{one.get('TrackSetLabel', '')}'" for one in sets)
    message = f"{path.name} holds {len(sets)} track sets ({labels}). They are taken together, as one tract."
    return bundle, (Notice("track-sets-joined", message),) if len(sets) > 1 else ()
