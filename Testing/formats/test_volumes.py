import nibabel
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from dti_uncertainty.formats.volumes import read_volume, write_tensors, write_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume

VALUES = np.random.default_rng(0).random((5, 6, 7, 6), np.float32)


@pytest.mark.parametrize("suffix", [".nii", ".nii.gz", ".nrrd", ".NII.GZ"])
@pytest.mark.parametrize("dtype", [bool, np.int16, np.int64, np.float32, np.float64])
def test_round_trip_with_equal_bytes(tmp_path, grid, suffix, dtype):
    volume = Volume((VALUES[..., 0] * 3).astype(int).astype(dtype), grid)
    first, second = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    write_volume(volume, first)
    write_volume(volume, second)
    np.testing.assert_array_equal(read_volume(first).data, volume.data)
    np.testing.assert_allclose(read_volume(first).grid.affine, grid.affine, atol=1e-5)
    assert first.read_bytes() == second.read_bytes()


def test_vectors_are_plain_4d(tmp_path, grid):
    write_volume(Volume(VALUES, grid), tmp_path / "v.nii.gz")
    image = nibabel.load(tmp_path / "v.nii.gz")
    np.testing.assert_array_equal(image.get_fdata(), VALUES)
    np.testing.assert_allclose(image.get_qform(), grid.affine, atol=1e-5)
    with pytest.raises(InputError, match="6 values per voxel"):
        read_volume(tmp_path / "v.nii.gz")


def test_scaling_is_applied(tmp_path, grid):
    nibabel.Nifti2Image(VALUES[..., :1], grid.affine, dtype=np.int16).to_filename(tmp_path / "a.nii")
    np.testing.assert_allclose(read_volume(tmp_path / "a.nii").data, VALUES[..., 0], atol=1e-4)


def test_slicer_reads_tensors_in_ras(tmp_path, grid, slicer):
    write_tensors(Volume(VALUES, grid), tmp_path / "t.nrrd")
    node, storage = slicer.vtkMRMLDiffusionTensorVolumeNode(), slicer.vtkMRMLNRRDStorageNode()
    storage.SetFileName(str(tmp_path / "t.nrrd"))
    assert storage.ReadData(node)
    frame, affine = np.zeros((3, 3)), vtkMatrix4x4()
    node.GetMeasurementFrameMatrix(frame)
    node.GetIJKToRASMatrix(affine)
    tensors = vtk_to_numpy(node.GetImageData().GetPointData().GetTensors()).reshape(7, 6, 5, 3, 3)
    expected = VALUES[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    np.testing.assert_allclose(frame @ tensors.swapaxes(0, 2) @ frame.T, expected, atol=1e-6)
    np.testing.assert_allclose(np.reshape(affine.GetData(), (4, 4)), grid.affine, atol=1e-6)


@pytest.mark.parametrize("after", [b"NRRD0005\n", b"encoding: gzip\n"])
def test_a_free_key_does_not_replace_the_field_of_its_name(tmp_path, grid, after):
    write_volume(Volume(np.ones(grid.shape), grid), path := tmp_path / "a.nrrd")
    path.write_bytes(path.read_bytes().replace(after, after + b"space:=left-posterior-superior\n", 1))
    np.testing.assert_allclose(read_volume(path).grid.affine, grid.affine)
