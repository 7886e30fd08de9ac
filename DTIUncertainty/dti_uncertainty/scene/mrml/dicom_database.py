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
class StoredStudy:
    """A study of the database: the ``label`` that names it for the user, and the UIDs of its MR series."""

    label: str
    series: tuple[str, ...]


def magnetic_resonance_studies() -> list[StoredStudy]:
    """The database's studies that have MR series, by patient. No file is opened."""
    database = _database()
    if database is None:
        raise InputError("No DICOM database is open. Open one in the DICOM module, or choose a folder.")
    studies = []
    for patient in database.patients():
        for study in database.studiesForPatient(patient):
            uids = database.seriesForStudy(study)
            if series := tuple(uid for uid in uids if database.fieldForSeries("Modality", uid) in ("MR", "")):
                date, what = (database.fieldForStudy(key, study) for key in ("StudyDate", "StudyDescription"))
                words = filter(None, [database.nameForPatient(patient), date, what, f"{len(series)} series"])
                studies.append(StoredStudy(printable(", ".join(words)), series))
    if not studies:
        raise InputError("The DICOM database holds no MR series. Import one, or choose a folder.")
    return studies


def study_files(study: StoredStudy) -> list[Path]:
    """All files of a study's MR series. One with a file missing is refused."""
    database = _database()
    lists = [() if database is None else database.filesForSeries(uid) for uid in study.series]
    names = [name for files in lists for name in files or [""]]
    if not all(name and Path(name).is_file() for name in names):
        raise InputError("Files of this study are no longer where the database has them. Import it again.")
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
