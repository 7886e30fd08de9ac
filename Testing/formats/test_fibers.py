import errno
import subprocess
from pathlib import Path

import nibabel
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy

from dti_uncertainty.formats.fibers import FIBER_SUFFIXES, read_fibers, write_fibers
from dti_uncertainty.formats.surfaces import write_surface
from dti_uncertainty.measure.polydata import surface_from_polydata
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.surface import Surface

POINTS = np.random.default_rng(0).uniform(10, 30, (12, 3)).astype(np.float32)
BUNDLE = Bundle(POINTS, [0, 5, 7, 12], {"fa value": POINTS[:, 0] / 30, "colour": POINTS / 2})
each_format = pytest.mark.parametrize("suffix", FIBER_SUFFIXES)


def written(path, bundle=BUNDLE, grid=None):
    write_fibers(bundle, path, grid)
    return path


def retagged(path, tag):
    path.write_bytes(written(path).read_bytes().replace(b"SPACE=RAS", tag))
    return path


def load_model(slicer, path):
    node, storage = slicer.vtkMRMLModelNode(), slicer.vtkMRMLModelStorageNode()
    storage.SetFileName(str(path))
    assert storage.ReadData(node)
    return node, storage


@each_format
def test_round_trip(tmp_path, grid, suffix):
    bundle, notices = read_fibers(written(tmp_path / f"f{suffix.upper()}", grid=grid))
    np.testing.assert_allclose(bundle.points, POINTS, atol=1e-4)
    assert (bundle.offsets.tolist(), notices) == ([0, 5, 7, 12], ())
    for name in BUNDLE.point_data if suffix != ".tck" else ():
        np.testing.assert_array_equal(bundle.point_data[name], BUNDLE.point_data[name])


@each_format
def test_empty_round_trip(tmp_path, suffix):
    assert len(read_fibers(written(tmp_path / f"f{suffix}", BUNDLE.subset([])))[0]) == 0


@each_format
def test_truncation_never_loses_fibers_silently(tmp_path, suffix, capfd):
    path = written(tmp_path / f"f{suffix}", Bundle(POINTS, BUNDLE.offsets))
    content = path.read_bytes()
    for size in range(0, len(content), 4):
        path.write_bytes(content[:size])
        try:
            bundle, _ = read_fibers(path, "RAS")
        except InputError as error:
            assert path.name in str(error)
        else:
            assert bundle.offsets.tolist() == [0, 5, 7, 12], size
            np.testing.assert_allclose(bundle.points, POINTS, atol=1e-4)
    assert capfd.readouterr().err == ""


@each_format
def test_full_disk_raises(tmp_path, suffix, monkeypatch):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "open", full)
        write_fibers(BUNDLE, tmp_path / f"f{suffix}")


def test_huge_header_and_unknown_extension(tmp_path):
    path = written(tmp_path / "f.vtk")
    path.write_bytes(path.read_bytes().replace(b"POINTS 12", b"POINTS 99000000000"))
    with pytest.raises(InputError, match="above the limit"):
        read_fibers(path)
    with pytest.raises(InputError, match="vtp"):
        write_fibers(BUNDLE, tmp_path / "f.txt")


@pytest.mark.parametrize("length", [b"\x7f\0\0\5", b"\xff\0\0\5", b"\0\0\0\4"])
def test_damaged_line_length(tmp_path, length):
    path = written(tmp_path / "f.vtk")
    path.write_bytes(path.read_bytes().replace(b"LINES 3 15\n\0\0\0\5", b"LINES 3 15\n" + length))
    with pytest.raises(InputError, match="damaged"):
        read_fibers(path)


