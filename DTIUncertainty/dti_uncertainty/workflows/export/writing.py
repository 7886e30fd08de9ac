"""The files of one export, and its manifest."""

import json
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...formats.export import dicom_objects
from ...formats.export.reference import Reference
from ...formats.export.slicer_files import write_segmentation, write_stl
from ...formats.fibers import write_fibers
from ...formats.volumes import write_volume
from ...measure.voxelize import block_around, centre_voxels, covering_voxels, placed
from ...model.errors import InputError, Notice
from ...model.geometry.grid import Grid, Volume
from ...model.plans.export import RESEARCH_USE, Content, Structure
from ...model.plans.wording import percent
from .burning import burn, drawn
from .document import render_document
from .names import Names, stems

FORMAT = 1
MANIFEST = "export.json"
_FINE = Grid((1, 1, 1), np.diag([0.5, 0.5, 0.5, 1]))
_FIBER_KINDS = {
    "deterministic": "fibers",
    "bootstrap_sample": "fiber sample",
    "recovered": "recovered fibers",
}
_CAUTIONS = {
    "reference-not-registered": "NOT REGISTERED",
    "reference-differs": "PLANNED ON ANOTHER IMAGE",
    "different-patients": "CHECK THE PATIENT",
    "registration-doubtful": "CHECK THE REGISTRATION",
    "tumor-misaligned": "CHECK THE TUMOR'S PLACE",
    "dicom-geometry-doubtful": "CHECK THE IMAGES' ORIENTATION",
    "side-differs": "CHECK THE SIDE",
    "gradient-table-suspect": "GRADIENT TABLE SUSPECT",
}
_SUFFIX = RESEARCH_USE.replace(" ", "_")


