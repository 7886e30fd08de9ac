import json
import threading
import zipfile

import pytest

from dti_uncertainty import api
from dti_uncertainty.api import saving
from dti_uncertainty.scene import mrb, mrb_process
from dti_uncertainty.workflows import report
from support.plans import synthetic_plan

pytestmark = pytest.mark.skipif(not mrb.available(), reason="needs slicer-core")


@pytest.fixture(scope="module")
def plan():
    return synthetic_plan(["fibers-only"], scan=False)


@pytest.fixture
def children(monkeypatch):
    """Scenes go to child processes, which are listed here. The report is left blank."""
    started = []

    def start(threads):
        started.append(mrb_process.SceneProcess())
        return started[-1]

    monkeypatch.setattr(saving, "_scene_process", start)
    monkeypatch.setattr(report, "render_report", lambda plan: "")
    return started


def test_a_prepared_child_writes_the_scene(plan, children, tmp_path, monkeypatch):
    monkeypatch.delattr(mrb, "write_scene")
    monkeypatch.chdir(tmp_path)
    callers = set()
    with saving.preparing_to_save():
        api.save_plan(plan, "out", progress=lambda *_: callers.add(threading.current_thread()))
    assert len(children) == 1
    assert callers == {threading.current_thread()}
    assert "scene/scene.mrml" in zipfile.ZipFile(tmp_path / "out/scene.mrb").namelist()
    assert "scene.mrb" in json.loads((tmp_path / "out/result.json").read_text())["files"]


def test_after_a_child_has_died_the_caller_writes_the_scene(plan, children, tmp_path, monkeypatch):
    def write(plan, path):
        path.write_text("scene")

    def leave_a_draft(stage, done, total):
        if stage == "Writing the report":
            (draft := next(tmp_path.glob(".incomplete-*/new")) / ".scene-1").mkdir()
            (draft / "half").touch()

    monkeypatch.setattr(mrb_process, "_START", "raise SystemExit(1)")
    monkeypatch.setattr(mrb, "write_scene", write)
    api.save_plan(plan, tmp_path, progress=leave_a_draft)
    assert (tmp_path / "scene.mrb").read_text() == "scene"
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("cancelled", ["Writing the report", "Writing the scene"])
def test_cancelling_ends_the_child_and_leaves_nothing(plan, children, tmp_path, monkeypatch, cancelled):
    def cancel(stage, done, total):
        if stage == cancelled:
            raise KeyboardInterrupt

    monkeypatch.setattr(mrb_process, "_START", "import time; time.sleep(60)")
    with pytest.raises(KeyboardInterrupt):
        api.save_plan(plan, tmp_path / "out", progress=cancel)
    assert children[0]._child.returncode is not None
    assert not list(tmp_path.iterdir())


def test_no_child_starts_for_one_thread_or_within_an_application(monkeypatch):
    assert saving._scene_process(1) is None
    monkeypatch.setattr("sys.executable", "/opt/Slicer/bin/SlicerApp-real")
    assert not mrb_process.can_start()
