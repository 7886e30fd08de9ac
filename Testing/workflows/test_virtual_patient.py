"""The virtual patient's scan agrees with its truth."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial import KDTree

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.core.phantom.demo_head import demo_head
from dti_uncertainty.core.phantom.sampling import box_grid
from dti_uncertainty.core.phantom.schemes import even_directions
from dti_uncertainty.core.phantom.signal import compartment
from dti_uncertainty.core.phantom.strands import evenly, strand_shares
from dti_uncertainty.core.phantom.warp import random_warp
from dti_uncertainty.core.registration.images import rigid_matrix
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.scans.phantom import AXONS, Acquisition, Strands

LINE = evenly(np.array([(22.0, -14, 4), (26, -18, 28), (22, -24, 52)]), 2)


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    folder = tmp_path_factory.mktemp("atlas")
    for name, side in (("right", 1), ("left", -1)):
        lines = [np.add(LINE, (x, y, 0)) * (side, 1, 1) for x in (-2, 0, 2) for y in (-2, 0, 2)]
        api.write_fibers(Bundle.from_fibers(lines), folder / f"{name}.tck")
    return folder


def run(*arguments):
    return CliRunner().invoke(main, ["phantom", *map(str, arguments)], catch_exceptions=False)


def test_the_written_scan_follows_the_written_truth(atlas, tmp_path):
    dti, gradients = pytest.importorskip("dipy.reconst.dti"), pytest.importorskip("dipy.core.gradients")
    said = run(
        "--streamlines", atlas, "--tumor-at", "44,-16,30", "--cut-out", "l*", "--voxel-size", 2.5,
        "--directions", 16, "--snr", 0, "--tilt", 25, "--handedness", "left", "--out", tmp_path,
    )  # fmt: skip
    assert said.exit_code == 0, said.output
    truth, dwi = api.read_truth(tmp_path), api.read_dwi(tmp_path / "dwi.nii.gz")
    model = dti.TensorModel(gradients.gradient_table(dwi.b_values, bvecs=dwi.directions))

    def fitted(points):
        return model.fit(dwi.signal[*np.rint(dwi.grid.to_index(points)).astype(int).T])

    middle = truth.to_patient(LINE)[3:-3]
    tangents, fit = np.gradient(middle, axis=0), fitted(middle)
    cosines = np.abs(np.sum(fit.evecs[..., 0] * tangents, axis=1)) / np.linalg.norm(tangents, axis=1)
    assert np.median(cosines) > np.cos(np.radians(4)) and np.median(fit.fa) > 0.55
    assert np.median(fitted(truth.to_patient(LINE * (-1, 1, 1))).fa) < 0.05
    assert list(truth.distances_mm) == ["right"]
    points = np.concatenate([evenly(line, 0.1) for line in truth.lines_of("right")])
    assert KDTree(points).query(middle)[0].max() < 0.2
    tumor = api.read_region(tmp_path / "tumor.nii.gz").volume
    assert tumor.data.sum() * tumor.grid.voxel_volume == pytest.approx(15_000, rel=0.01)
    gap = KDTree(points).query(tumor.grid.to_ras(np.argwhere(tumor.data)[::7]))[0].min() - 2
    assert 0 < truth.distance_to("r*") == pytest.approx(gap, abs=0.25)


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--tumor-at", "1,2", "three numbers"),
        ("--tumor-at", "200,0,0", "outside the template"),
        ("--tumor-volume", "nan", "must be from"),
        ("--cut-out", "middle", "No bundle is named"),
        ("--cut-out", "*", "not cut out"),
        ("--gap", "3", "replaces --gap"),
    ],
)
def test_bad_options_are_refused(atlas, tmp_path, option, value, words):
    said = run("--streamlines", atlas, option, value, "--out", tmp_path)
    assert said.exit_code == 2 and words in said.output


def test_streamlines_in_another_space_are_refused(tmp_path):
    api.write_fibers(Bundle.from_fibers([LINE + 128]), tmp_path / "far.tck")
    with pytest.raises(api.InputError, match="'far' does not lie in the template"):
        api.phantom(streamlines=tmp_path)


@pytest.mark.parametrize("random_seed", range(10))
def test_a_warp_has_its_size_and_an_inverse(random_seed):
    warp, points = random_warp(5, random_seed), np.random.default_rng(0).uniform(-80, 80, (3000, 3))
    moved, design = warp.forward(points), np.c_[points, np.ones(len(points))]
    beyond_affine = moved - design @ np.linalg.lstsq(design, moved)[0]
    assert 3.5 < np.sqrt(np.mean(np.sum(beyond_affine**2, axis=1))) < 5.5
    assert np.abs(warp.backward(moved) - points).max() < 0.1


@pytest.mark.parametrize(("radius", "voxel"), [(1.5, 3), (2, 2), (5, 2.5)])
def test_a_strand_fills_the_volume_of_its_capsule(radius, voxel):
    grid = box_grid((0, 0, 0), 70, voxel, rigid_matrix((0, 0, 0), (20, 10, 30))[:3, :3], True)
    shares = strand_shares(Strands("one", (np.array([(0, 0, -20), (0, 0, 20)]),), radius), grid)[1]
    assert shares.sum() * grid.voxel_volume == pytest.approx(
        np.pi * radius**2 * (40 + radius * 4 / 3), rel=0.13
    )


def test_dispersed_axons_match_a_sum_over_the_sphere():
    fibers, gradients = np.random.default_rng(0).normal(size=(400_000, 3)), even_directions(8)
    fibers /= np.linalg.norm(fibers, axis=1, keepdims=True)
    squares, weights = (fibers @ gradients.T) ** 2, np.exp(fibers[:, 2] ** 2 / np.radians(17) ** 2)
    each = 0.5 * np.exp(-3 * 1.9 * squares) + 0.42 * np.exp(-3 * (0.7 + 1.2 * squares)) + 0.08 * np.exp(-3)
    scan = Acquisition(box_grid((0, 0, 0), 2, 2), np.full(8, 3000.0), gradients)
    signal = compartment(AXONS, np.ones(1), np.array([(0, 0, 1.0)]), scan)[0]
    assert signal == pytest.approx(weights @ each / weights.sum(), abs=0.004)


def test_the_demo_head_has_its_tumor_beside_the_right_motor_tract():
    head = demo_head()
    distances = head.true_distances_mm
    assert distances["corticospinal-right"] == pytest.approx(5, abs=0.3)
    assert min(mm for name, mm in distances.items() if name.endswith("left")) > 10
    assert "no validation" in head.statement and "right corticospinal tract 5." in head.statement
    t1, centre = head.anatomy.volume, np.mean(head.tumor.bounds(), axis=0)
    assert t1.data[*np.rint(t1.grid.to_index(centre)).astype(int)] == pytest.approx(0.45 * 600, rel=0.25)
