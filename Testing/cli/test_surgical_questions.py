"""Compartments, trajectories and a tumor per scan, from the command line to the files."""

import json

import nibabel
import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.formats.trajectories import read_trajectory
from dti_uncertainty.workflows.surgical_inputs import union_of
from support.rings import ring

PHANTOM = ring(4)
TRACT, NEAR, FARTHER = PHANTOM.tract(), PHANTOM.tumor(3), PHANTOM.tumor(7)
QUICK = api.Settings(method="deterministic", seed_spacing=1.5)


def text(*numbers):
    return ",".join(map(repr, numbers))


def line_file(path, points, kind="Line"):
    markup = {"type": kind, "controlPoints": [{"position": point} for point in points]}
    path.write_text(json.dumps({"markups": [markup]}))
    return path


def test_a_plan_has_each_compartment_and_a_needle_through_the_fibers(tmp_path):
    write_dwi(PHANTOM.scan(25), tmp_path / "dwi.nii.gz")
    balls = {"--tumor": [FARTHER, NEAR], "--seed": [TRACT.seed], "--include": TRACT.include}
    flags = [
        word for flag, own in balls.items() for b in own for word in (flag, text(*b.centre, b.radius_mm))
    ]
    flags += ["--trajectory", text(*FARTHER.centre, *TRACT.seed.centre), "--realizations", "3"]
    done = CliRunner().invoke(
        main, ["plan", str(tmp_path / "dwi.nii.gz"), *flags, "--out", str(tmp_path / "out")]
    )
    assert done.exit_code == 0, done.output
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    farther, near = (part["tracts"][0]["lower_bound"] for part in result["compartments"])
    assert near <= 3 and near < farther <= 7
    assert result["tracts"][0]["distance_mm"]["lower_bound"] == pytest.approx(near, abs=0.3)
    assert result["trajectories"][0]["tracts"][0]["lower_bound"] == 0
    for level in result["resection"]:
        clear, rest = (nibabel.load(tmp_path / "out" / name).get_fdata() for name in level["files"].values())
        assert not (clear * rest).any()
        assert clear.sum() / (clear + rest).sum() == pytest.approx(level["clear_share"], abs=1e-3)


def test_each_scan_is_measured_from_its_own_tumor():
    scans = {"before": PHANTOM.scan(25), "after": PHANTOM.scan(25)}
    comparison = api.compare(scans, [TRACT], QUICK, tumor=[FARTHER, NEAR], register=False)
    before, after = (result.distance_mm.deterministic for result in comparison.tracts[0].results)
    assert before - after == pytest.approx(4, abs=0.5)
    with pytest.raises(api.InputError, match="3 tumors cannot be paired with 2 scans"):
        api.compare(scans, [TRACT], QUICK, tumor=[NEAR] * 3, register=False)


def test_compartments_on_one_grid_join_voxel_for_voxel():
    grid = api.Grid((9, 9, 9), np.diag([-2.0, 2, 3, 1]))
    first, second = np.zeros((2, *grid.shape), bool)
    first[1:4, 2:5, 2:4], second[3:8, 4:6, 3:7] = True, True
    union = union_of([api.Mask(api.Volume(data, grid)) for data in (first, second)])
    assert np.array_equal(union.contains(grid.centres()), first | second)


def test_a_line_markup_is_read_from_lps_with_its_radius(tmp_path):
    path = line_file(tmp_path / "biopsy.mrk.json", [[1, 2, 3], [4, 5, 60]])
    assert read_trajectory(f"{path}:2.5") == api.Trajectory((-1, -2, 3), (-4, -5, 60), 2.5, "biopsy")
    line_file(path, [[1, 2, 3]])
    for wrong in (path, f"{path}:wide", tmp_path / "missing.mrk.json", "", "1,2,3", "1,2,3,4,5,nan"):
        with pytest.raises(api.InputError):
            read_trajectory(wrong)
