"""What --out holds before, during and after a run: the user's files, another run, a kill."""

import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.formats import atomic
from dti_uncertainty.formats.atomic import locked_folder
from dti_uncertainty.formats.result_folders import MAPS, PLAN, check_free, staged_result
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.scene import mrb
from support.cohorts import MASK, write_study

SEED = ["--seed", "0,0,0,2"]
COMMANDS = {  # No input exists, so a refusal of the folder comes before any work.
    "plan": (["none.nii", "--tumor", "0,0,0,2", *SEED], "scene.mrb report.html result.json inputs.json"),
    "demo": ([], "scene.mrb scan/dwi.nii.gz"),
    "distance": (["--tumor", "0,0,0,2", "--tract", "none.tck"], "report.html"),
    "correct": (["none.nii"], "dwi.nii.gz dwi.bval dwi.nrrd correction.json"),
    "fit": (["none.nii"], "fa.nii.gz mask.nii.gz tensor.nrrd"),
    "profile": (["none.nii", "--fibers", "none.tck"], "profile.csv profile.png"),
    "sensitivity": (["none.nii", *SEED], "features.csv sensitivity.json"),
    "compare": (["none.nii", *SEED], "comparison.html comparison.json"),
    "cohort": (
        ["subjects.csv", "--protocol", "none.json"],
        "cohort.csv group-report.html statistics/means.csv",
    ),
    "export": (["none"], "export.json"),
    "phantom": ([], "tumor.nii.gz protocol.json truth.json"),
    "accuracy": (["--truth", "none", "--fibers", "none.tck"], "accuracy.csv"),
    "validate": (["--cases", "14"], "summary.md cases.json"),
}


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(atomic, "_LOCK_SECONDS", 0)
    (tmp_path / "subjects.csv").write_text("subject,dwi\na,none.nii\n")
    return lambda name: CliRunner().invoke(main, [name, *COMMANDS[name][0], "--out", "out"])


@pytest.fixture(scope="module")
def plan():
    return api.distance("0,0,9,2", Bundle.from_fibers([np.array([[-9.0, 0, 0], [9, 0, 0]])]), name="CST")


@pytest.fixture(scope="module")
def saved_once(plan, tmp_path_factory):
    api.save_plan(plan, folder := tmp_path_factory.mktemp("plan"))
    return folder


@pytest.fixture
def saved(saved_once, tmp_path):
    if not mrb.available():
        pytest.skip("slicer-core is not installed")
    return shutil.copytree(saved_once, tmp_path / "saved")


def test_every_command_that_writes_a_folder_is_listed_here():
    writing = {n for n, c in main.commands.items() for p in c.params if (p.name, p.metavar) == ("out", "DIR")}
    assert writing == set(COMMANDS)


@pytest.mark.parametrize(
    ("name", "file"), [(n, f) for n, (_, files) in COMMANDS.items() for f in files.split()]
)
def test_a_users_file_is_refused_before_any_work(command, tmp_path, name, file):
    (own := tmp_path / "out" / file).parent.mkdir(parents=True)
    own.write_text('{"mine": 1}')
    result = command(name)
    assert result.exit_code == 2 and f"{own.name} is not part of an earlier result" in result.output
    assert contents(tmp_path / "out") == {file: b'{"mine": 1}'}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_second_run_is_refused_before_any_work(command, tmp_path, name):
    (tmp_path / "out").mkdir()
    with atomic._only_writer(tmp_path / "out"):
        result = command(name)
    assert result.exit_code == 2 and "Another run is writing" in result.output
    assert not contents(tmp_path / "out")


def test_a_file_named_as_a_tracts_is_refused_and_others_are_not(tmp_path):
    (tmp_path / "Left_CST.margin.vtp").write_text("mine")
    assert check_free(tmp_path, PLAN, ["Right CST"]) == []
    with pytest.raises(InputError, match=r"Left_CST\.margin\.vtp"):
        check_free(tmp_path, PLAN, ["Left CST"])


def test_a_file_that_appears_during_the_run_is_kept(tmp_path):
    with pytest.raises(InputError, match="unforeseen"), staged_result(tmp_path, PLAN) as staging:
        (staging / "unforeseen").write_text("ours")
        (tmp_path / "unforeseen").write_text("mine")
    assert contents(tmp_path) == {"unforeseen": b"mine"}


