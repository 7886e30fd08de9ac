"""The JSON file that converters leave beside an image."""

import re
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.files.origin import Origin
from ..model.files.paths import NIFTI_SUFFIXES, bare_name, has_suffix
from ..model.scans.phase import PhaseEncoding
from .files import read_json


def read_sidecar(image: Path) -> dict[str, Any]:
    """Return the fields of the image's sidecar, or none if it is missing or unreadable."""
    path = image.with_name(f"{bare_name(image)}.json")
    try:
        fields = read_json(path) if path.is_file() else None
    except (InputError, OSError):
        return {}
    return fields if isinstance(fields, dict) else {}


def read_phase_encoding(image: Path) -> PhaseEncoding | None:
    """Return what the sidecar says of a NIfTI image. Other formats may hold its axes in another order."""
    return phase_encoding_in(read_sidecar(image)) if has_suffix(image, NIFTI_SUFFIXES) else None


def phase_encoding_in(fields: dict[str, Any]) -> PhaseEncoding | None:
    """Return the phase encoding that a sidecar's fields state, or None."""
    for key, signed in (("PhaseEncodingDirection", True), ("PhaseEncodingAxis", False)):
        if match := re.fullmatch(r"([ijkxyz])([-+]?)", str(fields.get(key)).strip()):
            return PhaseEncoding("ijkxyz".index(match[1]) % 3, signed * (-1 if match[2] == "-" else 1))
    return None


def read_origin(image: Path) -> Origin | None:
    """Return the patient that the image's sidecar names, or None if it is missing or unreadable."""
    fields = read_sidecar(image)
    patient_id, name, born = (
        str(value).strip() if isinstance(value := fields.get(key), str | int) else ""
        for key in ("PatientID", "PatientName", "PatientBirthDate")
    )
    return Origin(patient_id, name, born.replace("-", "")) if patient_id or name or born else None


def discreet_name(image: Path, origin: Origin | None, otherwise: str) -> str:
    """Return the file's name, or ``otherwise`` if the name holds the patient's name or ID."""
    if origin is None:
        return image.name
    words = [r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", origin.patient_id)))]
    words += [word for word in re.findall(r"[^\W_]+", origin.patient_name) if len(word) > 1]
    named = any(re.search(rf"(?i)(?<![^\W_]){word}(?![^\W\d_])", image.name) for word in words if word)
    return otherwise if named else image.name
