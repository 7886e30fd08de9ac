import os
import select
import signal
import sys
import time
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.worker import client, packages
from dti_uncertainty.worker.client import JobFailure, Worker

JOBS = """
import sys, time
from ...model.errors import InputError
from . import job
@job
def echo(progress, value):
    print("a library that prints")
    return value
@job
def spin(progress, note):
    try:
        while True:
            progress("Spinning", 1, 2)
            time.sleep(0.01)
    finally:
        note.write_text("stopped")
@job
def fail(progress, ours):
    raise KeyError("x") if ours else InputError("Bad file.")
@job
def drop_all(progress):
    from . import STORE
    for key in list(STORE._entries):
        STORE.drop(key)
@job
def marker(progress):
    import private_marker
    return private_marker.VALUE
"""


@pytest.fixture
def worker(tmp_path):
    """A real worker, whose launcher adds this file's jobs and, like PythonSlicer, stays as its parent."""
    (tmp_path / "trial.py").write_text(JOBS)
    (tmp_path / "private_marker.py").write_text("VALUE = 7")
    adding = f"from dti_uncertainty.worker import jobs; jobs.__path__.append({str(tmp_path)!r}); "
    launcher = tmp_path / "launcher"
    launcher.write_text(
        f"#!{sys.executable}\nimport subprocess, sys\n"
        f"subprocess.run([sys.executable, '-c', {adding!r} + sys.argv[3], *sys.argv[4:]])"
    )
    launcher.chmod(0o755)
    started = Worker(str(launcher), tmp_path)
    yield started
    started.close()


def until(worker, condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        worker.poll()


def spinning(worker, note):
    outcomes, stages = [], []
    job = worker.submit(
        "trial.spin", {"note": note}, outcomes.append, outcomes.append, lambda *s: stages.append(s)
    )
    until(worker, lambda: stages)
    assert stages[0] == ("Spinning", 1, 2)
    return job, outcomes


def test_short_jobs_run_beside_a_long_one_which_can_be_cancelled(worker, tmp_path):
    job, outcomes = spinning(worker, tmp_path / "note")
    large = np.arange(5_000_000)
    np.testing.assert_array_equal(worker.run("trial.echo", {"value": large}), large)
    assert worker.run("trial.marker", {}) == 7
    job.cancel()
    until(worker, (tmp_path / "note").exists)
    assert [failure.kind for failure in outcomes] == ["cancelled"]
    assert not worker.busy


def test_an_image_is_sent_again_only_if_it_changed_or_the_worker_lost_it(worker, monkeypatch):
    sizes, write = [], client.write_frame
    monkeypatch.setattr(
        client, "write_frame", lambda stream, data: sizes.append(len(data)) or write(stream, data)
    )
    image = Volume(np.ones((40, 40, 40)), Grid((40, 40, 40), np.eye(4)))

    def times_sent():
        sizes.clear()
        echoed = worker.run("trial.echo", {"value": {"nested": image, "other": 1}})
        np.testing.assert_array_equal(echoed["nested"].data, image.data)
        return sum(sizes) // image.data.nbytes

    assert [times_sent(), times_sent()] == [1, 0]
    image.data[1, 2, 3] = 2
    assert [times_sent(), times_sent()] == [1, 0]
    worker.run("trial.drop_all", {})
    assert [times_sent(), times_sent()] == [1, 0]
    worker.close()
    assert [times_sent(), times_sent()] == [1, 0]


def test_a_killed_worker_is_reported_and_restarted(worker, tmp_path):
    _, outcomes = spinning(worker, tmp_path / "note")
    os.kill(first := worker.pid, signal.SIGKILL)
    worker.wait()
    assert outcomes[0].kind == "crashed"
    assert worker.run("trial.echo", {"value": 1}) == 1
    assert worker.pid != first


def test_the_process_ends_with_its_input_even_during_a_job(worker, tmp_path):
    spinning(worker, tmp_path / "note")
    pid = worker.pid
    worker.close()
    with pytest.raises(ProcessLookupError):
        until(worker, lambda: os.kill(pid, 0))


def test_bad_input_and_faults_are_told_apart(worker, caplog):
    for ours, kind in ((False, "input"), (True, "fault")):
        with pytest.raises(JobFailure) as failure:
            worker.run("trial.fail", {"ours": ours})
        assert failure.value.kind == kind
    assert "Traceback" in caplog.text


def test_a_worker_that_cannot_start_says_why(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('numpy is broken')")
    for broken, cause in (
        (Worker(sys.executable, tmp_path), "numpy is broken"),
        (Worker("absent"), "absent"),
    ):
        with pytest.raises(JobFailure, match=f"did not start.*{cause}"):
            broken.run("trial.echo", {})


def test_the_worker_starts_in_a_folder_whose_name_its_launcher_could_not_take(tmp_path):
    (home := tmp_path / "Иванов 山田").mkdir()
    (home / "numpy.py").write_text("raise ImportError('the private numpy')")
    (launcher := tmp_path / "launcher").write_text(
        f"#!{sys.executable}\nimport os, sys\nassert ''.join(sys.argv).isascii()\n"
        "os.execv(sys.executable, [sys.executable, *sys.argv[1:]])"
    )
    launcher.chmod(0o755)
    with pytest.raises(JobFailure, match="the private numpy"):
        Worker(str(launcher), home).run("planning.demo", {})


def test_the_package_list_agrees_with_the_project():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    wanted = packages.REQUIREMENTS | packages.FILES_ONLY
    assert {name + versions for name, versions in wanted.items()} <= set(project["dependencies"])
    assert not {"vtk", "slicer-core", project["name"]} & set(packages.REQUIREMENTS)


@pytest.mark.parametrize("name", ["tiny", "absent"])
def test_pip_fills_the_folder_or_leaves_nothing(tmp_path, monkeypatch, name):
    for package, needs in (("tiny", ""), ("images", "Requires-Dist: absent\n")):
        with zipfile.ZipFile(tmp_path / f"{package}-1-py3-none-any.whl", "w") as wheel:
            about = f"{package}-1.dist-info"
            wheel.writestr(f"{package}.py", "")
            wheel.writestr(
                f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n{needs}"
            )
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{about}/RECORD", "")
    monkeypatch.setattr(packages, "FILES_ONLY", {"images": ">=1"})
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    monkeypatch.setattr(packages, "REQUIREMENTS", {name: ">=1"})
    folder, outcomes = tmp_path / "root" / "packages", []
    until(packages.Installation(sys.executable, folder, outcomes.append, outcomes.append), lambda: outcomes)
    if name == "tiny":
        assert (outcomes, (folder / "tiny.py").exists()) == ([folder], True)
        assert (folder / "images.py").exists()
    else:
        assert "absent" in outcomes[0].message
    assert list(folder.parent.iterdir()) == [folder] * (name == "tiny")


def test_a_cancelled_installation_ends_the_pip_behind_its_launcher(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    launcher = tmp_path / "launcher"
    launcher.write_text(f"#!/bin/sh\nsleep 20 > '{pipe}' &\nwait\n")
    launcher.chmod(0o755)
    installation = packages.Installation(str(launcher), tmp_path / "root" / "packages", print, print)
    with pipe.open("rb") as from_pip:
        installation.job.cancel()
        assert select.select([from_pip], [], [], 10)[0], "the pipe's writer lives on"
    assert not list((tmp_path / "root").iterdir())
