"""Which anatomical series an export takes, and which it refuses."""

import shutil
from dataclasses import replace

import highdicom
import numpy as np
import pydicom
import pytest

from dti_uncertainty.api.exports import export
from dti_uncertainty.formats.dicom_series import series_files
from dti_uncertainty.formats.dicom_writer import write_mr_series
from dti_uncertainty.formats.provenance import fingerprints
from dti_uncertainty.model.errors import InputError, Notice
from dti_uncertainty.model.geometry.grid import Volume
from support.exports import BURNED, GRID, SEG, apart, edited, flagged, segment_points


def compressed_latin(series, folder):
    def change(image):
        image.SpecificCharacterSet, image.PatientName = "ISO_IR 100", "Müller^Jörg"
        del image.PatientSex, image.SliceThickness
        image.ProcedureCodeSequence = []  # a fault of real series, which must not be passed on
        image.compress(pydicom.uid.RLELossless)

    return edited(series, folder, change)


def multi_frame(series, folder):
    images = [pydicom.dcmread(path) for path in sorted(series.iterdir(), reverse=True)]
    image = highdicom.legacy.LegacyConvertedEnhancedMRImage(images, highdicom.UID(), 2, highdicom.UID(), 1)
    folder.mkdir()
    image.save_as(folder / "all.dcm")
    return folder


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("convert", [compressed_latin, multi_frame])
def test_other_forms_of_the_series(small, series, tmp_path, convert, dciodvfy):
    _, notices = export(small, tmp_path / "out", "dicom-seg", convert(series, tmp_path / "t1"))
    assert [notice.code for notice in notices] == [
        "not-reconstructed",
        "pixels-not-square",
    ]  # the same voxels
    assert apart(segment_points(tmp_path / "out" / SEG, 1), flagged(small.tumor.occupancy)) < 0.001
    assert pydicom.dcmread(tmp_path / "out" / SEG).PatientName == "Müller^Jörg"
    assert dciodvfy(tmp_path / "out" / SEG) == []


def shifted(image):
    image.ImagePositionPatient[0] = round(image.ImagePositionPatient[0] + 0.5, 6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (shifted, "is not the anatomy"),
        (lambda image: delattr(image, "FrameOfReferenceUID"), "no FrameOfReferenceUID"),
        (lambda image: setattr(image, "Modality", "CT"), "MR"),
        (lambda image: setattr(image, "PixelData", image.PixelData[:100]), "truncated|cut short|damaged"),
    ],
)
def test_a_wrong_reference_is_refused_and_nothing_written(small, series, tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        export(small, tmp_path / "out", ["dicom-seg", "burned-in"], edited(series, tmp_path / "t1", change))
    assert not (tmp_path / "out").exists()


def test_another_image_or_patient_on_the_same_grid(small, anatomy, series, out, tmp_path):
    write_mr_series(Volume(np.roll(anatomy.data, 3, 0), GRID), other := tmp_path / "other", patient_id="2")
    assert export(small, tmp_path / "out", "stl", other)[1][0].code == "reference-differs"
    assert (
        export(replace(small, alignment=None), tmp_path / "out", "stl", other)[1][0].code
        == "reference-not-registered"
    )
    from_dicom = replace(small, inputs=fingerprints("anatomy", series))
    with pytest.raises(InputError, match="differ in patient ID"):
        export(from_dicom, tmp_path / "out", "stl", other)
    with pytest.raises(InputError, match="itself an export"):
        export(small, tmp_path / "out", "stl", out / BURNED)
    with pytest.raises(InputError, match="Give the anatomical series"):
        export(small, tmp_path / "out", "dicom-seg")
    files, _ = export(from_dicom, tmp_path / "out", "dicom-seg")
    assert sorted(files) == sorted(path for path in (tmp_path / "out").rglob("*") if path.is_file())


def test_a_mirrored_or_repeated_series_is_not_the_anatomy(small, anatomy, series, tmp_path):
    write_mr_series(Volume(anatomy.data[::-1], GRID), tmp_path / "mirrored")
    with pytest.raises(InputError, match="mirror image"):
        export(small, tmp_path / "out", "stl", tmp_path / "mirrored")
    first = pydicom.dcmread(series / "0001.dcm")
    session = {"patient_name": str(first.PatientName), "frame_uid": first.FrameOfReferenceUID}
    write_mr_series(Volume(np.roll(anatomy.data, 3, 0), GRID), tmp_path / "again", **session)
    from_dicom = replace(small, inputs=fingerprints("anatomy", series))
    assert export(from_dicom, tmp_path / "out", "stl", tmp_path / "again")[1][0].code == "reference-differs"


def test_a_doubt_of_the_plan_travels_with_the_export(small, series, tmp_path):
    doubt = Notice("different-patients", "Scan and anatomy are of two patients.")
    assert doubt in export(replace(small, warnings=(doubt,)), tmp_path, "dicom-seg", series)[1]
    assert doubt.message in pydicom.dcmread(tmp_path / SEG).ImageComments


def test_an_export_within_the_study_is_not_a_second_anatomy(series, out, tmp_path):
    shutil.copytree(series, tmp_path / "t1")
    shutil.copytree(out / "dicom", tmp_path / "navigation")
    assert {path.parent.name for path in series_files(tmp_path)} == {"t1"}
