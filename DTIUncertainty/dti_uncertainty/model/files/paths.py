"""Files as users name them: ``PATH``, or ``PATH:choice`` for a label, a segment or a series in it."""

import os
import re
from pathlib import Path

NIFTI_SUFFIXES = (".nii", ".nii.gz")
NRRD_SUFFIXES = (".nrrd", ".nhdr")
MIF_SUFFIXES = (".mif", ".mif.gz")
IMAGE_SUFFIXES = NIFTI_SUFFIXES + NRRD_SUFFIXES + MIF_SUFFIXES
MARKUP_SUFFIXES = (".json", ".fcsv")

_REGION_SUFFIXES = (".seg.nrrd", ".seg.nhdr", ".mrk.json", *IMAGE_SUFFIXES, *MARKUP_SUFFIXES)
_SUFFIX = re.compile(f"({'|'.join(map(re.escape, _REGION_SUFFIXES))})(?=:|\\Z)", re.IGNORECASE)


def split_choice(text: str | Path, base: Path = Path()) -> tuple[Path, str]:
    """The path, starting at ``base``, and the choice after its colon, which is "" if there is none.

    Both may hold colons, so the longest path that exists is taken. If none does, the path ends with the
    first extension of an image or a markup, or else with the text.

    >>> path, choice = split_choice("none/case.seg.nrrd:Tumor: core")
    >>> path.name, choice
    ('case.seg.nrrd', 'Tumor: core')
    """
    text = str(text)
    colons = [colon.start() for colon in re.finditer(":", text)]
    end = next((end for end in (len(text), *reversed(colons)) if _ends_a_path(text, end, base)), None)
    if end is None:
        end = suffix.end() if (suffix := _SUFFIX.search(text)) else len(text)
    return base / text[:end], text[end + 1 :].strip()


def with_choice(path: str | Path, choice: str) -> str:
    """The text that ``split_choice`` takes apart."""
    return f"{path}:{choice}" if choice else str(path)


def existing_paths(text: str | Path, base: Path = Path()) -> list[tuple[Path, str]]:
    """The files and folders that a text, or ``A|B``, names, each with its choice. A sphere names none."""
    text = str(text).strip()
    whole = split_choice(text, base)
    if text and os.path.exists(whole[0]) and "|" not in whole[1]:  # noqa: PTH110  It never raises.
        return [whole]
    parts = [split_choice(part.strip(), base) for part in text.split("|") if part.strip()]
    return [(path, choice) for path, choice in parts if os.path.exists(path)]  # noqa: PTH110


def has_suffix(path: Path, suffixes: tuple[str, ...]) -> bool:
    """Whether the name ends with one of the extensions, in upper or lower case."""
    return path.name.lower().endswith(suffixes)


def bare_name(path: Path) -> str:
    """The name of an image or a markup without its whole extension, such as .nii.gz or .seg.nrrd."""
    suffix = next((suffix for suffix in _REGION_SUFFIXES if has_suffix(path, (suffix,))), "")
    return path.name[: len(path.name) - len(suffix)] or path.name


def _ends_a_path(text: str, end: int, base: Path) -> bool:
    """A folder's choice is a series, and holds no slash. So a drive's letter is never taken for a folder."""
    if not end:
        return False
    exists = os.path.isfile if re.search(r"[/\\]", text[end:]) else os.path.exists
    return exists(base / text[:end])
