"""The JSON file that converters leave beside an image."""

import re
from pathlib import Path

from ..model.errors import InputError
from ..model.files.origin import Origin
from ..model.files.paths import bare_name
from .files import read_json


def read_origin(image: Path) -> Origin | None:
    """Return the patient that the image's sidecar names, or None if it is missing or unreadable."""
    path = image.with_name(f"{bare_name(image)}.json")
    try:
        fields = read_json(path) if path.is_file() else None
    except (InputError, OSError):
        return None
    if not isinstance(fields, dict):
        return None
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
