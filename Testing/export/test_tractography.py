"""Fibers as DICOM Tractography Results, written and read."""

import copy

import numpy as np
import pydicom
import pytest

from dti_uncertainty import api
from dti_uncertainty.formats.dicom_tracks import track_items
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from support.exports import LPS, SEG
from support.plans import TUMOR


@pytest.fixture
def path(out):
    return next(out.glob("dicom/fibers_*/*.dcm"))


def test_the_points_are_the_patients_and_come_back(plan, series, path):
    stored, fibers = pydicom.dcmread(path), plan.tracts[0].fibers
    assert stored.FrameOfReferenceUID == pydicom.dcmread(series / "0001.dcm").FrameOfReferenceUID
    (tracks,) = stored.TrackSetSequence
    assert tracks.TrackSetAnatomicalTypeCodeSequence[0].ModifierCodeSequence[0].CodeMeaning == "Right"
    assert np.array_equal(
        np.frombuffer(tracks.TrackSequence[3].PointCoordinatesData, "<f4"), (fibers[3] * LPS).ravel()
    )
    read, notices = api.read_fibers(path)
    assert np.array_equal(read.points, fibers.points) and np.array_equal(read.offsets, fibers.offsets)
    assert not notices
    assert api.distance(TUMOR, path).tracts[0].closest.distance_mm == pytest.approx(
        api.distance(TUMOR, fibers).tracts[0].closest.distance_mm
    )


@pytest.mark.parametrize("syntax", ["ImplicitVRLittleEndian", "DeflatedExplicitVRLittleEndian"])
def test_several_track_sets_are_joined_with_a_warning(plan, path, tmp_path, syntax):
    stored = pydicom.dcmread(path)
    stored.TrackSetSequence.append(second := copy.deepcopy(stored.TrackSetSequence[0]))
    second.TrackSetLabel, second.TrackSequence = "dot", track_items(Bundle.from_fibers([[(1, 2, 3)]]))
    stored.file_meta.TransferSyntaxUID = getattr(pydicom.uid, syntax)
    stored.save_as(tmp_path / "two.DCM")
    read, (notice,) = api.read_fibers(tmp_path / "two.DCM")
    assert len(read) == len(plan.tracts[0].fibers) + 1 and read[-1].tolist() == [[1, 2, 3]] * 2
    assert notice.code == "track-sets-joined" and "'dot'" in notice.message


def test_a_file_that_is_cut_short_never_gives_fewer_fibers(path, tmp_path):
    whole = path.read_bytes()
    for size in [0, 100, *np.random.default_rng(0).integers(len(whole) - 200, size=40)]:
        (tmp_path / "cut.dcm").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut\.dcm"):
            api.read_fibers(tmp_path / "cut.dcm")


def test_other_dicom_is_refused_and_only_an_export_writes_it(plan, out, tmp_path):
    with pytest.raises(InputError, match="holds no fibers"):
        api.read_fibers(out / SEG)
    with pytest.raises(InputError, match="extension"):
        api.write_fibers(plan.tracts[0].fibers, tmp_path / "fibers.dcm")
