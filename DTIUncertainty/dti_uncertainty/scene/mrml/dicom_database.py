"""Slicer's DICOM database, which only the desktop application has."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import slicer

from ...model.errors import InputError
from ...model.files.origin import Origin
from .owned import Node, printable

_INSTANCES = "DICOM.instanceUIDs"
_PATIENT_TAGS = ("0010,0020", "0010,0010", "0010,0030")  # as the fields of Origin


@dataclass(frozen=True)
class StoredSeries:
    """A series of the database, with the ``label`` that names it for the user."""

    uid: str
    label: str


def magnetic_resonance_series() -> list[StoredSeries]:
    """The database's MR series, by patient and study. No file is opened."""
    database = _database()
    if database is None:
        raise InputError("No DICOM database is open. Open one in the DICOM module, or choose a folder.")
    series = []
    for patient in database.patients():
        for study in database.studiesForPatient(patient):
            whose = f"{database.nameForPatient(patient)}, {database.fieldForStudy('StudyDate', study)}"
            for uid in database.seriesForStudy(study):
                if database.fieldForSeries("Modality", uid) in ("MR", ""):
                    number, text = (
                        database.fieldForSeries("SeriesNumber", uid),
                        database.descriptionForSeries(uid),
                    )
                    series.append(StoredSeries(uid, printable(f"{whose}: {number} {text}")))
    if not series:
        raise InputError("The DICOM database holds no MR series. Import one, or choose a folder.")
    return series


def series_files(uid: str) -> list[Path]:
    """All files of a series. One with a file missing is refused."""
    database = _database()
    names = database.filesForSeries(uid) if database is not None else ()
    if not names or not all(name and Path(name).is_file() for name in names):
        raise InputError("Files of this series are no longer where the database has them. Import it again.")
    return [Path(name) for name in names]


def origin_of(node: Node) -> Origin | None:
    """Whose volume this is; None unless it came from the database, and its series is still there."""
    database, uid = _database(), _first_instance(node)
    if database is None or not uid:
        return None
    values = [database.instanceValue(uid, tag) for tag in _PATIENT_TAGS]
    return Origin(*values) if any(values) else None


def file_of(node: Node | None) -> str:
    """One file of the series from which a volume was loaded, or ''."""
    database, uid = _database(), _first_instance(node)
    return str(database.fileForInstance(uid)) if database is not None and uid else ""


def _first_instance(node: Node | None) -> str:
    return next(iter((node.GetAttribute(_INSTANCES) or "").split()), "") if node is not None else ""


def _database() -> Any:
    database = getattr(slicer, "dicomDatabase", None)
    return database if database is not None and database.isOpen else None
