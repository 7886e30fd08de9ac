"""Segments, a marked copy of a series, and a document, each as a new series of the reference's study."""

import copy
import warnings
from collections.abc import Sequence
from pathlib import Path

import highdicom
import numpy as np
from pydicom import Dataset
from pydicom.sr.coding import Code
from pydicom.tag import Tag
from pydicom.uid import EncapsulatedPDFStorage, SecondaryCaptureImageStorage

from ... import __version__
from ...measure.voxelize import placed
from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.plans.export import RESEARCH_USE, Structure
from ..dicom_writer import MAKER, RAS_TO_LPS, decimals, new_series, new_uid, save_instance, write_slices
from .reference import Reference

_TUMOR = Code("49755003", "SCT", "Morphologically Abnormal Structure"), Code("108369006", "SCT", "Neoplasm")
_TRACT = Code("91723000", "SCT", "Anatomical Structure"), Code("389080008", "SCT", "White matter")
_PATH = Code("260787004", "SCT", "Physical object"), Code("79068005", "SCT", "Needle")
_KINDS = {"tumor": _TUMOR, "compartment": _TUMOR, "clear": _TUMOR, "trajectory": _PATH}
_TRACKING = Code("113211", "DCM", "Deterministic"), Code("113212", "DCM", "Probabilistic")
_GEOMETRY_GROUPS = 0x0020, 0x0028, 0x5200
_IDENTITY = Tag("SOPClassUID"), Tag("SOPInstanceUID"), Tag("Modality"), Tag("ImageType")


def write_segments(
    masks: Sequence[tuple[Structure, Volume]], reference: Reference, remarks: str, path: Path
) -> None:
    """Write a DICOM SEG with a binary segment per mask. The masks are blocks of the reference's grid."""
    columns, rows, count = reference.grid.shape
    frames = np.zeros((len(masks), count, rows, columns), np.uint8)
    for layer, (_, mask) in zip(frames, masks, strict=True):
        flags = placed(mask, reference.grid).T
        used = flags.any(axis=(1, 2))
        layer[reference.order[used]] = flags[used]
    header = new_series(reference.context(), f"Tracts and tumor, {RESEARCH_USE}", reference.series_number(1))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the form of the source's names
            segmentation = highdicom.seg.Segmentation(
                source_images=[_essentials(source, header, reference) for source in reference.headers],
                pixel_array=np.moveaxis(frames, 0, -1),
                segmentation_type="BINARY",
                segment_descriptions=[_segment(n, structure) for n, (structure, _) in enumerate(masks, 1)],
                series_instance_uid=header.SeriesInstanceUID,
                series_number=header.SeriesNumber,
                sop_instance_uid=new_uid(),
                instance_number=1,
                manufacturer=MAKER,
                manufacturer_model_name=MAKER,
                software_versions=__version__,
                device_serial_number="none",
                content_label="RESEARCH_USE",
                content_description=header.SeriesDescription,
            )
    except (ValueError, AttributeError, TypeError, LookupError, RuntimeError) as error:
        raise InputError(
            f"{reference.name}: No DICOM SEG can refer to this series ({error}). Export it from the scanner "
            "again, or choose another kind of export."
        ) from error
    segmentation.update(header)
    segmentation.ImageComments = _long_text(remarks)
    segmentation.save_as(path, enforce_file_format=True)


def check_copyable(reference: Reference) -> None:
    """Refuse a reference that is not MR, since its marked copy is written as MR."""
    if (modality := reference.headers[0].get("Modality")) != "MR":
        raise InputError(
            f"{reference.name}: Structures are burned into MR series only, and this one is {modality}. "
            "Choose the other kinds of export."
        )


def write_marked_copy(
    stored: Volume,
    window: tuple[float, float],
    reference: Reference,
    derivation: str,
    remarks: str,
    folder: Path,
) -> None:
    """Write the uint16 volume ``stored`` as a series on the reference's grid, with its black and white."""
    source = reference.headers[0]
    header = new_series(
        reference.context(), f"Burned-in tumor and tracts, {RESEARCH_USE}", reference.series_number(2)
    )
    header.FrameOfReferenceUID, header.BodyPartExamined = source.FrameOfReferenceUID, "BRAIN"
    for keyword in ("PatientPosition", "PositionReferenceIndicator", "BurnedInAnnotation"):
        if value := source.get(keyword):
            setattr(header, keyword, str(value))
    if source.get("LossyImageCompression") == "01":
        header.LossyImageCompression = "01"
    header.WindowCenter, header.WindowWidth = decimals([sum(window) / 2, window[1] - window[0]])
    header.DerivationDescription, header.ImageComments = derivation, _long_text(remarks)
    write_slices(stored, header, folder)