@pytest.mark.parametrize("recorded", [True, False])
def test_our_scene_is_replaced_until_the_user_saves_over_it(plan, saved, recorded):
    def as_stored():
        if not recorded:  # as in version 0.1.0
            record = json.loads((saved / "inputs.json").read_text())
            del record["written"]
            (saved / "inputs.json").write_text(json.dumps(record))

    as_stored()
    api.save_plan(plan, saved)
    as_stored()
    with zipfile.ZipFile(saved / "scene.mrb", "a") as scene:
        scene.writestr("scene/Data/drawn.txt", "an hour's work")
    when = (saved / "result.json").stat().st_mtime + (0 if recorded else 10)
    os.utime(saved / "scene.mrb", (when, when))
    before = contents(saved)
    with pytest.raises(InputError, match=r"scene\.mrb has been changed"):
        api.save_plan(plan, saved)
    assert contents(saved) == before
    (saved / "scene.mrb").rename(saved / "mine.mrb")
    api.save_plan(plan, saved)
    assert (saved / "mine.mrb").read_bytes() == before["scene.mrb"]


def test_a_fit_knows_all_its_maps_and_leaves_none_of_an_earlier_one(tmp_path):
    write_study(tmp_path, 1)
    maps = api.fit(tmp_path / "s0.nii.gz", mask=MASK)
    further = {"cone": maps.volumes["fa"], "fa_sd": maps.volumes["fa"]}
    api.save_maps(api.Maps(maps.volumes | further, ()), out := tmp_path / "out")
    assert set(contents(out)) == set(MAPS.names)
    api.save_maps(maps, out)
    assert len(contents(out)) == len(maps.volumes)


KILLED = """
import os, pathlib, sys
from dti_uncertainty.formats.atomic import staged_folder
left = int(sys.argv[2])
def dying(move):
    def run(source, target):
        global left
        if (left := left - 1) < 0:
            os._exit(9)
        return move(source, target)
    return run
pathlib.Path.replace, pathlib.Path.rename = dying(pathlib.Path.replace), dying(pathlib.Path.rename)
with staged_folder(sys.argv[1], ["gone"]) as staging:
    for name in ("result.json", "map", "added"):
        (staging / name).write_text("new")
"""


@pytest.mark.parametrize("moves", range(8))
def test_after_a_kill_at_any_step_nothing_is_mixed_and_the_next_run_restores_the_result(tmp_path, moves):
    for name in ("result.json", "map", "gone"):
        (tmp_path / name).write_text("old")
    before = contents(tmp_path)
    assert subprocess.call([sys.executable, "-c", KILLED, tmp_path, str(moves)]) == 9
    visible = {name: text for name, text in contents(tmp_path).items() if not name.startswith(".")}
    assert len(set(visible.values())) <= 1
    assert "result.json" not in visible or len(visible) == 3
    with locked_folder(tmp_path):
        pass
    assert contents(tmp_path) == before and not list(tmp_path.glob(".*"))


WAITING = """
import sys, time
from dti_uncertainty.cli.main import main
from dti_uncertainty.formats.atomic import scratch_folder, staged_folder
@main.command()
def wait():
    with scratch_folder() as scratch, staged_folder(sys.argv[1]) as staging:
        (scratch / "image").touch(), (staging / "image").touch()
        print(flush=True)
        time.sleep(60)
main(["wait"])
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_a_request_to_end_cleans_up_at_once(tmp_path):
    arguments, env = [sys.executable, "-c", WAITING, tmp_path / "out"], os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(arguments, env=env, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        assert len(list(tmp_path.rglob("image"))) == 2
        run.send_signal(signal.SIGTERM)
    assert run.returncode == 1 and not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "cp437"])
def test_any_text_is_printed_in_a_narrow_encoding(encoding):
    code = (
        "import click\nfrom dti_uncertainty.cli.main import main\n"
        "main.command('say')(lambda: click.echo('d \\u2264 2 mm, \\U0001f9e0'))\nmain(['say'])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONIOENCODING": encoding}
    )
    assert printed.decode(encoding).strip() in ("d <= 2 mm, \\U0001f9e0", "d ≤ 2 mm, \\U0001f9e0")
