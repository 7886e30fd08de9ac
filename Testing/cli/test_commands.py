import json
import subprocess
import sys

import nibabel
import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.scene import mrb
from dti_uncertainty.workflows import report
from support.rings import ring

PHANTOM = ring(4)


def text(sphere):
    return ",".join(map(repr, (*sphere.centre, sphere.radius_mm)))


TUMOR = ["--tumor", text(PHANTOM.tumor(5))]
TRACT = ["--seed", text(PHANTOM.tract().seed), "--include", text(PHANTOM.tract().include[0])]
QUICK = ["--realizations", "20", "--seed-spacing", "1.5"]


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def stored(folder):
    return json.loads((folder / "result.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "dwi.nii.gz"
    write_dwi(PHANTOM.scan(25), path)
    return path


def test_demo_finds_its_own_truth(tmp_path):
    command = [sys.executable, "-m", "dti_uncertainty", "demo", "--out", tmp_path, "--realizations", "20"]
    said = subprocess.run(command, check=True, capture_output=True, text=True)
    result = stored(tmp_path)
    truth = float(result["warnings"][0]["message"].split()[-2])
    assert result["tracts"][0]["distance_mm"]["median"] == pytest.approx(truth, abs=1)
    assert "from the tumor" in said.stdout
    assert "report.html" in result["files"]
    assert all((tmp_path / name).stat().st_size for name in result["files"])
    assert (tmp_path / "scene.mrb").exists() == mrb.available()
    scan, tumor = tmp_path / "scan/dwi.nii.gz", ["--tumor", tmp_path / "scan/tumor.nii.gz"]
    fibers = tmp_path / result["tracts"][0]["files"]["deterministic"]
    assert "is an input" in run("distance", *tumor, "--tract", fibers, "--out", tmp_path, status=2)
    run("plan", scan, *tumor, "--seed", "12,-12,-18,3", "--realizations", 2, "--out", tmp_path)
    assert scan.exists()


def test_plan_track_distance_and_the_api_agree(scan, tmp_path):
    run("plan", scan, *TUMOR, *TRACT, *QUICK, "--out", tmp_path / "plan")
    planned = stored(tmp_path / "plan")["tracts"][0]
    settings = api.Settings(realizations=20, seed_spacing=1.5)
    direct = api.plan(scan, TUMOR[1], [PHANTOM.tract()], settings).tracts[0].distance_mm
    assert planned["distance_mm"]["median"] == pytest.approx(direct.median, abs=1e-3)
    assert planned["distance_mm"]["deterministic"] == pytest.approx(5, abs=1.5)
    assert (planned["status"], planned["realizations"]) == ("ok", 20)
    for name in ("f.trk", "f.vtp"):
        run("track", scan, *TRACT, *QUICK, "--out", tmp_path / name)
        run("distance", *TUMOR, "--tract", tmp_path / name, "--out", tmp_path / "near")
        found = stored(tmp_path / "near")["tracts"][0]["distance_mm"]
        assert found["deterministic"] == pytest.approx(direct.deterministic, abs=2e-3)
    bootstrap = "--method", "wild-bootstrap", "--map", tmp_path / "map.nrrd"
    assert "a random sample" in run("track", scan, *TRACT, *QUICK, *bootstrap, "--out", tmp_path / "b.tck")
    run("distance", *TUMOR, "--tract", tmp_path / "map.nrrd", "--out", tmp_path / "near")
    assert stored(tmp_path / "near")["tracts"][0]["graph"] == planned["graph"]


def test_fit_writes_ras_directions(scan, tmp_path):
    run("fit", scan, "--out", tmp_path)
    image = nibabel.load(tmp_path / "v1.nii.gz")
    voxel = tuple(
        np.rint(nibabel.affines.apply_affine(np.linalg.inv(image.affine), PHANTOM.point(0))).astype(int)
    )
    assert abs(image.get_fdata()[voxel] @ PHANTOM.frame[:, 1]) > 0.99
    assert nibabel.load(tmp_path / "md.nii.gz").get_fdata()[voxel] == pytest.approx(0.8e-3, rel=0.15)
    assert (tmp_path / "tensor.nrrd").exists()


def test_protocol_with_a_failing_tract_and_a_rerun(scan, tmp_path):
    good = {"name": "../<b>é", "seed": TRACT[1], "include": [TRACT[3]]}
    blocked = good | {"name": "blocked", "exclude": [TRACT[1]]}
    protocol = {"format": 1, "settings": {"realizations": 7, "seed_spacing": 2}, "tracts": [good, blocked]}
    (tmp_path / "p.json").write_text(json.dumps(protocol))
    out = tmp_path / "out"
    said = run(
        "plan", scan, *TUMOR, "--protocol", tmp_path / "p.json", "--realizations", 5, "--out", out, status=3
    )
    result = stored(out)
    assert [t["status"] for t in result["tracts"]] == ["ok", "not-reconstructed"]
    assert set(result["tracts"][1]["distance_mm"].values()) == {None}
    assert "entered an exclude region" in said
    assert (result["settings"]["realizations"], result["settings"]["seed_spacing"]) == (5, 2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "p.json"]
    (out / "notes.txt").write_text("mine")
    run("plan", scan, *TUMOR, *TRACT, *QUICK, "--out", out)
    assert {path.name for path in out.iterdir()} == {*stored(out)["files"], "result.json", "notes.txt"}


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_run_leaves_the_earlier_result_whole(scan, tmp_path, monkeypatch, fault):
    run("plan", scan, *TUMOR, *TRACT, *QUICK, "--out", tmp_path)
    before = contents(tmp_path)

    def fail(plan):
        raise fault

    monkeypatch.setattr(report, "render_report", fail)
    status = 2 if isinstance(fault, OSError) else 1
    run("plan", scan, *TUMOR, *TRACT, "--realizations", 2, "--out", tmp_path, status=status)
    assert contents(tmp_path) == before


def test_without_slicer_core_the_scene_is_skipped_with_a_note(scan, tmp_path, monkeypatch):
    monkeypatch.setattr(mrb, "available", lambda: False)
    assert "scene-skipped" in run("plan", scan, *TUMOR, *TRACT, *QUICK, "--out", tmp_path)
    assert stored(tmp_path)["warnings"][-1]["code"] == "scene-skipped"


def test_bad_input_exits_2_and_names_the_cause(scan, tmp_path):
    (tmp_path / "junk.nii.gz").write_text("junk")
    (tmp_path / "short.bval").write_text("0 1000 1000")
    api.write_volume(api.Volume(np.zeros(PHANTOM.grid.shape), PHANTOM.grid), tmp_path / "empty.nii.gz")
    write_dwi(ring(4, directions=6).scan(25), tmp_path / "six.nii.gz")
    cases = {
        "junk.nii.gz": [tmp_path / "junk.nii.gz", *TUMOR, *TRACT],
        "31 volumes": [scan, "--bval", tmp_path / "short.bval", *TUMOR, *TRACT],
        "is empty": [scan, "--tumor", tmp_path / "empty.nii.gz", *TRACT],
        "outside the scan": [scan, *TUMOR, "--seed", "-900,-9,-6,6"],
        "too few for the wild bootstrap": [tmp_path / "six.nii.gz", *TUMOR, *TRACT],
        "from 1 to 100000": [scan, *TUMOR, *TRACT, "--realizations", 10**12],
        "Minimum FA": [scan, *TUMOR, *TRACT, "--min-fa", "nan"],
        "No tract is defined": [scan, *TUMOR, "--include", "22,-22,54,18"],
        "The tumor 'sphere 900,0,0,5' lies outside": [scan, *TUMOR, "--tumor", "900,0,0,5", *TRACT],
        "is not a trajectory": [scan, *TUMOR, *TRACT, "--trajectory", "1,2,3,4"],
        "of trajectory 1 lies outside": [scan, *TUMOR, *TRACT, "--trajectory", "0,0,0,300,0,0"],
    }
    for cause, arguments in cases.items():
        assert cause in run("plan", *arguments, "--out", tmp_path / "out", status=2)
    assert not (tmp_path / "out").exists()
    assert "accepted" in run("track", tmp_path / "six.nii.gz", *TRACT, "--out", tmp_path / "six.tck")


@pytest.mark.parametrize("command", main.commands)
def test_help_shows_an_example(command):
    assert f"  dti-uncertainty {command} " in run(command, "--help").split("Example")[1]


def test_help_shows_units():
    assert "degrees per mm" in " ".join(run("plan", "--help").split())


def test_help_leads_with_what_most_runs_need():
    text = run("plan", "--help")
    places = [text.index(part) for part in ("  --tumor", "\nTract:", "\nScan:", "\nTracking:", "\nMachine:")]
    assert places == sorted(places)
    assert not [line for line in text.splitlines() if line.endswith("-")]
    listed = run("--help")
    assert listed.index("  check ") < listed.index("  plan ") < listed.index("  export ")


def test_track_does_not_write_over_an_input(tmp_path):
    scan, seed = tmp_path / "dwi.nii.gz", tmp_path / "seed.nii.gz"
    for taken in (scan, seed):
        arguments = "--seed", f"{seed}:2", "--method", "pico", "--out", tmp_path / "a.tck", "--map", taken
        assert "already an input" in run("track", scan, *arguments, status=2)


def test_a_path_that_the_system_refuses_is_bad_input(tmp_path):
    assert "too long" in run("phantom", "--voxel-size", 4, "--out", tmp_path / ("x" * 300), status=2)
