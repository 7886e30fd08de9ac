"""What dcm2niix warns of while it converts a series, as the warnings of a result."""

import re

from ..model.errors import Notice
from .dicom_grouping import SeriesHeaders, jumbled

GEOMETRY, GRADIENTS, NOTE = "dicom-geometry-doubtful", "dicom-gradients-doubtful", "dicom-note"
_ADVICE = {
    GEOMETRY: " The image may be mirrored, stretched or out of order. Export the series from the scanner "
    "again, with its private fields.",
    GRADIENTS: " Check the colours of the direction map.",
    NOTE: "",
}
_REORDERED = "Instance Number (0020,0013) order is not spatial"
_MEANINGS = (  # The first pattern that a line matches decides. Without a code, it bears on no result.
    (r"[Ss]lice ?[Tt]im|MosaicRefAcqTimes|^::autoBids|derived image ADC|Isotropic DWI", None, ""),
    (r"does not encode b-vector polarity|does not have a B0|not spatial", None, ""),
    (r"slice orientation not reported", None, ""),  # Gradients follow the cosines, not this Philips field.
    (r"Guessing this is a mosaic|Mosaic inferred|MOSAIC but number", GEOMETRY, "guessed the slice count"),
    (r"XA10 Mosaics", GEOMETRY, "found mosaics that lack their geometry"),
    (r"determine slice direction|not mirrored", GEOMETRY, "could not tell which way the slices run"),
    (r"reverse order|ImageNumbering reversed", GEOMETRY, "found the slices numbered in reverse"),
    (r"determine spatial|Bogus spatial|slice orientation varies", GEOMETRY, "found no sound orientation"),
    (r"QUADRUPED|defy DICOM|non-parallel slices", GEOMETRY, "found an unusual orientation"),
    (r"determine slice thick|check slice thick", GEOMETRY, "could not tell the slices' spacing"),
    (r"Interslice distance varies|not equidistant|equalize slice", GEOMETRY, "found uneven slice spacing"),
    (r"not divisible|partial volume|position repeats|Zero-filled", GEOMETRY, "found incomplete volumes"),
    (r"Slices skipped|out-of-volume|at different locations", GEOMETRY, "could not place every slice"),
    (r"\bHFS\b", GRADIENTS, "has not validated gradients for a patient who is not head first and supine"),
    (r"Validate vectors|non-Axial DTI|Reorienting", GRADIENTS, "has not validated gradients for such slices"),
    (r"without gradients|vectors may have been removed", GRADIENTS, "found volumes without a gradient"),
    (r"determine DTI gradients|Impossible GE slice", GRADIENTS, "could not orient the gradients"),
    (r"manufacturer \(0008,0070\)", GRADIENTS, "does not know the maker, whose convention gradients follow"),
    (r"bmat|Bizarre b-vec|negative b-value|DTI support exp", GRADIENTS, "found the gradients ill recorded"),
    (r"images may be missing|Missing images|Missing DICOMs", NOTE, "expected more slices than there are"),
    (r"not sorted in ascending|suggests a different order", NOTE, "found images numbered out of time order"),
    (r"Instance number \(0020,0013\) not found", NOTE, "found images without a number"),
    (r"gantry tilt of", NOTE, "found the slices stacked at a slant"),
    # What a later version may add:
    (r"(?i:^Warning.*(bvec|b-vec|gradient|vector))", GRADIENTS, "doubted the gradients"),
    (r"(?i:^Warning.*(mirror|flip|spatial|orient|mosaic))", GEOMETRY, "doubted the image's orientation"),
)


def doubts(dicom: SeriesHeaders, log: str, *, gradients: bool) -> tuple[Notice, ...]:
    """Turn dcm2niix's output ``log`` into one warning per code, on gradients only if ``gradients``.

    Its lines may name the patient, so none is quoted.
    """
    if "re-ordering resolved inter-slice" in log:
        log = log.replace("Interslice distance varies", "")
    deeds: dict[str, list[str]] = {code: [] for code in _ADVICE}
    for line in dict.fromkeys(log.splitlines()):
        meaning = next((meaning for meaning in _MEANINGS if re.search(meaning[0], line)), None)
        if meaning and meaning[1] and meaning[2] not in deeds[meaning[1]]:
            deeds[meaning[1]].append(meaning[2])
    # Philips' image numbers are often out of order, and dcm2niix then sorts by Philips' volume numbers.
    resorted = dicom.headers[0].maker.startswith("PHILIPS") and _REORDERED in log
    by_numbers = not resorted or "Volume number does not vary" in log
    if dicom.series.diffusion and by_numbers and jumbled(dicom.headers):
        deeds[GEOMETRY].append("sorted slices into volumes by image numbers that are jumbled")
    elif _REORDERED in log and by_numbers:
        deeds[NOTE].append("ordered the slices by their positions, since their numbers follow another order")
    return tuple(
        Notice(code, f"Converting {dicom.series.name}, dcm2niix {', and '.join(deeds[code])}.{advice}")
        for code, advice in _ADVICE.items()
        if deeds[code] and (gradients or code != GRADIENTS)
    )
