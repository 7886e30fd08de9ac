"""Which series of a DICOM study belong together: a diffusion scan, its reversed series, and a T1."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..model.errors import InputError, Notice
from ..model.scans.phase import PhaseEncoding
from ..model.scans.series import REVERSED_OFFER, StudyProposal
from .dicom_conversion import sidecar_of
from .dicom_grouping import TENSOR_VOLUMES, SeriesHeaders, grouped, volume_count
from .dicom_series import files_below, is_anatomical
from .sidecar import phase_encoding_in

_ECHO_TOLERANCE = 0.15
_POLARITY_WORDS = {
    "ap",
    "pa",
    "apa",
    "app",
    "lr",
    "rl",
    "rev",
    "reverse",
    "reversed",
    "rpe",
    "pepolar",
    "flip",
}
_T1_WORDS = re.compile(r"t1|mp.?rage|bravo|spgr|tfe", re.IGNORECASE)


def reversed_series(scan: SeriesHeaders) -> SeriesHeaders | None:
    """Return the series of the study that seems to repeat the scan with reversed phase encoding, if any.

    One whose header states the opposite polarity comes first, and then the nearest in number. Where the
    polarity is not stated, it must have only a few volumes, or a description that tells of a polarity.
    """
    candidates = [other for other in scan.lookalikes if _may_be_spin_echo(other)]
    if not candidates:
        return None
    own, own_echo = _acquisition(scan)
    ranked = []
    for other in candidates:
        encoding, echo = _acquisition(other)
        if own and encoding and (own.axis != encoding.axis or own.polarity * encoding.polarity > 0):
            continue
        if own_echo and echo and abs(echo - own_echo) > _ECHO_TOLERANCE * own_echo:
            continue
        stated = bool(own and encoding and own.polarity * encoding.polarity < 0)
        words = (_words(other) ^ _words(scan)) & _POLARITY_WORDS
        if stated or words or volume_count(other.headers) < TENSOR_VOLUMES:
            apart = abs((other.series.number or 0) - (scan.series.number or 0))
            ranked.append(((not stated, not words, apart), other))
    return min(ranked, key=lambda entry: entry[0])[1] if ranked else None


def reversed_offer(scan: SeriesHeaders) -> tuple[Notice, ...]:
    """Return a warning with the flag that takes the study's reversed series, if it has one."""
    if (other := reversed_series(scan)) is None:
        return ()
    key = other.series.number if other.has_own_number else other.series.uid
    message = (
        f"{other.series.name} seems to repeat this scan with reversed phase encoding, but was not used. It "
        f"would let the distortion be measured and corrected: add --reverse :{key} to the command."
    )
    return (Notice(REVERSED_OFFER, message),)


def propose_series(folder: str | Path) -> StudyProposal:
    """Return a folder's series, with the longest diffusion scan, its reversed series and its finest T1."""
    return propose_among(files_below(Path(folder)), str(folder))


def propose_among(files: Sequence[Path], subject: str) -> StudyProposal:
    """Return what ``propose_series`` does, for these files. ``subject`` names them in errors."""
    groups = grouped(files, subject)
    series = tuple(dicom.series for dicom in groups)
    if not (scans := [dicom for dicom in groups if dicom.series.diffusion]):
        return StudyProposal(series)
    scan = max(scans, key=lambda dicom: volume_count(dicom.headers))
    chosen = scan, reversed_series(scan), _finest_t1(scan, groups)
    return StudyProposal(series, *(dicom.series if dicom else None for dicom in chosen))


def _finest_t1(scan: SeriesHeaders, groups: Sequence[SeriesHeaders]) -> SeriesHeaders | None:
    """Return the patient's anatomical series with the most voxels, and one that is called a T1 if any is."""
    like_scan = {other.series.uid for other in scan.lookalikes}

    def rank(dicom: SeriesHeaders) -> tuple[bool, int]:
        voxels = sum(len(header.heights) for header in dicom.headers) * int(np.prod(dicom.headers[0].size))
        return bool(_T1_WORDS.search(dicom.series.description)), voxels

    own = (dicom for dicom in groups if dicom.headers[0].origin == scan.headers[0].origin)
    anatomies = [d for d in own if is_anatomical(d) and (rank(d)[0] or d.series.uid not in like_scan)]
    return max(anatomies, key=rank, default=None)


def _may_be_spin_echo(dicom: SeriesHeaders) -> bool:
    """Whether it is a diffusion series or a short one. A long plain series is functional or perfusion."""
    return dicom.series.diffusion or volume_count(dicom.headers) < TENSOR_VOLUMES


def _acquisition(dicom: SeriesHeaders) -> tuple[PhaseEncoding | None, float]:
    """Return the phase encoding and the echo time, or None and 0 for what the headers do not tell."""
    try:
        fields = sidecar_of(dicom)
    except InputError:  # A series that was not asked for must not stop the reading of one that was.
        return None, 0.0
    echo = fields.get("EchoTime")
    return phase_encoding_in(fields), float(echo) if isinstance(echo, int | float) else 0.0


def _words(dicom: SeriesHeaders) -> set[str]:
    return set(re.findall(r"[a-z]+", dicom.series.description.lower()))