def write_legend(greys: np.ndarray, reference: Reference, path: Path) -> None:
    """Write a picture of greys from 0 to 1 as a Secondary Capture, which no system takes for a slice."""
    title = f"Legend of the burned-in series, {RESEARCH_USE}"
    picture = new_series(reference.context(), title, reference.series_number(5))
    picture.SOPClassUID, picture.Modality, picture.ConversionType = SecondaryCaptureImageStorage, "OT", "SYN"
    picture.InstanceNumber, picture.PatientOrientation, picture.BodyPartExamined = 1, "", "BRAIN"
    picture.set_pixel_data(np.rint(255 * greys).astype(np.uint8), "MONOCHROME2", 8)
    picture.WindowCenter, picture.WindowWidth = 128, 256
    save_instance(picture, path)


def display_colour(colour: tuple[float, float, float]) -> list[int]:
    """Return red, green and blue from 0 to 1 as DICOM's CIELab value."""
    return list(highdicom.color.CIELabColor.from_rgb(*(round(255 * part) for part in colour)).value)


def short_text(text: str) -> str:
    """Return as much of the text as fits DICOM's 1,024 bytes."""
    return text.encode()[:1024].decode(errors="ignore")


def write_document(pdf: bytes, reference: Reference, path: Path) -> None:
    """Write the PDF as an Encapsulated PDF in the reference's study."""
    title = f"Tumor and tract distances, {RESEARCH_USE}"
    document = new_series(reference.context(), title, reference.series_number(3))
    document.SOPClassUID, document.Modality, document.ConversionType = EncapsulatedPDFStorage, "DOC", "WSD"
    document.InstanceNumber, document.AcquisitionDateTime, document.BurnedInAnnotation = 1, "", "YES"
    document.DocumentTitle, document.ConceptNameCodeSequence = title, []
    document.MIMETypeOfEncapsulatedDocument = "application/pdf"
    document.EncapsulatedDocument = pdf + b"\0" * (len(pdf) % 2)
    document.EncapsulatedDocumentLength = len(pdf)
    save_instance(document, path)


def _essentials(original: Dataset, header: Dataset, reference: Reference) -> Dataset:
    """Return a slice's geometry and identity under a clean header: highdicom trips on anonymized ones."""
    source = Dataset()
    source.file_meta = original.file_meta
    for element in header:
        source.add(copy.copy(element))
    for tag in original.keys():  # noqa: SIM118, iterating would parse every private element
        if tag.group in _GEOMETRY_GROUPS or tag in _IDENTITY:
            source.add(copy.deepcopy(original[tag]))
    source.setdefault("PositionReferenceIndicator", "")
    # highdicom wants one orientation and pixel size for all slices, to the last digit.
    along, down, step = (RAS_TO_LPS @ reference.grid.affine)[:3, :3].T
    measures, orientation = Dataset(), Dataset()
    sizes = reference.grid.spacing
    orientation.ImageOrientationPatient = decimals([*along / sizes[0], *down / sizes[1]])
    measures.PixelSpacing = decimals(sizes[1::-1])
    gap = abs(np.cross(along, down) @ step) / np.linalg.norm(np.cross(along, down))
    measures.SliceThickness = measures.SpacingBetweenSlices = decimals([gap])[0]
    if "PerFrameFunctionalGroupsSequence" not in source:
        source.update(measures)
        source.update(orientation)
        return source
    shared = (source.get("SharedFunctionalGroupsSequence") or [Dataset()])[0]
    source.SharedFunctionalGroupsSequence = [shared]
    for keyword, item in ("PixelMeasuresSequence", measures), ("PlaneOrientationSequence", orientation):
        setattr(shared, keyword, [item])
        for frame in source.PerFrameFunctionalGroupsSequence:
            frame.pop(keyword, None)
    return source


def _segment(number: int, structure: Structure) -> highdicom.seg.SegmentDescription:
    drawn = structure.role in ("tumor", "compartment", "trajectory")
    algorithm = highdicom.AlgorithmIdentificationSequence(
        MAKER, _TRACKING[structure.role not in ("boundary", "fibers")], __version__
    )
    category, kind = _KINDS.get(structure.role, _TRACT)
    segment = highdicom.seg.SegmentDescription(
        number,
        structure.name,
        category,
        kind,
        "MANUAL" if drawn else "SEMIAUTOMATIC",
        None if drawn else algorithm,
    )
    segment.SegmentDescription = short_text(structure.description)
    segment.RecommendedDisplayCIELabValue = display_colour(structure.colour)
    return segment


def _long_text(text: str) -> str:
    plain = "".join(c if c.isprintable() else " " for c in text)
    return plain.encode()[:10240].decode(errors="ignore")
