"""Series as scanners, archives and anonymizers leave them."""

import io
import os
import shutil
import signal
import subprocess
import sys
import tempfile

import numpy as np
import pytest
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

from dti_uncertainty.formats.anatomy import read_anatomy
from dti_uncertainty.formats.dicom_doubts import doubts
from dti_uncertainty.formats.dicom_series import find_series
from dti_uncertainty.formats.scan import read_dwi
from dti_uncertainty.model.errors import InputError
from support.scanner import (
    DIRECTIONS,
    PLAIN,
    SIGNAL,
    T1,
    anatomical,
    assert_in_place,
    diffusion,
    lossless_jpeg,
    rewrite,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def codes(image):
    return [notice.code for notice in image.notices]


def assert_is_the_scan(scan):
    """In whichever order the volumes come, each has its own slices and gradient."""
    order = np.abs(scan.directions @ DIRECTIONS.T).argmax(axis=1)
    assert sorted(order) == list(range(8))
    assert_in_place(scan.signal, scan.grid, SIGNAL[..., order], PLAIN)


def mosaics(data, folder, *removed):
    def strip(image, _):
        for group in removed:
            del image[group << 16 : (group + 1) << 16]

    shutil.copytree(data / "dicom/siemens-2axis", folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    return rewrite(sorted(folder.iterdir()), strip)


def test_a_sagittal_mosaic_without_its_header_is_refused(data):
    with pytest.raises(InputError, match=r"private header.*left and right"):
        read_dwi(data / "vendor-dicom/siemens-sagittal-no-csa")


def test_an_axial_one_is_read_with_a_warning_and_a_coronal_one_is_not(data, tmp_path):
    files = mosaics(data, tmp_path, 0x29)
    scan, intact = read_dwi(tmp_path), read_dwi(data / "dicom/siemens-2axis")
    assert codes(scan) == ["dicom-slice-order-assumed"] and codes(intact) == []
    np.testing.assert_allclose(scan.grid.affine, intact.grid.affine, atol=1e-4)
    np.testing.assert_allclose(scan.directions, intact.directions, atol=1e-5)
    np.testing.assert_array_equal(scan.signal, intact.signal)
    rewrite(files, lambda image, _: setattr(image, "ImageOrientationPatient", [1, 0, 0, 0, 0, -1]))
    with pytest.raises(InputError, match="private header"):
        read_dwi(tmp_path)


def test_a_guessed_slice_count_is_doubted(data, tmp_path):
    rewrite(mosaics(data, tmp_path, 0x29), lambda image, _: (image.pop(0x0019100A), image.pop(0x00191029)))
    assert "dicom-geometry-doubtful" in codes(read_dwi(tmp_path))


@pytest.mark.parametrize("maker", ["Philips", "SIEMENS"])
@pytest.mark.parametrize(
    "order", ["by slice", "interleaved", "interleaved by slice", "jumbled", "two swapped"]
)
def test_no_numbering_gives_a_wrong_scan_in_silence(tmp_path, order, maker):
    numbers = {
        "by slice": np.arange(32).reshape(4, 8).T,
        "interleaved": np.arange(32).reshape(8, 4)[:, [1, 3, 0, 2]],
        "interleaved by slice": np.arange(32).reshape(4, 8)[[0, 2, 1, 3]].T,
        "jumbled": np.random.default_rng(0).permutation(32),
        "two swapped": np.r_[:5, 9, 6:9, 5, 10:32],
    }[order].ravel()
    files = diffusion(tmp_path, Manufacturer=maker)
    rewrite(files, lambda image, n: setattr(image, "InstanceNumber", int(numbers[n]) + 1))
    try:
        scan = read_dwi(tmp_path)
    except InputError as error:
        assert (
            order != "interleaved" and (order, maker) != ("by slice", "Philips") and "jumbled" in str(error)
        )
        return
    if order not in ("jumbled", "two swapped") or "dicom-geometry-doubtful" not in codes(scan):
        assert_is_the_scan(scan)


@pytest.mark.parametrize("seed", range(3))
def test_an_anatomy_follows_its_positions_whatever_its_numbers(tmp_path, seed):
    numbers = np.random.default_rng(seed).permutation(10)
    rewrite(anatomical(tmp_path), lambda image, n: setattr(image, "InstanceNumber", int(numbers[n]) + 1))
    anatomy = read_anatomy(tmp_path)
    assert_in_place(anatomy.volume.data, anatomy.volume.grid, T1, PLAIN)


def test_unvalidated_gradients_are_doubted_and_an_anatomy_hears_only_of_geometry(tmp_path):
    diffusion(tmp_path / "scan", PatientPosition="FFP")
    assert codes(read_dwi(tmp_path / "scan")) == ["dicom-gradients-doubtful"]
    anatomical(tmp_path / "t1", PatientPosition="FFP", AnatomicalOrientationType="QUADRUPED")
    assert codes(read_anatomy(tmp_path / "t1")) == ["dicom-geometry-doubtful"]


def test_a_warning_of_a_later_dcm2niix_is_passed_on_but_not_quoted(tmp_path):
    diffusion(tmp_path)
    log = "Warning: Slice timing of mosaic appears corrupted\nWarning: Odd b-vectors in 'Smith'\n"
    (notice,) = doubts(find_series(tmp_path, diffusion=True), log, gradients=True)
    assert notice.code == "dicom-gradients-doubtful" and "Smith" not in notice.message


def test_the_makers_intact_series_are_found_in_a_study_and_not_doubted(data, tmp_path):
    for name in "uih-dwi", "siemens-xa-t1", "ge-slab":
        shutil.copytree(data / "vendor-dicom" / name, tmp_path / name, copy_function=shutil.copyfile)
    scan = read_dwi(tmp_path)
    assert scan.signal.shape == (64, 64, 20, 17) and codes(scan) == ["dicom-series-chosen"]
    assert codes(read_anatomy(tmp_path / "siemens-xa-t1")) == []
    assert codes(read_anatomy(tmp_path / "ge-slab")) == ["dicom-note"]  # 16 of its 130 slices
    assert codes(read_dwi(data / "dicom/philips-15dir")) == codes(
        read_dwi(data / "philips-15dir-b2000/dwi.nii.gz")
    )


@pytest.mark.parametrize(
    "mark",
    [{"ImageOrientationPatient": [0, 1, 0, 0, 0, -1]}, {"ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}],
)
def test_a_scout_within_the_anatomys_series_is_left_out(tmp_path, mark):
    files = anatomical(tmp_path)
    diffusion(tmp_path)
    scout = shutil.copyfile(files[0], tmp_path / "scout")
    rewrite([scout], lambda image, _: image.update({"SOPInstanceUID": "2.25.7", "InstanceNumber": 0} | mark))
    for anatomy in read_anatomy(tmp_path), read_anatomy(scout):
        assert "scout" in anatomy.notices[-1].message
        assert_in_place(anatomy.volume.data, anatomy.volume.grid, T1, PLAIN)


def test_two_stacks_in_one_series_are_named(tmp_path):
    files = anatomical(tmp_path)[5:]
    rewrite(files, lambda image, _: setattr(image, "ImageOrientationPatient", [0, 1, 0, 0, 0, -1]))
    with pytest.raises(InputError, match="mixes 2 orientations"):
        read_anatomy(tmp_path)


@pytest.mark.parametrize(("per_uid", "numbers"), [(4, 32), (4, 4), (1, 32)])
def test_one_uid_per_volume_or_file(tmp_path, per_uid, numbers):
    def split(image, n):
        image.SeriesInstanceUID, image.InstanceNumber = f"2.25.{99 - n // per_uid}", n % numbers + 1

    files = rewrite(diffusion(tmp_path), split)
    for scan in read_dwi(tmp_path), read_dwi(files[5]), read_dwi(f"{tmp_path}:5"):
        assert codes(scan) == ["dicom-note"]
        assert_is_the_scan(scan)


def test_real_mosaics_with_a_uid_each(data, tmp_path):
    rewrite(mosaics(data, tmp_path), lambda image, n: setattr(image, "SeriesInstanceUID", f"2.25.{n + 1}"))
    scan, intact = read_dwi(tmp_path), read_dwi(data / "dicom/siemens-2axis")
    np.testing.assert_array_equal(scan.signal, intact.signal)
    np.testing.assert_array_equal(scan.directions, intact.directions)


@pytest.mark.parametrize(
    ("number_of", "words"),
    [
        (lambda n: 1 + n // 4, "split over 8 series"),
        (lambda n: 4 + (n > 3), r"no baseline.*in DICOM series 4"),
    ],
)
def test_a_scan_in_several_numbered_series_is_named(tmp_path, number_of, words):
    def split(image, n):
        image.SeriesInstanceUID, image.SeriesNumber = f"2.25.{number_of(n)}", number_of(n)

    files = rewrite(diffusion(tmp_path), split)
    for text in tmp_path, files[-1]:
        with pytest.raises(InputError, match=f"{words}.*join the images"):
            read_dwi(text)


def packer(syntax):
    return lambda image, _: image.compress(syntax)


def deflated(image, _):
    image.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian


@pytest.mark.parametrize(
    "change", [deflated, lossless_jpeg, *(packer(syntax) for syntax in (uid.JPEGLSLossless, uid.RLELossless))]
)
def test_compressed_files(tmp_path, change):
    rewrite(diffusion(tmp_path), change)
    assert_is_the_scan(read_dwi(tmp_path))


def test_jpeg_2000(tmp_path):
    def pack(image, _):
        Image.fromarray(image.pixel_array).save(stream := io.BytesIO(), "JPEG2000", no_jp2=True)
        image.file_meta.TransferSyntaxUID, image.PixelData = (
            uid.JPEG2000Lossless,
            encapsulate([stream.getvalue()]),
        )
        image["PixelData"].VR, image["PixelData"].is_undefined_length = "OB", True

    rewrite(anatomical(tmp_path), pack)
    anatomy = read_anatomy(tmp_path)
    assert_in_place(anatomy.volume.data, anatomy.volume.grid, T1, PLAIN)


@pytest.mark.parametrize("part", [slice(None), slice(9, None)])
def test_an_encoding_that_cannot_be_read_is_named(tmp_path, part):
    def as_video(image, _):
        image.compress(uid.RLELossless)
        image.file_meta.TransferSyntaxUID = uid.MPEG2MPML

    rewrite(anatomical(tmp_path)[part], as_video)
    with pytest.raises(InputError, match=r"stored as MPEG2.*uncompressed"):
        read_anatomy(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_the_next_run_removes_the_images_of_a_killed_conversion(tmp_path, monkeypatch):
    anatomical(tmp_path / "t1")
    (temporary := tmp_path / "temporary").mkdir()
    program = (
        "import os, sys; from dti_uncertainty.formats import anatomy;"
        "anatomy.read_volume = lambda path: os.kill(os.getpid(), 9); anatomy.read_anatomy(sys.argv[1])"
    )
    environment = os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run([sys.executable, "-c", program, tmp_path / "t1"], env=environment)
    assert run.returncode == -signal.SIGKILL and len(list(temporary.rglob("*.dcm"))) == 10
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    read_anatomy(tmp_path / "t1")
    assert list(temporary.iterdir()) == []
