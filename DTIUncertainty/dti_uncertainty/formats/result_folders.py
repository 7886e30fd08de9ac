"""Which files of a folder are an earlier result, and may be replaced. All others are the user's."""

import csv
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from .atomic import file_stems, is_file_within, locked_folder, staged_folder
from .checksums import checksum
from .result_json import files_of_result
from .surgical_json import FILE_PATTERNS

_RECORD, _SCENE = "inputs.json", "scene.mrb"
_WRITING_SECONDS = 60
"""A file without a checksum was saved by the user if it is this much newer than the result's index."""
_CLOCK_SECONDS = 2  # the coarsest step of file times


@dataclass(frozen=True)
class ResultKind:
    """The files of one kind of result. ``index`` is the one by which an earlier result is recognized.

    ``names`` are patterns of the others, and ``endings`` follow each tract's name. ``earlier`` gives, for the
    index's path, the earlier result's files, and none if the index is missing or someone else's.
    """

    index: str
    names: tuple[str, ...]
    earlier: Callable[[Path], Iterable[str]]
    endings: tuple[str, ...] = ()


@contextmanager
def claimed(folder: str | Path, kind: ResultKind, tracts: Sequence[str] = ()) -> Iterator[None]:
    """Keep other runs out of the folder, and refuse it at once if the result would replace a user's file."""
    with locked_folder(folder):
        check_free(Path(folder), kind, tracts)
        yield


