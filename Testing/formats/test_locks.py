import errno
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from dti_uncertainty.formats import locks
from dti_uncertainty.formats.atomic import scratch_folder, sweep_scratch_folders
from dti_uncertainty.formats.locks import Lock, try_lock

HOLDER = """
from dti_uncertainty.formats.atomic import scratch_folder
with scratch_folder() as folder:
    (folder / "image").write_text("patient")
    print(flush=True)
    input()
"""


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def test_a_lock_has_one_holder_and_leaves_no_file(tmp_path):
    with try_lock(tmp_path / "lock") as first:
        for _ in range(2):
            with try_lock(tmp_path / "lock") as second:
                assert (first, second) == (Lock.HELD, Lock.BUSY)
    assert not list(tmp_path.iterdir())


def test_scratch_is_empty_private_and_removed_after_a_failure(temporary):
    with pytest.raises(FileNotFoundError, match="inside"), scratch_folder() as folder:
        assert not list(folder.iterdir())
        assert os.name == "nt" or folder.parent.stat().st_mode & 0o077 == 0
        (folder / "image").write_text("patient")
        raise FileNotFoundError("inside")
    assert not list(temporary.iterdir())


def test_scratch_is_swept_once_its_process_is_killed(temporary):
    (temporary / "dti-uncertainty-scratch-mine").mkdir()
    with subprocess.Popen([sys.executable, "-c", HOLDER], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        with scratch_folder():
            assert list(temporary.rglob("image"))
        holder.kill()
    assert list(temporary.rglob("image"))
    with scratch_folder():
        pass
    assert [path.name for path in temporary.iterdir()] == ["dti-uncertainty-scratch-mine"]


def test_sweeps_never_take_a_folder_that_is_being_made_or_used(temporary):
    def use(number):
        with scratch_folder() as folder:
            (folder / "image").write_text(str(number))
            sweep_scratch_folders()
            return int((folder / "image").read_text())

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(use, range(150))) == list(range(150))


def test_without_locks_folders_work_and_are_not_swept(temporary, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with scratch_folder() as folder:
        locks.sweep(temporary, "dti-uncertainty-scratch-")
        assert folder.is_dir()
    assert not list(temporary.iterdir())
