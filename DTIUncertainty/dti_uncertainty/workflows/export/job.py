"""An export from start to end: the checks, then each kind whole or not at all."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...formats.atomic import staged_folder
from ...formats.dicom_conversion import UndecodablePixels
from ...formats.export.dicom_objects import check_copyable
from ...formats.export.plan_folder import read_content
from ...formats.export.reference import Reference, first_header, read_reference
from ...formats.provenance import changes, input_text, read_inputs
from ...formats.result_json import files_of_result
from ...model.errors import InputError, Notice
from ...model.files.origin import InputFile
from ...model.geometry.grid import Volume
from ...model.plans.export import KIND_FAILED, Content, chosen_kinds
from ...model.plans.results import Plan
from ...model.progress import Progress, silent
from .choice import chosen_content
from .content import content_of, with_fiber_voxels
from .matching import Sources, check_reference
from .writing import MANIFEST, Export, exported_files

_UNCHECKED = Notice(
    "inputs-unchecked",
    "This result does not record its input files, so a later change to them would go unnoticed.",
)


def export_plan(
    plan: Plan,
    folder: Path,
    kinds: Sequence[str],
    reference: str | Path | None = None,
    progress: Progress = silent,
    *,
    purpose: str = "",
    structures: Sequence[str] = (),
) -> tuple[list[Path], tuple[Notice, ...]]:
    """Write the files, and return them, the manifest last, with the export's warnings.

    A kind that cannot be written is left out, with the warning ``export-kind-failed``.

    ``kinds`` are keys of ``model.plans.export.KINDS``; none means all that are possible. ``reference`` is the
    anatomical DICOM series: a folder, ``FOLDER:NUMBER``, or one of its files. It defaults to the plan's
    anatomy, if that was read from DICOM files. The ``purpose`` "navigation" gives one object for each near
    tract. ``structures`` choose what is written, as ``chosen_content`` reads them.
    """
    _check_current(plan.inputs, folder)
    sources = _sources(plan.inputs, plan.alignment.volume if plan.alignment else None)
    return _export(content_of(plan), sources, [], folder, kinds, reference, progress, purpose, structures)


def export_folder(
    result: Path,
    folder: Path,
    kinds: Sequence[str],
    reference: str | Path | None = None,
    progress: Progress = silent,
    *,
    purpose: str = "",
    structures: Sequence[str] = (),
) -> tuple[list[Path], tuple[Notice, ...]]:
    """As ``export_plan``, from the folder ``result`` that a plan was written to."""
    progress("Reading the result", 0, 0)
    content, inputs = read_content(result), read_inputs(result)
    _check_current(inputs or (), folder)
    notices = [_UNCHECKED] if inputs is None else []
    return _export(
        content, _sources(inputs or ()), notices, folder, kinds, reference, progress, purpose, structures
    )


def _sources(inputs: Sequence[InputFile], anatomy: Volume | None = None) -> Sources:
    return Sources(input_text(inputs, "scan"), input_text(inputs, "anatomy"), anatomy)


def _check_current(inputs: Sequence[InputFile], folder: Path) -> None:
    """Refuse a stale plan, and a folder where an input would be replaced or a stray export remain."""
    if changed := changes(inputs):
        raise InputError(f"The result is stale. {' '.join(changed)} Plan again, then export.")
    listed = {folder / name for name in files_of_result(folder / MANIFEST)}
    earlier, input_paths = exported_files(folder), {Path(one.path).resolve() for one in inputs}
    if taken := [path for path in earlier if path.resolve() in input_paths]:
        raise InputError(f"{taken[0]} is an input of the plan, and would be replaced. Choose another folder.")
    if strays := [path for path in earlier if path not in listed]:
        raise InputError(
            f"{strays[0]} is of an export that {MANIFEST} does not list, and could be taken for part of this "
            "one. Empty the folder, or choose another."
        )


def _export(
    content: Content,
    sources: Sources,
    notices: list[Notice],
    folder: Path,
    keys: Sequence[str],
    reference_path: str | Path | None,
    progress: Progress,
    purpose: str,
    structures: Sequence[str],
) -> tuple[list[Path], tuple[Notice, ...]]:
    wanted = any(kind.dicom for kind in chosen_kinds(keys, True, purpose))
    by_default = not reference_path
    if not reference_path and wanted and sources.anatomy and first_header(sources.anatomy, diffusion=False):
        reference_path = sources.anatomy
    kinds, reference = chosen_kinds(keys, bool(reference_path), purpose), None
    chosen = chosen_content(content, structures, near_only=bool(purpose))
    if not any({"whole", "deterministic"} & {*tract.fibers} for tract in chosen.tracts):
        kinds = tuple(kind for kind in kinds if kind.key != "dicom-tracts")
    failures: dict[str, InputError] = {}
    if reference_path:
        progress("Reading the reference series", 0, 0)
        try:
            reference = read_reference(reference_path)
        except InputError as error:
            if not by_default:
                raise
            failures = {kind.key: error for kind in kinds if kind.dicom}
    if reference:
        notices = [*check_reference(reference, content, sources), *notices]
        if "burned-in" in keys:
            check_copyable(reference)
        if any(kind.key in ("burned-in", "dicom-report") for kind in kinds):
            _check_undamaged(reference)
        if any(
            folder.resolve().is_relative_to(home.resolve()) for home in {p.parent for p in reference.paths}
        ):
            raise InputError(f"{folder} lies in the reference series' own folder. Choose another place.")
    progress("Finding the structures", 0, 0)
    export = Export(
        replace(content, tracts=tuple(map(with_fiber_voxels, content.tracts))),
        reference,
        notices,
        purpose,
        structures,
    )
    if any(kind.dicom or kind.key in ("nifti", "seg-nrrd") for kind in kinds):
        export.check_extent()
    if any(kind.key in ("dicom-seg", "burned-in") for kind in kinds):
        export.check_pixels()
    with staged_folder(folder, files_of_result(folder / MANIFEST)) as staging:
        for done, kind in enumerate(kinds):
            progress("Writing the export", done, len(kinds))
            if kind.key not in failures and (failure := _attempt(export, kind.key, staging)):
                failures[kind.key] = failure
        if failures and not any(staging.iterdir()):
            raise next(iter(failures.values()))
        export.notices += [
            Notice(KIND_FAILED, f"The kind {key} was not written. {error}") for key, error in failures.items()
        ]
        files = export.write_manifest([kind.key for kind in kinds if kind.key not in failures], staging)
    return [folder / name for name in (*files, MANIFEST)], export.warnings


def _check_undamaged(reference: Reference) -> None:
    """Refuse damaged files. Whole ones that cannot be decoded still serve the kinds without pixels."""
    with suppress(UndecodablePixels):
        _ = reference.volume


def _attempt(export: Export, key: str, folder: Path) -> InputError | None:
    """Write one kind, or else remove what it began and return why it failed."""
    earlier = set(folder.rglob("*"))
    try:
        export.write(key, folder)
    except InputError as error:
        for path in sorted(set(folder.rglob("*")) - earlier, reverse=True):
            path.rmdir() if path.is_dir() else path.unlink()
        return error
    return None
