import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from dti_uncertainty.core import jit
from dti_uncertainty.core.threads import Runner

CALLEE = "from .jit import inner\n@inner\ndef value():\n    return {}\n"
ENTRY = "from .callee import value\nfrom .jit import kernel\n@kernel\ndef entry():\n    return value()\n"


def run(folder, cache):
    code = "from kernels.entry import entry; print(entry(), len(entry.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=folder, env=environment, text=True
    ).split()


@pytest.fixture
def kernels(tmp_path):
    (package := tmp_path / "kernels").mkdir()
    shutil.copy(jit.__file__, package)
    (package / "entry.py").write_text(ENTRY)
    (package / "callee.py").write_text(CALLEE.format(1))
    return package


def test_cache_is_used_until_a_called_file_changes(kernels, tmp_path):
    assert run(tmp_path, tmp_path / "cache") == ["1", "0"]
    assert run(tmp_path, tmp_path / "cache") == ["1", "1"]
    (kernels / "callee.py").write_text(CALLEE.format(2))
    assert run(tmp_path, tmp_path / "cache") == ["2", "0"]


@pytest.mark.parametrize(("pattern", "kept"), [("*.nbi", 0), ("*.nbc", 0.5)])
def test_a_damaged_cache_file_is_compiled_again_and_repaired(kernels, tmp_path, pattern, kept):
    run(tmp_path, tmp_path / "cache")
    (damaged,) = (tmp_path / "cache").rglob(pattern)
    os.truncate(damaged, int(kept * damaged.stat().st_size))
    assert run(tmp_path, tmp_path / "cache") == ["1", "0"]
    assert run(tmp_path, tmp_path / "cache") == ["1", "1"]


def test_an_unwritable_cache_falls_back_to_none(kernels, tmp_path):
    assert run(tmp_path, kernels / "entry.py" / "cache") == ["1", "0"]
    assert not list(tmp_path.rglob("*.nbi"))


def test_every_kernel_of_a_plan_comes_from_the_cache_the_second_time():
    code = (
        "from numba.core import event\nfrom dti_uncertainty import api\nfrom support.rings import ring\n"
        "with event.install_recorder('numba:compile') as seen:\n"
        "    r = ring(); api.plan(r.scan(20), r.tumor(4), [r.tract()], api.Settings(realizations=2))\n"
        "print(len(seen.buffer))"
    )
    tests = Path(__file__).parents[1]
    counts = [subprocess.check_output([sys.executable, "-c", code], cwd=tests, text=True) for _ in range(2)]
    assert counts[1].strip() == "0"


def test_progress_comes_from_the_calling_thread_and_can_cancel():
    started = []

    def cancel(stage, done, total):
        assert threading.current_thread() is threading.main_thread()
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Runner(2, cancel).each("stage", started.append, range(1000))
    assert 3 <= len(started) < 20
