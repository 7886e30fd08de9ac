"""MRtrix's images and tables, against what its own mrconvert makes of them."""

import subprocess

import nibabel
import numpy as np
import pytest

from dti_uncertainty.formats.regions import read_region
from dti_uncertainty.formats.scan import read_dwi
from dti_uncertainty.formats.volumes import read_volume, write_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.workflows.entered_table import read_with_table

RANDOM = np.random.default_rng(0)
SIGNAL = RANDOM.integers(1, 200, (5, 6, 7, 9)).astype(np.int16)
VECTORS = RANDOM.normal(size=(9, 3)) * (np.arange(9) > 0)[:, None]
VECTORS[1:] /= np.linalg.norm(VECTORS[1:], axis=1, keepdims=True)
HEADER = (
    "mrtrix image\ndim: 2,2,2\nvox: 1,1,1\nlayout: +0,+1,+2\ndatatype: UInt8\n"
    "transform: 1,0,0,0\ntransform: 0,1,0,0\ntransform: 0,0,1,0\nfile: . 256\nEND\n"
)


@pytest.fixture
def convert(mrtrix, tmp_path, grid):
    nibabel.Nifti1Image(SIGNAL, grid.affine).to_filename(tmp_path / "a.nii")
    np.savetxt(tmp_path / "a.bvec", VECTORS.T)
    np.savetxt(tmp_path / "a.bval", [0] + [1000] * 8)

    def run(arguments):
        subprocess.run(
            ["mrconvert", "-quiet", "-nthreads", "0", *arguments.split()], cwd=tmp_path, check=True
        )

    return run


def at_centres(data, own, grid):
    index = own.to_index(grid.centres())
    np.testing.assert_allclose(index, np.rint(index), atol=1e-3)
    return data[*np.moveaxis(np.rint(index).astype(int), -1, 0)]


def assert_same_scan(scan, expected):
    np.testing.assert_array_equal(at_centres(scan.signal, scan.grid, expected.grid), expected.signal)
    np.testing.assert_allclose(scan.directions, expected.directions, atol=1e-4)
    np.testing.assert_allclose(scan.b_values, expected.b_values, atol=0.1)


@pytest.mark.parametrize(
    ("name", "strides", "kind"),
    [
        ("b.mif", "2,3,4,1", "float32be"),
        ("b.mif.gz", "-3,1,-2,4", "uint16"),
        ("b.mif", "4,-1,-3,-2", "int32"),
    ],
)
def test_scan_with_odd_strides(tmp_path, convert, name, strides, kind):
    convert(f"a.nii {name} -fslgrad a.bvec a.bval -strides {strides} -datatype {kind}")
    expected = read_dwi(tmp_path / "a.nii")
    assert_same_scan(read_dwi(tmp_path / name), expected)
    subprocess.run(["mrinfo", "-quiet", name, "-export_grad_fsl", "v", "w"], cwd=tmp_path, check=True)
    assert_same_scan(read_dwi(tmp_path / name, tmp_path / "w", tmp_path / "v"), expected)


def test_masks_and_maps(tmp_path, convert, grid):
    write_volume(Volume(inside := SIGNAL[..., 0] > 100, grid), tmp_path / "m.nii")
    convert("m.nii m.mif -datatype bit -strides -2,3,-1")
    assert (read_region(tmp_path / "m.mif").contains(grid.centres()) == inside).all()
    convert("a.nii map.mif.gz -coord 3 2 -datatype int16 -scaling 10,0.5 -strides 3,-1,2,4")
    image = read_volume(tmp_path / "map.mif.gz")
    np.testing.assert_allclose(at_centres(image.data, image.grid, grid), SIGNAL[..., 2])


def test_table_is_in_scanner_coordinates(tmp_path, convert, grid):
    convert("a.nii b.nii.gz -fslgrad a.bvec a.bval -strides 3,-1,2,4 -export_grad_mrtrix b.b")
    expected = read_dwi(tmp_path / "a.nii")
    assert_same_scan(read_dwi(tmp_path / "b.nii.gz"), expected)
    write_volume(Volume(SIGNAL, grid), tmp_path / "bare.nrrd")
    (tmp_path / "grad.txt").write_text("# command_history: mrinfo\n" + (tmp_path / "b.b").read_text())
    for scan, table in (("a.nii", "b.b"), ("bare.nrrd", "b.b"), ("a.nii", "grad.txt")):
        assert_same_scan(entered := read_with_table(tmp_path / scan, tmp_path / table), expected)
        assert "scanner coordinates" in entered.notices[0].message
    with pytest.raises(InputError, match="Leave out --bval"):
        read_dwi(tmp_path / "a.nii", tmp_path / "a.bval", tmp_path / "b.b")


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("mrtrix image", "mrtrix tracks", "no MRtrix header"),
        ("transform", "other", "no orientation"),
        ("UInt8", "CFloat32LE", "complex"),
        ("UInt8", "Float8", "damaged"),
        ("2,2,2", "2,2,3", "truncated"),
        ("END", "", "truncated"),
        ("+0,+1,+2", "+0,+1", "layout"),
        ("vox: 1,1,1", "vox: 1,1", "damaged"),
        (". 256", "other.dat 0", "another file"),
        (". 256", ". 99999999999", "limit"),
        ("vox: 1,1,1", "vox: 0.001,1,1", "voxels of 0.001"),
    ],
)
def test_damaged_images_are_refused(tmp_path, good, bad, cause):
    (tmp_path / "a.mif").write_bytes(HEADER.replace(good, bad).encode().ljust(256, b"\0") + bytes(8))
    with pytest.raises(InputError, match=rf"a\.mif: .*{cause}"):
        read_volume(tmp_path / "a.mif")