class Export:
    """Writes an export's files. Masks lie on the grid ``image``, or without one on the plan's voxels."""

    def __init__(self, content: Content, reference: Reference | None, notices: list[Notice]) -> None:
        self.content, self.reference, self.names = content, reference, Names(content)
        self.image = reference.grid if reference else content.anatomy
        self.structures = self.names.structures()
        file_names = [self.names.for_file(structure) for structure in self.structures]
        self.stems = dict(zip(self.structures, stems(file_names), strict=True))
        self.notices = [*notices, *self.names.notices, *_absences(content)]
        self._outside: dict[Structure, float] = {}
        self._burned: dict[str, Any] | None = None
        if not self.structures:
            raise InputError("This result holds no tumor, tract or margin to export. Plan again.")

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The export's own warnings, and those of the plan that put the structures' place in doubt."""
        return (*self.notices, *(notice for notice in self.content.warnings if notice.code in _CAUTIONS))

    @cached_property
    def masks(self) -> list[tuple[Structure, Volume]]:
        """Each structure's uncut mask on the image's lattice. The tumor is not grown: it stays as drawn."""
        lattice, masks = self.image or _FINE, []
        for structure in self.structures:
            surface = structure.shape.surface
            mask = centre_voxels(surface, lattice) if structure.role == "tumor" else None
            masks.append((structure, mask if mask and mask.data.any() else covering_voxels(surface, lattice)))
        return masks

    def check_extent(self) -> None:
        """Warn of each structure that the image cuts off, and refuse an image that holds none."""
        if self.image is None:
            return
        for structure, mask in self.masks:
            if share := 1 - int(placed(mask, self.image).sum()) / int(mask.data.sum()):
                self._outside[structure] = share
                message = (
                    f"Of '{structure.name}', {percent(share)} lies outside the anatomical image, and is "
                    "missing from the DICOM and NIfTI files."
                )
                self.notices.append(Notice("outside-reference", message))
        if all(self._outside.get(structure) == 1 for structure in self.structures):
            raise InputError(
                "The tumor and the tracts lie wholly outside the anatomical image. Give the series that the "
                "plan was measured on."
            )

    def write(self, kind: str, folder: Path) -> None:
        """Write the files of one kind, a key of ``KINDS``, into ``folder``."""
        if kind in ("dicom-seg", "burned-in", "dicom-report") and self.reference:
            (folder / "dicom").mkdir(exist_ok=True)
            self._write_dicom(kind, self.reference, folder / "dicom")
        elif kind == "seg-nrrd":
            corners = [m.grid.to_ras([(0, 0, 0), np.array(m.grid.shape) - 1]) for _, m in self.masks]
            whole = self.image and not self._outside
            grid = (
                self.image if self.image and whole else block_around(np.vstack(corners), self.image or _FINE)
            )
            write_segmentation(self.masks, grid, folder / f"structures_{_SUFFIX}.seg.nrrd")
        elif kind == "nifti":
            for structure, mask in self.masks:
                own = Volume(placed(mask, self.image), self.image) if self.image else structure.shape.voxels
                write_volume(own or mask, _path(folder / "nifti", f"{self.stems[structure]}.nii.gz"))
        elif kind == "stl":
            for structure in self.structures:
                write_stl(structure.shape.surface, _path(folder / "stl", f"{self.stems[structure]}.stl"))
        else:
            self._write_fibers(kind, folder / "fibers")

    def write_manifest(self, kinds: list[str], folder: Path) -> list[str]:
        """Write export.json, which names no patient, and return the files that it lists."""
        files = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
        if not files:
            raise InputError("This result holds no fibers. Choose another kind of export.")
        content, uids = self.content, ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID")
        manifest = {
            "format": FORMAT,
            "version": __version__,
            "use": RESEARCH_USE,
            "kinds": kinds,
            "reference": self.reference and {key: str(self.reference.headers[0].get(key)) for key in uids},
            "space": "anatomy" if content.anatomy else "scan",
            "stl_space": "LPS",
            "margin_level": content.margin_level,
            "allowance_mm": content.allowance_mm,
            "tracts": [
                {
                    "name": tract.name,
                    "side": side or None,
                    "status": "ok" if tract.reconstructed else "not-reconstructed",
                    "answer": tract.answer,
                    "warnings": [asdict(notice) for notice in tract.warnings],
                }
                for tract, side in zip(content.tracts, self.names.sides, strict=True)
            ],
            "structures": [
                {
                    "name": s.name,
                    "role": s.role,
                    "tract": s.tract,
                    "stem": self.stems[s],
                    "outside_share": self._outside.get(s, 0.0),
                }
                for s in self.structures
            ],
            "burned_in": self._burned,
            "warnings": [asdict(notice) for notice in (*self.notices, *content.warnings)],
            "files": files,
        }
        (folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
        return files

    def _write_dicom(self, kind: str, reference: Reference, folder: Path) -> None:
        remarks = " ".join([f"For {RESEARCH_USE} only.", *(notice.message for notice in self.warnings)])
        if kind == "dicom-seg":
            dicom_objects.write_segments(self.masks, reference, remarks, folder / f"segments_{_SUFFIX}.dcm")
        elif kind == "dicom-report":
            pdf = render_document(self.content, self.structures, self.names.titles, self.notices, reference)
            dicom_objects.write_document(pdf, reference, folder / f"report_{_SUFFIX}.dcm")
        else:
            dicom_objects.check_copyable(reference)
            shown = drawn(self.structures)
            masks = [pair for pair in self.masks if pair[0] in shown]
            burned = burn(reference.volume, masks, self.names.titles, self._cautions())
            lines = [
                {"name": o.structure.name, "pattern": o.pattern, "value": o.value} for o in burned.outlines
            ]
            legend = " ".join("{name}: {pattern}, value {value}.".format(**line) for line in lines)
            derivation = (
                f"Series {reference.headers[0].SeriesInstanceUID} with outlines and a legend drawn in. "
                f"Elsewhere its value is {burned.slope:.6g} x the stored one {burned.intercept:+.6g}."
            )
            place = folder / f"burned-in_{_SUFFIX}"
            dicom_objects.write_marked_copy(
                burned.stored, burned.white, reference, derivation, f"{remarks} {legend}", place
            )
            self._burned = {"slope": burned.slope, "intercept": burned.intercept, "outlines": lines}

    def _cautions(self) -> list[str]:
        """Return short warnings for someone who sees only the slices."""
        codes = {notice.code for notice in self.warnings}
        cautions = [text for code, text in _CAUTIONS.items() if code in codes]
        if any(tract.shapes for tract in self.content.tracts):
            cautions.append("TRACKED PART ONLY")
        absent = ", ".join(tract.name for tract in self.content.tracts if not tract.shapes)
        return [f"NOT SHOWN: {absent}", *cautions] if absent else cautions

    def _write_fibers(self, suffix: str, folder: Path) -> None:
        named = [
            (self.names.of_tract(number, _FIBER_KINDS[role]), bundle)
            for number, tract in enumerate(self.content.tracts)
            for role, bundle in tract.fibers.items()
        ]
        grid = self.image or (self.content.brain.grid if self.content.brain else None)
        for stem, (_, bundle) in zip(stems([name for name, _ in named]), named, strict=True):
            write_fibers(bundle, _path(folder, f"{stem}.{suffix}"), grid)


def exported_files(folder: Path) -> list[Path]:
    """List the files in ``folder`` that are named and placed as an export's."""
    patterns = [f"{place}/*_{_SUFFIX}*" for place in ("dicom", "nifti", "stl", "fibers")]
    patterns += [f"structures_{_SUFFIX}.seg.nrrd", f"dicom/burned-in_{_SUFFIX}/*.dcm"]
    with suppress(OSError):  # Writing will tell what is wrong with the folder.
        matches = (path for pattern in patterns for path in folder.glob(pattern))
        return sorted(path for path in matches if path.is_file() and not path.name.startswith("."))
    return []


def _path(folder: Path, name: str) -> Path:
    folder.mkdir(exist_ok=True)
    return folder / name


def _absences(content: Content) -> list[Notice]:
    notices = []
    if content.tumor is None:
        notices.append(
            Notice("tumor-absent", "The result's folder does not hold the tumor, so it is left out.")
        )
    for tract in content.tracts:
        if not tract.reconstructed:
            message = f"'{tract.name}' was not reconstructed. It is not shown, yet may lie beside the tumor."
            notices.append(Notice("not-reconstructed", message))
        elif not tract.shapes:
            message = (
                f"The result holds no shape of '{tract.name}'. It is not shown, yet may lie beside the tumor."
            )
            notices.append(Notice("tract-absent", message))
        elif content.brain and "outer_margin" not in tract.shapes:
            message = (
                f"'{tract.name}' has no outer margin, so it may reach nearer to the tumor than is shown."
            )
            notices.append(Notice("no-outer-margin", message))
        if content.allowance_mm and tract.shapes and not any("widened" in role for role in tract.shapes):
            message = (
                f"'{tract.name}' has no margin, so the allowance of {content.allowance_mm:g} mm is not shown."
            )
            notices.append(Notice("allowance-not-shown", message))
    return notices
