"""Images that are too large, or whose voxels are absurd, are refused from their header alone."""

import gzip

import nibabel
import numpy as np
import pytest

from dti_uncertainty.formats import memory
from dti_uncertainty.formats.regions import read_region
from dti_uncertainty.formats.volumes import read_volume, write_volume
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask


def header_of_doubles(path, side):
    if path.name.endswith(".nii.gz"):
        header = nibabel.Nifti1Image(np.zeros((1, 1, 1)), np.eye(4)).header
        header.set_data_shape((side,) * 3)
        path.write_bytes(gzip.compress(header.binaryblock + bytes(4)))
    elif path.suffix == ".nrrd":
        write_volume(Volume(np.zeros((1, 1, 1)), Grid((1, 1, 1), np.eye(4))), path)
        path.write_bytes(path.read_bytes().replace(b"sizes: 1 1 1", f"sizes: {side} {side} {side}".encode()))
    else:
        rows = "".join(f"transform: {','.join(map(str, row))}\n" for row in np.eye(4)[:3])
        keys = f"dim: {side},{side},{side}\nvox: 1,1,1\nlayout: 0,1,2\ndatatype: Float64LE\nfile: . 300\n"
        path.write_bytes(gzip.compress(f"mrtrix image\n{keys}{rows}END\n".encode()))
    return path


@pytest.mark.parametrize("name", ["a.nii.gz", "a.nrrd", "a.mif.gz"])
def test_size_is_judged_in_bytes_and_against_the_memory(tmp_path, monkeypatch, name):
    with pytest.raises(InputError, match=r"15\.6 GB, above the limit"):
        read_volume(header_of_doubles(tmp_path / name, 1250))
    (tmp_path / "memory.max").write_text("500000000\n")
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path)
    with pytest.raises(InputError, match=r"GB of memory, and 0\.\d GB are at hand"):
        read_volume(header_of_doubles(tmp_path / name, 400))
    with pytest.raises(InputError, match="truncated"):
        read_volume(header_of_doubles(tmp_path / name, 20))


@pytest.mark.parametrize("name", ["a.nii", "a.nrrd"])
@pytest.mark.parametrize("spacing", [(0.001, 0.001, 0.002), (1, 1, 0.001), (1000, 1000, 1000)])
def test_absurd_voxels(tmp_path, name, spacing):
    volume = Volume(np.ones((3, 3, 3), bool), Grid((3, 3, 3), np.diag([*spacing, 1])))
    write_volume(volume, tmp_path / name)
    with pytest.raises(InputError, match=r"voxels of .* Correct the unit"):
        read_region(tmp_path / name)
    with pytest.raises(InputError, match="The tumor 'T' has voxels of"):
        tumor_from_region(Mask(volume, "T"))


def test_a_box_may_be_one_large_voxel(tmp_path):
    write_volume(
        Volume(np.ones((1, 1, 1), bool), Grid((1, 1, 1), np.diag([1, 200, 200, 1]))), tmp_path / "b.nrrd"
    )
    assert read_region(tmp_path / "b.nrrd").contains([0, 99, -99])