def test_untagged_space(tmp_path):
    path, grid = retagged(tmp_path / "f.vtk", b""), Grid.covering([-40] * 3, [40] * 3, 2)
    front = grid.centres()[..., 1] > 0
    for mask, signs in ((front, 1), (~front, [-1, -1, 1])):
        bundle, notices = read_fibers(path, reference=Volume(mask, grid))
        np.testing.assert_array_equal(bundle.points, POINTS * signs)
        assert [notice.code for notice in notices] == ["fiber-space-inferred"]
    for reference in None, Volume(front | ~front, grid):
        with pytest.raises(InputError, match="--space"):
            read_fibers(path, reference=reference)
    np.testing.assert_array_equal(read_fibers(path, "lps")[0].points, POINTS * [-1, -1, 1])


def test_tag_beats_the_given_space(tmp_path):
    bundle, notices = read_fibers(retagged(tmp_path / "f.vtk", b"SPACE=LPS"), "RAS")
    np.testing.assert_array_equal(bundle.points, POINTS * [-1, -1, 1])
    assert [notice.code for notice in notices] == ["fiber-space-ignored"]


def test_trk_without_orientation(tmp_path):
    path = written(tmp_path / "f.trk")
    content = path.read_bytes()
    path.write_bytes(content[:440] + bytes(64) + content[504:])
    with pytest.raises(InputError, match="no orientation"):
        read_fibers(path)


@pytest.mark.parametrize("suffix", [".vtp", ".vtk"])
def test_through_slicer_and_back(tmp_path, slicer, suffix):
    node, storage = load_model(slicer, written(tmp_path / f"f{suffix}"))
    np.testing.assert_array_equal(vtk_to_numpy(node.GetPolyData().GetPoints().GetData()), POINTS)
    storage.SetCoordinateSystem(storage.CoordinateSystemLPS)
    assert storage.WriteData(node)
    np.testing.assert_array_equal(read_fibers(tmp_path / f"f{suffix}")[0].points, POINTS)


@pytest.mark.parametrize("suffix", [".vtp", ".vtk"])
def test_slicer_reads_surfaces(tmp_path, slicer, suffix):
    surface, path = Surface(POINTS[:4], np.array([[0, 1, 2], [1, 3, 2]])), tmp_path / f"s{suffix}"
    write_surface(surface, path, {"distance": np.arange(4.0)})
    polydata = load_model(slicer, path)[0].GetPolyData()
    np.testing.assert_array_equal(surface_from_polydata(polydata).vertices, surface.vertices)
    np.testing.assert_array_equal(surface_from_polydata(polydata).triangles, surface.triangles)
    assert vtk_to_numpy(polydata.GetPointData().GetArray("distance")).tolist() == [0, 1, 2, 3]
    with pytest.raises(InputError, match="no lines"):
        read_fibers(path)


def test_mrtrix_reads_tck(tmp_path, mrtrix):
    subprocess.run(["tckconvert", "-quiet", written(tmp_path / "f.tck"), tmp_path / "f-[].txt"], check=True)
    points = np.concatenate([np.loadtxt(path) for path in sorted(tmp_path.glob("*.txt"))])
    np.testing.assert_allclose(points, POINTS, atol=1e-3)


def test_trk_stores_millimetres_from_the_grid_corner(tmp_path, grid):
    path = written(tmp_path / "f.trk", Bundle(POINTS, [0, 12]), grid)
    stored = np.frombuffer(path.read_bytes()[1004:], "<f4").reshape(-1, 3)
    np.testing.assert_allclose(stored, (grid.to_index(POINTS) + 0.5) * grid.spacing, atol=1e-3)
    np.testing.assert_allclose(nibabel.streamlines.load(path).affine, grid.affine, atol=1e-5)


def test_files_of_other_tools(data):
    read = {p.name: read_fibers(p, "RAS")[0] for s in FIBER_SUFFIXES for p in data.glob(f"formats/*/*{s}")}
    for first, second in [
        ("standard.tck", "standard.LPS.trk"),
        ("simple.trk", "simple_big_endian.tck"),
        ("fiber_vtk.vtk", "fiber_vtp.vtp"),
        ("tractography.vtk", "tractography.vtp"),
    ]:
        np.testing.assert_allclose(read[first].points, read[second].points, atol=1e-3)
