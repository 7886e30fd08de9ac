"""A tract's fibers as DICOM Tractography Results (PS3.3, C.8.33), in the reference's frame."""

import copy
from collections.abc import Mapping
from pathlib import Path

from highdicom.sr import CodedConcept
from pydicom import Dataset
from pydicom.sr.coding import Code
from pydicom.uid import TractographyResultsStorage

from ... import __version__
from ...model.plans.export import RESEARCH_USE, FiberSet
from ..dicom_tracks import track_items
from ..dicom_writer import MAKER, new_series, save_instance
from .dicom_objects import display_colour, short_text
from .reference import Reference

_WHITE_MATTER = Code("389080008", "SCT", "White matter of brain and spinal cord")
_SITES = {
    "corticospinal": Code("1320", "NEU", "corticospinal tract"),
    "arcuate": Code("2063", "NEU", "arcuate fasciculus"),
    "slf": Code("2080", "NEU", "superior longitudinal fasciculus"),
    "ifof": Code("35664009", "SCT", "inferior fronto-occipital fasciculus"),
    "ilf": Code("55233005", "SCT", "Inferior longitudinal fasciculus"),
    "uncinate": Code("26230003", "SCT", "Uncinate fasciculus"),
    "optic-radiation": Code("70105001", "SCT", "Optic radiation"),
}
_SIDES = {"left": Code("7771000", "SCT", "Left"), "right": Code("24028007", "SCT", "Right")}
_TENSOR = Code("113231", "DCM", "Single Tensor"), Code("113211", "DCM", "Deterministic")
_PEAKS = Code("113238", "DCM", "Spherical Deconvolution"), Code("113212", "DCM", "Probabilistic")


def write_tractography(sets: Mapping[Path, FiberSet], reference: Reference) -> None:
    """Write one series with a file for each set of fibers, so that each can be loaded and measured alone."""
    header = new_series(reference.context(), f"Fibers, {RESEARCH_USE}", reference.series_number(4))
    header.SOPClassUID, header.Modality = TractographyResultsStorage, "MR"
    source = reference.headers[0]
    header.FrameOfReferenceUID, header.BodyPartExamined = source.FrameOfReferenceUID, "BRAIN"
    header.PositionReferenceIndicator = str(source.get("PositionReferenceIndicator") or "")
    header.DeviceSerialNumber, header.ContentLabel, header.ContentCreatorName = "none", "RESEARCH_USE", ""
    _refer_to_images(header, reference)
    for number, (path, fibers) in enumerate(sets.items(), 1):
        instance = copy.deepcopy(header)
        instance.InstanceNumber, instance.ContentDescription = number, fibers.name
        instance.TrackSetSequence = [_track_set(fibers)]
        save_instance(instance, path)


def _refer_to_images(header: Dataset, reference: Reference) -> None:
    """Name the anatomical images, by which a navigation system tells where the fibers belong."""
    series, header.ReferencedInstanceSequence = Dataset(), []
    for image in reference.headers:
        header.ReferencedInstanceSequence.append(item := Dataset())
        item.ReferencedSOPClassUID, item.ReferencedSOPInstanceUID = image.SOPClassUID, image.SOPInstanceUID
    series.SeriesInstanceUID = reference.headers[0].SeriesInstanceUID
    series.ReferencedInstanceSequence = list(header.ReferencedInstanceSequence)
    header.ReferencedSeriesSequence = [series]


def _track_set(fibers: FiberSet) -> Dataset:
    item, algorithm = Dataset(), Dataset()
    model, family = map(CodedConcept.from_code, _PEAKS if fibers.through_crossings else _TENSOR)
    site = CodedConcept.from_code(_SITES.get((fibers.id or "").rpartition("-")[0], _WHITE_MATTER))
    if fibers.side in _SIDES:
        site.ModifierCodeSequence = [CodedConcept.from_code(_SIDES[fibers.side])]
    algorithm.AlgorithmFamilyCodeSequence = [family]
    algorithm.AlgorithmName, algorithm.AlgorithmVersion = MAKER, __version__
    item.TrackSetNumber, item.TrackSetLabel = 1, fibers.name
    item.TrackSetDescription = short_text(fibers.description)
    item.TrackSetAnatomicalTypeCodeSequence, item.DiffusionModelCodeSequence = [site], [model]
    item.TrackingAlgorithmIdentificationSequence = [algorithm]
    item.RecommendedDisplayCIELabValue = display_colour(fibers.colour)
    item.TrackSequence = track_items(fibers.bundle)
    return item
