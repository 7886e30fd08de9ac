"""Exports to series as scanners and anonymizers leave them, and kinds that fail alone."""

from dataclasses import replace

import numpy as np
import pydicom
import pytest
from click.testing import CliRunner

from dti_uncertainty.api.exports import export
from dti_uncertainty.cli.exports import export as command
from dti_uncertainty.formats.anatomy import read_anatomy
from dti_uncertainty.formats.export.reference import read_reference
from dti_uncertainty.formats.provenance import fingerprints
from dti_uncertainty.measure.tumor import tumor_from_occupancy
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.scans.anatomy import Alignment
from support.exports import BURNED, REPORT, SEG, apart, edited, flagged, manifest, segment_points
from support.scanner import lossless_jpeg

DICOM = ["dicom-seg", "burned-in", "dicom-report"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_sound(folder, plan, dciodvfy):
    assert manifest(folder)["kinds"] == DICOM
    assert apart(segment_points(folder / SEG, 1), flagged(plan.tumor.occupancy)) < 0.002
    for path in folder / SEG, folder / REPORT, folder / BURNED / "0001.dcm":
        assert dciodvfy(path) == []


@pytest.mark.parametrize("name", ["siemens-xa-t1", "ge-slab"])
def test_the_makers_own_series(small, data, tmp_path, dciodvfy, name):
    anatomy = read_anatomy(series := data / "vendor-dicom" / name).volume
    drawn = np.zeros(anatomy.grid.shape, bool)
    drawn[40:50, 60:66, 3:8] = True
    tumor = tumor_from_occupancy(Volume(drawn, anatomy.grid), "Tumor")
    plan = replace(small, tumor=tumor, alignment=Alignment("t1", anatomy, None, None))
    assert [notice.code for notice in export(plan, tmp_path, DICOM, series)[1]] == ["not-reconstructed"]
    assert_sound(tmp_path, plan, dciodvfy)


def starred(image):
    for keyword in "StudyDate", "StudyTime", "PatientBirthDate", "PatientSex", "PatientAge", "SeriesDate":
        setattr(image, keyword, "***")


@pytest.mark.parametrize("change", [starred, lossless_jpeg])
def test_placeholders_and_lossless_jpeg(small, series, tmp_path, dciodvfy, change):
    changed = edited(series, tmp_path / "t1", change)
    plan = replace(small, inputs=fingerprints("anatomy", changed))
    export(plan, tmp_path / "out", DICOM)
    assert_sound(tmp_path / "out", plan, dciodvfy)
    own, original = read_reference(changed).volume, read_reference(series).volume
    np.testing.assert_allclose(own.data, original.data, atol=1e-3)


def as_video(image):
    image.compress(pydicom.uid.RLELossless)
    image.file_meta.TransferSyntaxUID = pydicom.uid.MPEG2MPML


@pytest.mark.parametrize(
    ("change", "failed"),
    [
        (as_video, ["burned-in", "dicom-report"]),  # both show the anatomy's pixels
        (lambda image: setattr(image, "Modality", "CT"), ["burned-in"]),
        (lambda image: delattr(image, "FrameOfReferenceUID"), DICOM),
    ],
)
def test_a_kind_that_fails_does_not_stop_the_others(small, series, tmp_path, change, failed):
    plan = replace(small, inputs=fingerprints("anatomy", edited(series, tmp_path / "t1", change)))
    files, notices = export(plan, out := tmp_path / "out")
    assert [n.message.split()[2] for n in notices if n.code == "export-kind-failed"] == failed
    assert {*DICOM, "stl"} & {*manifest(out)["kinds"]} == {*DICOM, "stl"} - {*failed}
    assert sorted(files) == sorted(path for path in out.rglob("*") if path.is_file())
    assert not (out / BURNED).exists() and (out / SEG).exists() == ("dicom-seg" not in failed)
    with pytest.raises(InputError):
        export(plan, tmp_path / "none", failed)
    assert not (tmp_path / "none").exists()


def test_the_command_does_not_end_well_on_an_incomplete_export(saved, series, tmp_path):
    reference, out = edited(series, tmp_path / "t1", as_video), tmp_path / "out"
    arguments = [saved, "--out", out, "--reference", reference, "--as", "stl", "--as", "burned-in"]
    run = CliRunner().invoke(command, list(map(str, arguments)))
    assert run.exit_code and manifest(out)["kinds"] == ["stl"]
    assert "burned-in was not written" in " ".join(run.output.split())
