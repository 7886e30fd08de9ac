from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.transform import Rotation
from vtkmodules.util.numpy_support import vtk_to_numpy

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.display.glyphs import painted
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.formats.vtk_files import read_polydata
from dti_uncertainty.model.styles.glyphs import KINDS
from dti_uncertainty.model.styles.maps import MAP_TITLES
from dti_uncertainty.scene.glyphs.demo import SLANT, crossing_scan

EVERYWHERE, QUICK = api.Sphere((0, 0, 0), 100), api.Settings(realizations=20)


def oblique_scan(sign):
    affine, shape = np.eye(4), np.array([19, 19, 9])
    affine[:3, :3] = Rotation.from_euler("xyz", (15, -10, 40), degrees=True).as_matrix() * (2 * sign, 2, 2.5)
    affine[:3, 3] = -affine[:3, :3] @ (shape // 2)
    return crossing_scan(api.Grid(tuple(shape), affine))


SCAN = oblique_scan(1)


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture(scope="module", params=[1, -1])
def scan_file(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("glyphs") / "dwi.nii.gz"
    write_dwi(oblique_scan(request.param), path)
    return path


@pytest.mark.parametrize("kind", KINDS)
def test_written_glyphs_point_along_the_fibers_in_ras(scan_file, kind, tmp_path):
    region = ",".join(map(str, [*(13 * SLANT), 3]))
    flags = "--kind", kind, "--region", region, "--realizations", 20, "--mask", "0,0,0,100"
    run("glyphs", scan_file, *flags, "--out", tmp_path / "glyphs.vtp")
    polydata, space = read_polydata(tmp_path / "glyphs.vtp")
    points, arrays = vtk_to_numpy(polydata.GetPoints().GetData()), polydata.GetPointData()
    numbers, colours = vtk_to_numpy(arrays.GetArray("Glyph")), vtk_to_numpy(arrays.GetScalars())
    assert space == "RAS" and numbers.max() > 5
    for own in (numbers == number for number in np.unique(numbers)):
        centre = (points[own].min(axis=0) + points[own].max(axis=0)) / 2
        offsets = points[own] - centre
        assert np.linalg.norm(centre - 13 * SLANT) < 3.1
        assert abs(np.linalg.svd(offsets, full_matrices=False)[2][0] @ SLANT) > np.cos(np.radians(6))
        assert colours[own][np.linalg.norm(offsets, axis=1).argmax()] == pytest.approx(255 * SLANT, abs=40)


def test_cones_are_those_of_the_uncertainty_map():
    maps = api.fit(SCAN, QUICK, uncertainty=True).volumes
    found = api.glyphs(SCAN, api.GlyphSettings(kind="cones"), QUICK, region=api.Sphere((0, 0, 0), 3))
    voxels = tuple(np.rint(SCAN.grid.to_index(found.centres)).astype(int).T)
    offsets = (found.surface.vertices - found.centres[found.numbers]).reshape(len(found), -1, 3)
    cosines = np.abs(np.einsum("gvi,gi->gv", offsets, maps["v1"].data[voxels]))
    rims = np.where(np.linalg.norm(offsets, axis=2) > 0.99, cosines, 1).min(axis=1)
    assert np.degrees(np.arccos(rims)) == pytest.approx(np.maximum(maps["cone"].data[voxels], 2), abs=0.05)


def test_too_many_glyphs_are_thinned_with_a_warning():
    found = api.glyphs(SCAN, api.GlyphSettings(most=40))
    assert 5 < len(found) <= 40
    assert f"so {len(found)} are drawn" in {n.code: n.message for n in found.warnings}["glyphs-thinned"]


def test_few_directions_are_warned_of():
    few = np.r_[0, 1:65:3]
    scan = replace(
        SCAN, signal=SCAN.signal[..., few], b_values=SCAN.b_values[few], directions=SCAN.directions[few]
    )
    for source, warns in ((SCAN, False), (scan, True)):
        found = api.glyphs(source, api.GlyphSettings(kind="q-ball"), region=api.Sphere((0, 0, 0), 1))
        assert any("directions" in notice.message for notice in found.warnings) == warns


def test_a_slice_view_gets_the_near_sides_from_back_to_front():
    found = api.glyphs(SCAN, api.GlyphSettings(kind="ellipsoids"), region=api.Sphere((0, 0, 0), 1))
    flat = painted(found, (0, 0, -2))
    heights = flat.surface.vertices[flat.surface.triangles][..., 2].mean(axis=1)
    assert heights.mean() < -0.1 and np.diff(heights).max() < 1e-6


def test_bad_input_is_explained_and_writes_nothing(scan_file, tmp_path):
    for flags, words in {
        (): "Say where",
        ("--point", "0,0,0", "--normal", "0,0,0"): "normal is zero",
        ("--point", "0,nan,0"): "three numbers",
        ("--point", "0,0,1e30"): "the scan spans",
        ("--region", "0,0,0,5", "--min-fa", "1"): "Lower the threshold",
        ("--region", "0,0,0,5", "--out", tmp_path / "a.stl"): ".vtp or .vtk",
    }.items():
        assert words in run("glyphs", scan_file, "--out", tmp_path / "a.vtp", *flags, status=2)
    assert not list(tmp_path.iterdir())


def test_a_tensor_volume_gives_tensor_glyphs_only():
    tensors = api.fit(SCAN).volumes["tensor"]
    found, direct = (api.glyphs(source, plane=api.Plane((0, 0, 1), (0, 0, 1))) for source in (tensors, SCAN))
    assert np.array_equal(found.centres, direct.centres)
    with pytest.raises(api.InputError, match="measured signal"):
        api.glyphs(tensors, api.GlyphSettings(kind="cones"))


def test_maps_of_known_tensors():
    """A planar tensor with its normal along A, a linear one along S, and a ball."""
    values = np.array([[2, 0.1, 2], [0.5, 0.5, 2], [0.9, 0.9, 0.9]])
    signal = 500 * np.exp(-1e-3 * SCAN.b_values * (values @ SCAN.directions.T**2))
    scan = api.DWI(signal[:, None, None], api.Grid((3, 1, 1), np.eye(4)), SCAN.b_values, SCAN.directions)
    maps = {name: volume.data[:, 0, 0] for name, volume in api.fit(scan, mask=EVERYWHERE).volumes.items()}
    principal, planar = (1 - 2 / 4.25) ** 0.4, (1 - 0.4 / 4.01) ** 0.4
    assert set(MAP_TITLES) <= set(maps)
    assert maps["principal"] == pytest.approx([0, principal, 0], abs=3e-3)
    assert maps["planar"] == pytest.approx([planar, 0, 0], abs=3e-3)
    assert maps["ra"] == pytest.approx([1.9 * np.sqrt(2) / 4.1, np.sqrt(0.5), 0], abs=1e-4)
    assert maps["isotropic"] == pytest.approx(500 * np.exp(-2 * values.mean(axis=1)), rel=1e-4)
    assert maps["colour_planar"][0] == pytest.approx([0, 255 * planar, 0], abs=1)
    for name, weight in (("principal", principal), ("ra", 0.5), ("cl", 0.5)):
        assert maps[f"colour_{name}"][1] == pytest.approx([0, 0, 255 * weight], abs=1)
    shapes = [[0, 255, 0], [340 * 0.5**0.5, 0, 340 * 0.5**2.5], [0, 0, 153]]
    assert maps["shape"] == pytest.approx(np.array(shapes), abs=4)  # a root enlarges rounding


def test_maps_agree_with_dipy():
    dti = pytest.importorskip("dipy.reconst.dti", reason="needs DIPY")
    from dipy.core.gradients import gradient_table

    maps = api.fit(SCAN, mask=api.Sphere((0, 0, 0), 12)).volumes
    inside = maps["mask"].data
    peer = dti.TensorModel(gradient_table(SCAN.b_values, bvecs=SCAN.directions)).fit(SCAN.signal[inside])
    first, second, _ = peer.evals.T
    assert maps["ra"].data[inside] == pytest.approx(np.sqrt(2 * peer.fa**2 / (3 - 2 * peer.fa**2)), abs=0.005)
    principal = (1 - 2 * first * second / (first**2 + second**2)) ** 0.4
    assert maps["principal"].data[inside] == pytest.approx(principal, abs=0.01)
    for name, axis, weight in (("colour_cl", 0, peer.linearity), ("colour_cp", 2, peer.planarity)):
        colours = dti.color_fa(weight, np.roll(peer.evecs, -axis, axis=-1))
        assert maps[name].data[inside] == pytest.approx(255 * colours, abs=2)
