import json
import shutil
import sys
import tempfile

import numpy as np
import pydicom
import pytest

from dti_uncertainty.cli import console
from dti_uncertainty.formats import dicom_conversion
from dti_uncertainty.formats.anatomy import read_anatomy
from dti_uncertainty.formats.dicom_series import list_series, series_files
from dti_uncertainty.formats.scan import read_dicom_files, read_dwi
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.files.origin import Origin
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.scans.series import SeveralSeries
from dti_uncertainty.worker import codec, jobs
from support.scanner import DIRECTIONS, PLAIN, SIGNAL, T1, anatomical, assert_in_place, diffusion


def tensors(dwi):
    x, y, z = dwi.directions.T
    design = np.c_[-dwi.b_values[:, None] * np.c_[x * x, x * y, x * z, y * y, y * z, z * z], np.ones_like(x)]
    return np.log(np.maximum(dwi.signal[::2, ::2], 1.0)) @ np.linalg.pinv(design)[:6].T


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary ü")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    ("dicom", "nifti"),
    [("siemens-2axis", "siemens-tilted/2axis"), ("philips-15dir", "philips-15dir-b2000/dwi")],
)
def test_real_series_give_the_tensors_of_their_conversions(data, dicom, nifti):
    read, converted = read_dwi(data / "dicom" / dicom), read_dwi(data / f"{nifti}.nii.gz")
    np.testing.assert_allclose(read.grid.affine, converted.grid.affine, atol=1e-4)
    np.testing.assert_allclose(tensors(read), tensors(converted), atol=1e-8)


def test_voxels_and_gradients_keep_their_place_in_the_patient(tmp_path, grid):
    files = diffusion(tmp_path / "Phantom Water; $(é) %n" / "a", grid=grid)
    for scan in read_dwi(tmp_path), read_dwi(files[7]), read_dicom_files(files[::-1]):
        assert_in_place(scan.signal, scan.grid, SIGNAL, grid)
        np.testing.assert_allclose(np.abs((scan.directions * DIRECTIONS).sum(axis=1))[1:], 1, atol=1e-5)
        assert (scan.name, scan.notices) == ("DICOM series 5", ())
        assert scan.origin == Origin("P4711", "Phantom^Water", "19700102")


@pytest.mark.parametrize("grid", [-1], indirect=True)
def test_a_study_gives_its_one_scan_and_its_one_anatomy(tmp_path, grid):
    diffusion(tmp_path / "a" / "b")
    files = anatomical(tmp_path, grid=grid)
    anatomical(tmp_path, 6, ImageType=["DERIVED", "PRIMARY", "DIFFUSION", "ADC"])
    shutil.copytree(tmp_path / "a", tmp_path / "copy")
    (tmp_path / "DICOMDIR").write_bytes(bytes(128) + b"DICM")
    listed = list_series(tmp_path)
    assert [(s.number, s.file_count, s.diffusion) for s in listed] == [(2, 10, 0), (5, 32, 1), (6, 10, 0)]
    assert codec.decode(codec.encode(listed)) == listed
    scan, anatomy = read_dwi(tmp_path / "DICOMDIR"), read_anatomy(tmp_path)
    assert [notice.code for notice in scan.notices + anatomy.notices] == ["dicom-series-chosen"] * 2
    assert_in_place(anatomy.volume.data, anatomy.volume.grid, T1, grid)
    assert (anatomy.name, anatomy.origin) == ("DICOM series 2", scan.origin)
    assert sorted(series_files(files[3])) == sorted(series_files(f"{tmp_path}:2")) == files
    with pytest.raises(InputError, match="series 2 has no gradient directions"):
        read_dwi(f"{tmp_path}:2")
    with pytest.raises(InputError, match="series 5 is a diffusion series"):
        read_anatomy(f"{tmp_path}:5")


