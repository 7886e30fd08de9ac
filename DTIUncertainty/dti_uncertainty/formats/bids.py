"""The diffusion scans of a BIDS folder."""

import re
from collections.abc import Iterator
from pathlib import Path

from ..model.errors import InputError, Notice
from ..model.plans.cohort import Subject
from .files import reading
from .subject_table import read_rows, value

_SCAN = re.compile(r"(sub-.+)_dwi\.nii(\.gz)?")


def read_bids(root: Path) -> tuple[list[Subject], tuple[Notice, ...]]:
    """Return a subject per scan, and warnings. A participant without a scan gets a ``problem``."""
    root = root.absolute()
    groups, notices = _groups(root / "participants.tsv")
    folders = {path.name for path in root.glob("sub-*") if path.is_dir()}
    scans = {name: sorted(_scans(root / name)) for name in sorted(folders | set(groups))}
    if not any(scans.values()):
        raise InputError(
            f"{root} has no sub-*/dwi/*_dwi.nii.gz, with or without a session. Give the top folder of a BIDS "
            "data set, or a table of subjects."
        )
    if groups and (unlisted := sorted(folders - set(groups))):
        message = f"participants.tsv lacks {', '.join(unlisted)}, which therefore have no group."
        notices += (Notice("participants-unlisted", message),)
    subjects = []
    for person, own_scans in scans.items():
        group = groups.get(person, "")
        if not own_scans:
            subjects.append(Subject(person, root, group, problem=f"{root / person} has no diffusion scan."))
        subjects += [_subject(name, scan, person, group, root) for name, scan in own_scans]
    return subjects, notices


def _subject(name: str, scan: Path, person: str, group: str, root: Path) -> Subject:
    participant = "" if name == person else person
    try:
        if name.split("_")[0] != person.split("_")[0]:
            raise InputError(f"{scan} lies in the folder of {person}. Move or rename it.")
        bval, bvec = (_inherited(scan, name, kind, root) for kind in ("bval", "bvec"))
    except InputError as error:
        return Subject(name, scan, group, participant=participant, problem=str(error))
    return Subject(name, scan, group, bval=bval, bvec=bvec, participant=participant)


def _scans(folder: Path) -> Iterator[tuple[str, Path]]:
    for path in (*folder.glob("dwi/*"), *folder.glob("ses-*/dwi/*")):
        if (match := _SCAN.fullmatch(path.name)) and not re.search("_part-(?!mag)", path.name):
            yield match[1], path


def _groups(path: Path) -> tuple[dict[str, str], tuple[Notice, ...]]:
    groups: dict[str, str] = {}
    if path.exists():
        with reading(path):
            for line, row in read_rows(path, ("participant",)).items():
                name = "sub-" + row["participant"].removeprefix("sub-")
                if name in groups or not re.fullmatch(r"sub-[\w+-]+", name):
                    raise InputError(f"In line {line}, '{name}' is repeated or is no BIDS label. Correct it.")
                groups[name] = value(row, "group")
    message = "No participants.tsv gives a column 'group', so no groups are compared."
    return groups, () if any(groups.values()) else (Notice("no-groups", message),)


def _inherited(scan: Path, name: str, kind: str, root: Path) -> Path | None:
    """Return the table that the scan inherits by BIDS' rules: the nearest, and then the most specific."""
    entities = {*name.split("_"), "dwi"}
    for folder in scan.parents[: len(scan.relative_to(root).parts)]:
        tables = {path: set(path.stem.split("_")) for path in sorted(folder.glob(f"*dwi.{kind}"))}
        if fitting := [path for path, own in tables.items() if own <= entities]:
            best = max(fitting, key=lambda path: len(tables[path]))
            if rivals := [path for path in fitting if not tables[path] <= tables[best]]:
                raise InputError(f"Both {best} and {rivals[0].name} apply to {scan.name}. Keep one.")
            return best
    return None
