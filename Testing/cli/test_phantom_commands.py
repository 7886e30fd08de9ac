"""The phantom and accuracy commands."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.model.scans.phantom import PHANTOM_PRESETS


def run(*words, status=0):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_a_written_phantom_is_planned_and_its_fibers_are_scored(tmp_path):
    case, protocol = tmp_path / "case", tmp_path / "case/protocol.json"
    assert "6.0 mm" in run("phantom", "--gap", 6, "--tilt", 25, "--handedness", "left", "--out", case)
    assert json.loads((case / "truth.json").read_text())["true_distance_mm"] == pytest.approx(6, abs=1e-3)
    tracts = api.read_protocol(protocol).tracts
    plan = api.plan(case / "dwi.nii.gz", case / "tumor.nii.gz", tracts, api.Settings(realizations=2))
    assert plan.tracts[0].distance_mm.deterministic == pytest.approx(6, abs=1.2)
    run("track", case / "dwi.nii.gz", "--protocol", protocol, "--out", tmp_path / "fibers.tck")
    scoring = "accuracy", "--truth", case, "--fibers", tmp_path / "fibers.tck", "--out", tmp_path
    run(*scoring)
    summary = json.loads((tmp_path / "accuracy.json").read_text())
    assert summary["margin_mm"] < 2
    assert summary["reached_share"] > 0.9
    assert "no bundle 'x'" in run(*scoring, "--bundle", "x", status=2)
    run("phantom", "--tumor", "none", "--voxel-size", 4, "--out", case)
    assert not (case / "tumor.nii.gz").exists()


@pytest.mark.parametrize("preset", PHANTOM_PRESETS)
def test_each_presets_truth_survives_its_file(tmp_path, preset):
    made = api.phantom(api.PhantomSettings(preset=preset, voxel_size=4, tumor_radius=4, free_water=0.5))
    api.save_phantom(made, tmp_path)
    truth = api.read_truth(tmp_path)
    assert (truth.tumor, truth.distances_mm) == (made.truth.tumor, made.truth.distances_mm)
    for read, own in zip(truth.bundles, made.truth.bundles, strict=True):
        np.testing.assert_equal(vars(read), vars(own))


def test_a_users_curve_scheme_and_maps_are_used(tmp_path):
    points = [{"position": [5, 3, z]} for z in (-10, 10)]
    (tmp_path / "c.mrk.json").write_text(
        json.dumps({"markups": [{"type": "Curve", "controlPoints": points}]})
    )
    table = [(0, 0, 0, 0), *((*g, b) for g in api.phantom().dwi.directions[1::3] for b in (700, 2000))]
    np.savetxt(tmp_path / "table.txt", table)
    grid, maps = api.Grid.covering((-20,) * 3, (20,) * 3, 4), [tmp_path / f"{n}.nii" for n in range(3)]
    for path, value in zip(maps, (0, 255, 0), strict=True):
        api.write_volume(api.Volume(np.full(grid.shape, value, np.uint8), grid), path)
    own = "--backbone", tmp_path / "c.mrk.json", "--scheme", tmp_path / "table.txt", "--tissue-maps", *maps
    run("phantom", *own, "--snr", 0, "--tumor", "none", "--out", tmp_path)
    dwi = api.read_dwi(tmp_path / "dwi.nii.gz")
    np.testing.assert_allclose(np.column_stack([dwi.directions, dwi.b_values]), table, atol=1e-4)
    assert dwi.signal[2, 2, 2, 0] == pytest.approx(1000 * np.exp(90 / 70 - 90 / 83), rel=1e-4)
    assert api.read_truth(tmp_path).bundles[0].control_points[0].tolist() == [-5, -3, -10]


@pytest.mark.parametrize(
    ("flag", "text", "said"),
    [
        ("--backbone", "", "x y z"),
        ("--backbone", "1 2 3", "two or more"),
        ("--backbone", "0 0 0\n0 0 0\n0 0 30", "repeats"),
        ("--backbone", "0 0 0\n900 900 900", "too large"),
        ("--backbone", "x y z", "not a table"),
        ("--scheme", "1 0 0 1000", "b = 0"),
        ("--scheme", "0 0 0 0\n1 0 0 1000", "at least 6"),
    ],
)
def test_bad_files_are_refused(tmp_path, flag, text, said):
    (tmp_path / "given.txt").write_text(text)
    assert said in run("phantom", flag, tmp_path / "given.txt", "--out", tmp_path / "out", status=2)
    assert not (tmp_path / "out").exists()


def test_a_patients_scan_is_not_replaced(tmp_path):
    (tmp_path / "dwi.nii.gz").write_text("scan")
    assert "not a phantom" in run("phantom", "--out", tmp_path, status=2)
