"""Every file that other tools wrote is read as an independent reader reads it, or refused for its reason."""

import re
import subprocess

import nrrd
import numpy as np
import pytest
import SimpleITK as sitk
from trx import trx_file_memmap
from vtkmodules.util.numpy_support import vtk_to_numpy

from dti_uncertainty.formats.fibers import read_fibers, write_fibers
from dti_uncertainty.formats.regions import read_region
from dti_uncertainty.formats.scan import read_dwi, read_source
from dti_uncertainty.formats.volumes import read_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle

LPS = np.array([-1, -1, 1])
COMPANIONS = (".raw.gz", ".bval", ".bvec", ".txt", "LICENSE", "COPYING")
REFUSED = {
    "line.mrk.json": (read_region, "Line encloses nothing"),
    "WIP_dti_ax_601.nii.gz": (read_dwi, "no WIP_dti_ax_601.bval"),  # It holds the voxels of the .nhdr.
}


def assert_same_image(values, grid, image):
    affine = np.c_[np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing(), image.GetOrigin()]
    np.testing.assert_allclose(grid.affine[:3], affine * LPS[:, None], atol=1e-3)
    np.testing.assert_allclose(values, np.swapaxes(sitk.GetArrayViewFromImage(image), 0, 2), atol=1e-9)


def loaded(node, storage, path):
    storage.SetFileName(str(path))
    assert storage.ReadData(node)
    return node


def check_streamlines(path, slicer, tmp_path):
    """DIPY's loader shares nibabel with ours, so .tck goes through MRtrix and .trk through its definition."""
    bundle = read_fibers(path)[0]
    if path.suffix == ".trk":
        fibers = trk_fibers(path.read_bytes())
    elif path.name == "matlab_nan.tck":  # MRtrix's own reader fails on it.
        start = int(re.search(rb"file: \. (\d+)", content := path.read_bytes())[1])
        rows = np.frombuffer(content[start:], ">f4" if b"Float32BE" in content else "<f4").reshape(-1, 3)
        fibers = [rows[np.isfinite(rows[:, 0])]]
    else:
        (folder := tmp_path / path.name).mkdir()
        subprocess.run(["tckconvert", "-quiet", path, folder / "[].txt"], check=True)
        fibers = [np.loadtxt(text, ndmin=2) for text in sorted(folder.iterdir())]
    assert bundle.point_counts.tolist() == [len(fiber) for fiber in fibers]
    np.testing.assert_allclose(bundle.points, np.vstack([np.empty((0, 3)), *fibers]), atol=1e-3)


def trk_fibers(content):
    order = "<" if content[996] else ">"

    def numbers(kind, count, start):
        return np.frombuffer(content, order + kind, count, start)

    shape, spacing, affine = numbers("i2", 3, 6), numbers("f4", 3, 12), numbers("f4", 16, 440).reshape(4, 4)
    columns, extra = 3 + int(numbers("i2", 1, 36)[0]), int(numbers("i2", 1, 238)[0])
    flipped = [(letter in b"RAS") != (affine[n, n] > 0) for n, letter in enumerate(content[948:951])]
    fibers, start = [], 1000
    while start < len(content):
        count = int(numbers("i4", 1, start)[0])
        index = numbers("f4", count * columns, start + 4).reshape(count, -1)[:, :3] / spacing - 0.5
        fibers.append(np.where(flipped, shape - 1 - index, index) @ affine[:3, :3].T + affine[:3, 3])
        start += 4 * (1 + count * columns + extra)
    return fibers


def check_polylines(path, slicer, tmp_path):
    with pytest.raises(InputError, match="Pass --space"):
        read_fibers(path)
    polydata = loaded(slicer.vtkMRMLModelNode(), slicer.vtkMRMLModelStorageNode(), path).GetPolyData()
    bundle, order = read_fibers(path, "LPS")[0], vtk_to_numpy(polydata.GetLines().GetConnectivityArray())
    assert len(bundle) == polydata.GetNumberOfLines()
    np.testing.assert_allclose(bundle.points, vtk_to_numpy(polydata.GetPoints().GetData())[order], atol=1e-4)


def check_markup(path, slicer, tmp_path):
    scene, storage = slicer.vtkMRMLScene(), slicer.vtkMRMLMarkupsJsonStorageNode()
    scene.AddNode(storage)
    node = storage.AddNewMarkupsNodeFromFile(str(path), "markup")
    points = np.array([node.GetNthControlPointPosition(n) for n in range(node.GetNumberOfControlPoints())])
    inside, region = (
        points + 0.05 * (points.mean(axis=0) - points) * ("curve" in path.name),
        read_region(path),
    )
    assert region.contains(inside).all()
    assert not region.contains(inside * LPS).all()


