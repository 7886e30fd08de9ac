"""The files of one export, and its manifest."""

import itertools
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...formats.export import dicom_objects
from ...formats.export.reference import Reference
from ...formats.export.slicer_files import write_segmentation, write_stl
from ...formats.export.tractography import write_tractography
from ...formats.fibers import write_fibers
from ...formats.volumes import write_volume
from ...measure.voxelize import block_around, centre_voxels, covering_voxels, placed
from ...model.errors import InputError, Notice
from ...model.geometry.grid import Grid, Volume
from ...model.plans.export import FAR, NOT_CHOSEN, RESEARCH_USE, Content, Shape, Structure
from ...model.plans.whole import FAR_MM
from ...model.plans.wording import listed, percent
from .burning import burn, fills_of
from .choice import chosen_content, one_object_each
from .document import render_document
from .legend import burn_legend, legend_picture, legend_rows
from .names import Names, stems

FORMAT = 1
MANIFEST = "export.json"
_FINE = Grid((1, 1, 1), np.diag([0.5, 0.5, 0.5, 1]))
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

    def __init__(
        self,
        planned: Content,
        reference: Reference | None,
        notices: list[Notice],
        purpose: str,
        words: Sequence[str],
    ) -> None:
        content = chosen_content(planned, words, near_only=bool(purpose))
        content = one_object_each(content) if purpose else content
        self.planned, self.content, self.purpose = planned, content, purpose
        self.reference, self.names = reference, Names(content, brief=bool(purpose))
        self.image = reference.grid if reference else content.anatomy
        self.structures = self.names.structures()
        file_names = [self.names.for_file(structure) for structure in self.structures]
        self.stems = dict(zip(self.structures, stems(file_names), strict=True))
        self.notices = [*notices, *self.names.notices, *_absences(planned, content)]
        self._masks: dict[Shape, Volume] = {}
        self._outside: dict[Structure, float] = {}
        self._burned: dict[str, Any] | None = None
        if words and not self.structures:
            raise InputError(f"The result holds no shape of {listed(words)}. Choose other structures.")
        if not self.structures:
            raise InputError("This result holds no tumor, tract or margin to export. Plan again.")

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The export's own warnings, and those of the plan that put the structures' place in doubt."""
        return (*self.notices, *(notice for notice in self.content.warnings if notice.code in _CAUTIONS))

    @property
    def masks(self) -> list[tuple[Structure, Volume]]:
        """Each structure's uncut mask on the image's lattice."""
        return [(structure, self._mask(structure)) for structure in self.structures]

    def check_extent(self) -> None:
        """Warn of each structure that the image cuts off, and refuse an image that holds none."""
        if self.image is None:
            return
        for structure, mask in self.masks:
            count = int(mask.data.sum())
            if count and (share := 1 - int(placed(mask, self.image).sum()) / count):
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

    def check_pixels(self) -> None:
        """Warn if the reference's pixels are not square."""
        across, down, _ = self.reference.grid.spacing if self.reference else (1, 1, 1)
        if abs(across - down) > 1e-3 * across:
            message = (
                f"The series' pixels are not square ({across:.4g} x {down:.4g} mm), and the DICOM files keep "
                "them. A navigation system may reject those: try the import before the operation."
            )
            self.notices.append(Notice("pixels-not-square", message))

    def write(self, kind: str, folder: Path) -> None:
        """Write the files of one kind, a key of ``KINDS``, into ``folder``."""
        if kind in ("dicom-seg", "burned-in", "dicom-tracts", "dicom-report") and self.reference:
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
            "purpose": self.purpose or None,
            "kinds": kinds,
            "reference": self.reference and {key: str(self.reference.headers[0].get(key)) for key in uids},
            "space": "anatomy" if content.anatomy else "scan",
            "stl_space": "LPS",
            "margin_level": content.margin_level,
            "allowance_mm": content.allowance_mm,
            "tracts": [
                {
                    "name": tract.name,
                    "id": tract.id,
                    "side": side or None,
                    "left_out": tract.left_out or None,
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
            pdf = render_document(self.planned, self.structures, self.names.titles, self.notices, reference)
            dicom_objects.write_document(pdf, reference, folder / f"report_{_SUFFIX}.dcm")
        elif kind == "dicom-tracts":
            sets = [one for role, one in self.names.fiber_sets() if role in ("whole", "deterministic")]
            place = folder / f"fibers_{_SUFFIX}"
            paths = [_path(place, f"{stem}.dcm") for stem in stems([one.name for one in sets])]
            write_tractography(dict(zip(paths, sets, strict=True)), reference)
        else:
            dicom_objects.check_copyable(reference)
            self._write_burned(reference, remarks, folder)

    def _write_burned(self, reference: Reference, remarks: str, folder: Path) -> None:
        """Write the series and its legend. Whatever the purpose, the tumor and each tract are one object."""
        content, structures = self.content, self.structures
        if not self.purpose:
            content = one_object_each(replace(content, clear=content.clear[:1]))
            structures = Names(content, brief=True).structures()
        structures = [one for one in structures if one.role != "compartment"]
        motor = {n for n, tract in enumerate(content.tracts) if (tract.id or "").startswith("corticospinal-")}
        ranked = sorted(content.overview.headlines, key=lambda line: line.is_far or line.number not in motor)
        fills = fills_of(structures, [line.number for line in ranked])
        in_order = sorted(fills, key=lambda one: (one.tract in motor, -int(self._mask(one).data.sum())))
        burned = burn(reference.volume, reference.window(), [(s, fills[s], self._mask(s)) for s in in_order])
        cautions = self._cautions(content)
        legend_slice = burn_legend(burned, legend_rows(content, fills, cautions, in_full=False))
        if far := [tract.name for tract in content.tracts if tract.left_out == FAR]:
            cautions.append(f"Left out, over {FAR_MM:g} mm away: {', '.join(far)}.")
        picture = legend_picture(legend_rows(content, fills, cautions, in_full=True))
        dicom_objects.write_legend(picture, reference, folder / f"legend_{_SUFFIX}.dcm")
        lines = [
            {
                "name": s.name,
                "pattern": fill.words,
                "value": None if fill.grey < 0 else burned.value(fill.grey),
            }
            for s, fill in fills.items()
        ]
        legend = " ".join("{name}: {pattern}.".format(**line) for line in lines)
        derivation = (
            f"Series {reference.headers[0].SeriesInstanceUID} with structures filled in. "
            f"Elsewhere its value is {burned.slope:.6g} x the stored one {burned.intercept:+.6g}."
        )
        window, place = (burned.black, burned.white), folder / f"burned-in_{_SUFFIX}"
        dicom_objects.write_marked_copy(
            burned.stored, window, reference, derivation, f"{remarks} {legend}", place
        )
        self._burned = {
            "slope": burned.slope,
            "intercept": burned.intercept,
            "outlines": lines,
            "cautions": cautions,
            "legend_slice": legend_slice,
        }

    def _cautions(self, content: Content) -> list[str]:
        """Return short warnings for someone who sees only the legend."""
        codes = {notice.code for notice in self.warnings}
        cautions = [text for code, text in _CAUTIONS.items() if code in codes]
        if any(tract.shapes and not tract.is_whole for tract in content.tracts):
            cautions.append("TRACKED PART ONLY")
        absent = ", ".join(t.name for t in content.tracts if not t.shapes and t.left_out != FAR)
        return [f"NOT SHOWN: {absent}", *cautions] if absent else cautions

    def _mask(self, structure: Structure) -> Volume:
        if structure.shape not in self._masks:
            self._masks[structure.shape] = _voxels(structure, self.image or _FINE)
        return self._masks[structure.shape]

    def _write_fibers(self, suffix: str, folder: Path) -> None:
        sets = [one for _, one in self.names.fiber_sets()]
        grid = self.image or (self.content.brain.grid if self.content.brain else None)
        for stem, one in zip(stems([one.name for one in sets]), sets, strict=True):
            write_fibers(one.bundle, _path(folder, f"{stem}.{suffix}"), grid)


def _voxels(structure: Structure, lattice: Grid) -> Volume:
    """Return a structure's mask. A tract never shrinks, the tumor stays as drawn, and no clear part grows."""
    shape = structure.shape
    if structure.role not in ("tumor", "compartment", "clear"):
        return covering_voxels(shape.surface, lattice)
    mask = centre_voxels(shape.surface, lattice)
    if shape.barred is None:
        return mask if mask.data.any() else covering_voxels(shape.surface, lattice)
    barred = np.argwhere(shape.barred.data)
    for offset in itertools.product((-0.4, 0.4), repeat=3):
        index = np.rint(mask.grid.to_index(shape.barred.grid.to_ras(barred + offset))).astype(int)
        mask.data[*index[((index >= 0) & (index < mask.grid.shape)).all(axis=1)].T] = False
    return mask


def exported_files(folder: Path) -> list[Path]:
    """List the files in ``folder`` that are named and placed as an export's."""
    patterns = [f"{place}/*_{_SUFFIX}*" for place in ("dicom", "nifti", "stl", "fibers")]
    patterns += [f"structures_{_SUFFIX}.seg.nrrd", f"dicom/*_{_SUFFIX}/*.dcm"]
    with suppress(OSError):  # Writing will tell what is wrong with the folder.
        matches = (path for pattern in patterns for path in folder.glob(pattern))
        return sorted(path for path in matches if path.is_file() and not path.name.startswith("."))
    return []


def _path(folder: Path, name: str) -> Path:
    folder.mkdir(exist_ok=True)
    return folder / name


def _absences(planned: Content, content: Content) -> list[Notice]:
    """Return a warning for all that the plan holds or needs, and that ``content`` does not show."""
    notices = []
    reasons = {
        FAR: ("far-left-out", f"since they lie over {FAR_MM:g} mm from the tumor and from any trajectory"),
        NOT_CHOSEN: ("tract-not-chosen", "since they were not chosen, although they may lie near"),
    }
    for why, (code, reason) in reasons.items():
        if names := [tract.name for tract in content.tracts if tract.left_out == why]:
            notices.append(Notice(code, f"These tracts are left out, {reason}: {listed(names)}."))
    for part in content.clear:
        if not part.clear.data.any():
            verdict = "lies" if part.is_known else "is known to lie"
            message = f"No part of the tumor {verdict} {part.clearance_mm:g} mm clear of all tracts."
            notices.append(Notice("no-clear-part", f"{message} So no clear part is exported."))
    if planned.tumor is None:
        notices.append(
            Notice("tumor-absent", "The result's folder does not hold the tumor, so it is left out.")
        )
    for tract in content.tracts:
        if tract.left_out:
            continue
        if not tract.reconstructed:
            shown = (
                "Its expected course is shown"
                if tract.shapes
                else "It is not shown, yet may lie beside the tumor"
            )
            message = f"'{tract.name}' was not reconstructed. {shown}."
            notices.append(Notice("not-reconstructed", message))
        elif not tract.shapes:
            message = (
                f"The result holds no shape of '{tract.name}'. It is not shown, yet may lie beside the tumor."
            )
            notices.append(Notice("tract-absent", message))
        elif content.brain and not any("outer_margin" in role for role in tract.shapes):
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