def test_several_series_are_listed_and_a_terminal_asks(tmp_path, monkeypatch):
    diffusion(tmp_path, 5)
    diffusion(tmp_path, 7)
    with pytest.raises(SeveralSeries, match=r"5: series 5 \(32 files, diffusion\); 7: .*:5$"):
        console.asking_for_series(read_dwi, tmp_path)
    with pytest.raises(InputError, match=r"no series '9'.*5: series 5"):
        read_dwi(f"{tmp_path}:9")
    answers = iter(["8", "7"])
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda prompt: next(answers))
    for stream in sys.stdin, sys.stderr:
        monkeypatch.setattr(stream, "isatty", lambda: True)
    assert console.asking_for_series(read_dwi, tmp_path).name == "DICOM series 7"


def test_equal_numbers_are_told_apart_by_uid(tmp_path):
    diffusion(tmp_path / "a", PatientID="A")
    uid = pydicom.dcmread(diffusion(tmp_path / "b", PatientID="B")[0]).SeriesInstanceUID
    with pytest.raises(SeveralSeries, match=uid):
        read_dwi(f"{tmp_path}:5")
    assert read_dwi(f"{tmp_path}:{uid}").origin.patient_id == "B"


@pytest.mark.parametrize("lost", [slice(9, 10), slice(31, None), slice(1, None, 4)])
def test_missing_slices_are_refused(tmp_path, lost):
    for path in diffusion(tmp_path)[lost]:
        path.unlink()
    with pytest.raises(InputError, match="series 5 is incomplete"):
        read_dwi(tmp_path)


def test_an_anatomy_with_a_gap_or_a_truncated_file_is_refused(tmp_path):
    path = anatomical(tmp_path)[4]
    for size in -8, 300:
        path.write_bytes(path.read_bytes()[:size])
        with pytest.raises(InputError, match=r"series 2 (is incomplete|has truncated)"):
            read_anatomy(tmp_path)


@pytest.mark.parametrize("lost", [9, 21])
def test_a_missing_mosaic_is_refused(data, lost):
    files = series_files(data / "dicom/siemens-2axis")
    kept = [path for path in files if pydicom.dcmread(path).InstanceNumber != lost]
    with pytest.raises(InputError, match=r"incomplete: it has 20 of (at least )?21"):
        read_dicom_files(kept)


def test_neither_the_path_nor_the_users_defaults_matter(tmp_path, monkeypatch):
    diffusion(tmp_path / "scan")
    defaults = "isGZ=1\nisMaximize16BitRange=1\nisBIDS=1\nfilename=%n\n"
    (tmp_path / ".dcm2nii.ini").write_text(defaults)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    scan = read_dwi(tmp_path / "scan")
    assert_in_place(scan.signal, scan.grid, SIGNAL, PLAIN)
    assert (tmp_path / ".dcm2nii.ini").read_text() == defaults
    monkeypatch.setattr(dicom_conversion, "TIME_LIMIT_S", 0)
    with pytest.raises(InputError, match="not converted within"):
        read_dwi(tmp_path / "scan")


def test_the_worker_reads_a_folder_again_once_it_changes(tmp_path):
    files = diffusion(tmp_path / "a")
    chosen = tmp_path.with_name(f"{tmp_path.name}:5")
    assert jobs.load_scan(chosen) is jobs.load_scan(chosen)
    files[3].unlink()
    with pytest.raises(InputError, match="incomplete"):
        jobs.load_scan(chosen)


@pytest.mark.parametrize(
    ("stem", "name"), [("t1", "t1.nii.gz"), ("sub-P4711_T1w", "anatomy"), ("PHANTOM_t1", "anatomy")]
)
def test_a_sidecar_tells_the_origin_and_the_name_does_not(tmp_path, stem, name):
    write_volume(Volume(T1, Grid(T1.shape, np.eye(4))), path := tmp_path / f"{stem}.nii.gz")
    fields = {"PatientID": "P4711", "PatientName": "Phantom^Water", "PatientBirthDate": "1970-01-02"}
    (tmp_path / f"{stem}.json").write_text(json.dumps(fields))
    anatomy = read_anatomy(path)
    assert (anatomy.name, anatomy.origin) == (name, Origin("P4711", "Phantom^Water", "19700102"))
    (tmp_path / f"{stem}.json").write_text("{")
    assert read_anatomy(path).origin is None