def check_segments(path, slicer, tmp_path):
    image = sitk.ReadImage(path)
    layered = image.GetNumberOfComponentsPerPixel() > 1
    for prefix in [key[:-4] for key in image.GetMetaDataKeys() if key.endswith("_Name")]:
        name, layer, label = (image.GetMetaData(prefix + key) for key in ("Name", "Layer", "LabelValue"))
        labels = sitk.VectorIndexSelectionCast(image, int(layer)) if layered else image
        volume = read_region(f"{path}:{name}").volume
        expected = np.argwhere(int(label) == sitk.GetArrayFromImage(labels).T)
        places = volume.grid.to_ras(np.argwhere(volume.data)) * LPS
        assert len(places) == len(expected)
        assert [labels.TransformPhysicalPointToIndex(p) for p in places[::97]] == [
            *map(tuple, expected[::97])
        ]


def check_tensors(path, slicer, tmp_path):
    node = loaded(slicer.vtkMRMLDiffusionTensorVolumeNode(), slicer.vtkMRMLNRRDStorageNode(), path)
    node.GetMeasurementFrameMatrix(frame := np.zeros((3, 3)))
    stored = vtk_to_numpy(node.GetImageData().GetPointData().GetTensors()).reshape(-1, 3, 3)
    ours = read_source(path).data.reshape(-1, 6, order="F")
    stored[nrrd.read(str(path))[0][0].ravel("F") < 0.5] = 0  # Slicer ignores the confidence.
    np.testing.assert_allclose(ours, (frame @ stored @ frame.T)[:, *np.triu_indices(3)], atol=1e-8)


def check_image(path, slicer, tmp_path):
    image = sitk.ReadImage(path)
    if image.GetDimension() == 4:
        image = sitk.Compose([image[..., n] for n in range(image.GetSize()[3])])
    if image.GetNumberOfComponentsPerPixel() == 1:
        volume = read_volume(path)
        assert_same_image(volume.data, volume.grid, image)
    else:
        dwi = read_dwi(path)
        assert_same_image(dwi.signal, dwi.grid, image)
        np.testing.assert_allclose(np.c_[dwi.directions, dwi.b_values], table(path, slicer), 1e-3, 1e-3)


def table(path, slicer):
    if path.suffix == ".nii":
        tables = "-fslgrad", path.with_suffix(".bvec"), path.with_suffix(".bval")
        return np.nan_to_num(
            np.loadtxt(subprocess.check_output(["mrinfo", path, *tables, "-dwgrad"]).splitlines())
        )
    node = loaded(slicer.vtkMRMLDiffusionWeightedVolumeNode(), slicer.vtkMRMLNRRDStorageNode(), path)
    node.GetMeasurementFrameMatrix(frame := np.zeros((3, 3)))
    return np.c_[np.array(node.GetDiffusionGradients()) @ frame.T, np.array(node.GetBValues())]


CHECKS = {
    (".tck", ".trk"): check_streamlines,
    (".vtk", ".vtp"): check_polylines,
    (".mrk.json",): check_markup,
    (".seg.nrrd",): check_segments,
    ("DTI.nhdr",): check_tensors,
    (".nii", ".nii.gz", ".nrrd", ".nhdr"): check_image,
}


def test_every_file_of_other_tools(data, slicer, mrtrix, tmp_path):
    paths = [p for p in sorted(data.glob("formats/**/*")) if p.is_file() and not p.name.endswith(COMPANIONS)]
    assert len(paths) >= 40
    for path in paths:
        print(path.name)
        if path.name in REFUSED:
            read, reason = REFUSED[path.name]
            with pytest.raises(InputError, match=reason):
                read(path)
        else:
            next(check for ends, check in CHECKS.items() if path.name.endswith(ends))(path, slicer, tmp_path)


@pytest.mark.parametrize("compression", [0, 8])
def test_trx_through_its_own_library_and_back(tmp_path, grid, compression):
    points = np.random.default_rng(0).uniform(-30, 30, (9, 3))
    write_fibers(Bundle(points, [0, 4, 9], {"fa": points[:, 0], "../x.y": points}), tmp_path / "a.trx", grid)
    stored = trx_file_memmap.load(str(tmp_path / "a.trx"))
    np.testing.assert_allclose(stored.streamlines[1], points[4:], atol=1e-5)
    np.testing.assert_allclose(stored.header["VOXEL_TO_RASMM"], grid.affine, atol=1e-5)
    stored.data_per_streamline["weight"] = np.array([[0.5], [2]], np.float16)
    stored.groups["left"] = np.array([1], np.uint32)
    trx_file_memmap.save(stored, str(tmp_path / "b.trx"), compression)
    stored.close()
    bundle = read_fibers(tmp_path / "b.trx")[0]
    np.testing.assert_allclose(bundle.points, points, atol=1e-5)
    assert {name: values.tolist() for name, values in bundle.point_data.items()} == {
        "weight": [0.5] * 4 + [2] * 5,
        "fa": points[:, 0].tolist(),
    }