@contextmanager
def staged_result(folder: str | Path, kind: ResultKind, tracts: Sequence[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files replace the earlier result, all or none, and no file of the user."""
    folder = Path(folder)
    with locked_folder(folder), staged_folder(folder, check_free(folder, kind, tracts)) as staging:
        yield staging
        written = (path.relative_to(staging) for path in staging.rglob("*") if path.is_file())
        _replaceable(folder, kind, (folder / name for name in written))


def check_free(folder: Path, kind: ResultKind, tracts: Sequence[str] = ()) -> list[str]:
    """Return the earlier result's files, or raise InputError if a file of the user is in the way."""
    own = [f"{stem}.{ending}" for stem in file_stems(tracts) for ending in kind.endings]
    patterns = kind.index, *kind.names, *own
    return _replaceable(folder, kind, (path for pattern in patterns for path in folder.glob(pattern)))


def record_checksums(folder: Path) -> None:
    """Note in a finished plan's inputs.json what each file holds, so that a later change is noticed."""
    if (record := folder / _RECORD).is_file():
        files = sorted(path for path in folder.rglob("*") if path.is_file() and path != record)
        written = {path.relative_to(folder).as_posix(): checksum(path) for path in files}
        content = json.dumps(_json(record) | {"written": written}, indent=1)
        record.write_text(content + "\n", encoding="utf-8")


def _replaceable(folder: Path, kind: ResultKind, wanted: Iterable[Path]) -> list[str]:
    index = folder / kind.index
    names = list(kind.earlier(index)) if index.is_file() else []
    names = [name for name in (kind.index, *names) if names and is_file_within(folder, name)]
    recorded = _json(folder / _RECORD).get("written") if _RECORD in names else None
    for name in names:
        if name != kind.index and _is_changed(folder, name, index, recorded):
            raise InputError(
                f"{folder / name} has been changed since this program wrote it, and this run would replace "
                "it. Move, rename or delete it, or choose another folder."
            )
    ours = {_identity(folder / name) for name in names}
    for path in wanted:
        if path.is_dir():
            raise InputError(f"{path} exists and is not a file. Move it away, or choose another place.")
        if os.path.lexists(path) and _identity(path) not in ours:
            raise InputError(
                f"{path} is not part of an earlier result of this command, and this run would replace it. "
                "Move, rename or delete it, or choose another folder."
            )
    return names


def _identity(path: Path) -> object:
    """Return a key that is equal for two spellings of a name on a file system that ignores case."""
    status = path.lstat()
    return status.st_ino, str(path).casefold()


def _is_changed(folder: Path, name: str, index: Path, recorded: object) -> bool:
    path = folder / name
    if isinstance(recorded, dict):
        return name in recorded and recorded[name] != checksum(path)
    later = path.stat().st_mtime - index.stat().st_mtime
    if name == _SCENE:
        return later > _CLOCK_SECONDS or not zipfile.is_zipfile(path)
    return later > _WRITING_SECONDS


def _json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(content := json.loads(path.read_text(encoding="utf-8")), dict):
            return content
    return {}


def _column(path: Path, name: str) -> list[str] | None:
    """The cells of one column of a table that this program wrote; None for any other file."""
    with suppress(OSError, ValueError, csv.Error), path.open(newline="", encoding="utf-8") as stream:
        table = csv.DictReader(stream)
        if {name, "format_version"} <= set(table.fieldnames or ()):
            return [row[name] or "" for row in table]
    return None


def _fixed(index: str, names: tuple[str, ...], *keys: str) -> ResultKind:
    """Describe a kind of result whose files have fixed names, and whose index is JSON with these keys."""

    def earlier(path: Path) -> list[str]:
        ours = {"format", *keys} <= _json(path).keys()
        return [file.name for name in (index, *names) for file in path.parent.glob(name)] if ours else []

    return ResultKind(index, names, earlier)


def _earlier_demo(index: Path) -> list[str]:
    files = files_of_result(index)
    generated = "generated-scan" in json.dumps(_json(index).get("warnings"))
    return [*files, *_DEMO_SCAN] if files and generated else files


def _earlier_maps(index: Path) -> list[str]:
    """List an earlier fit's files. It has no index, and is known by maps that only we name so."""

    def has(names: Iterable[str]) -> bool:
        return all((index.parent / name).is_file() for name in names)

    return [*_MAPS, *(_UNCERTAINTY_MAPS if has(_UNCERTAINTY_MAPS) else ())] if has(TELLTALE_MAPS) else []


def _earlier_profiles(index: Path) -> list[str]:
    return [] if _column(index, "from_end") is None else ["profile.png"]


def _earlier_cohort(index: Path) -> list[str]:
    if _column(index, "fiber_count") is None:
        return []
    atlases = _column(index.parent / "statistics" / "atlases.csv", "file") or ()
    return [*_COHORT_FILES, *(f"atlas/{Path(name).name}" for name in atlases)]


_PLAN_FILES = (
    "report.html",
    _SCENE,
    _RECORD,
    "plan.tumor.nii.gz",
    "scan.fa.nii.gz",
    "scan.mask.nii.gz",
    *FILE_PATTERNS,
)
_TRACT_MESHES = "deterministic bootstrap-sample margin boundary outer-margin recovered stops tumor-distance"
_TRACT_MAPS = ("reproducibility.nii.gz", "whole-density.nii.gz")
_TRACT_FILES = (*(f"{part}.vtp" for part in (*_TRACT_MESHES.split(), "whole", "widened-*")), *_TRACT_MAPS)
_DEMO_SCAN = ("scan/dwi.nii.gz", "scan/dwi.bval", "scan/dwi.bvec", "scan/tumor.nii.gz", "scan/t1.nii.gz")
_ANISOTROPIES = ("fa", "ra", "principal", "planar", "cl", "cp")
_OTHER_MAPS = ("md", "ad", "rd", "cs", "shape", "v1", "isotropic", "baseline", "mask")
_MAPS = (
    "tensor.nrrd",
    *(f"{name}.nii.gz" for name in (*_ANISOTROPIES, *_OTHER_MAPS)),
    *(f"colour_{name}.nii.gz" for name in _ANISOTROPIES),
)
_UNCERTAINTY_MAPS = ("cone.nii.gz", "fa_sd.nii.gz")
TELLTALE_MAPS = ("colour_principal.nii.gz", "colour_planar.nii.gz")
_STATISTICS = ("along-tract", "bands", "means", "anova", "correlations", "atlases")
_COHORT_FILES = ("cohort-profiles.csv", "group-report.html", *(f"statistics/{n}.csv" for n in _STATISTICS))

PLAN = ResultKind("result.json", _PLAN_FILES, files_of_result, _TRACT_FILES)
DEMO = ResultKind(PLAN.index, (*_PLAN_FILES, *_DEMO_SCAN, *(f"*.{e}" for e in _TRACT_FILES)), _earlier_demo)
MAPS = ResultKind(TELLTALE_MAPS[0], (*_MAPS, *_UNCERTAINTY_MAPS), _earlier_maps)
PROFILES = ResultKind("profile.csv", ("profile.png",), _earlier_profiles)
SENSITIVITY = ResultKind(
    "sensitivity.json", ("features.csv", "sensitivity.png", "*.sensitivity.png"), files_of_result
)
COMPARISON = ResultKind(
    "comparison.json",
    ("comparison.html", "comparison.csv", "comparison-profiles.csv"),
    files_of_result,
    ("agreement.nii.gz", "pooled.vtp"),
)
COHORT = ResultKind("cohort.csv", _COHORT_FILES, _earlier_cohort)
EXPORT = ResultKind("export.json", (), files_of_result)
CORRECTED = _fixed(
    "correction.json",
    ("dwi.nii.gz", "dwi.bval", "dwi.bvec", "dwi.nrrd", "distortion.nii.gz"),
    "slices_left_out",
)
ACCURACY = _fixed("accuracy.json", ("accuracy.csv",), "reached_share")
STUDY = _fixed("cases.json", ("summary.md", "calibration.png"), "cases", "settings")
PHANTOM = _fixed(
    "truth.json",
    ("dwi.bval", "dwi.bvec", "tumor.nii.gz", "protocol.json", "true-bundle-*.nii.gz", "true-bundle-*.tck"),
    "bundles",
)
