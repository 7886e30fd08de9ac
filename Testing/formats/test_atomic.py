import errno
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.formats.atomic import file_stems, staged_file, staged_folder
from dti_uncertainty.model.errors import InputError

OLD = {"result.json": "old", "a/map": "old", "gone/map": "old", "notes": "mine"}
NEW = {"result.json": "new", "a/map": "new", "z/deep/map": "new"}
FULL = OSError(errno.ENOSPC, "No space left on device")


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def tree(folder):
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_replaces_only_its_own_files(tmp_path):
    fill(tmp_path / "out", OLD)
    fill(tmp_path / "expected", {**NEW, "notes": "mine"})
    fill(tmp_path, {"outside": "mine"})
    outdated = ["gone/map", "a/map", "absent", "../outside", str(tmp_path / "outside"), ".", "", "a"]
    with staged_folder(tmp_path / "out", outdated) as staging:
        fill(staging, NEW)
    assert tree(tmp_path / "out") == tree(tmp_path / "expected")
    assert (tmp_path / "outside").exists()


@pytest.mark.parametrize("move", range(6))
@pytest.mark.parametrize("done", [False, True])
@pytest.mark.parametrize(("fault", "seen"), [(FULL, InputError), (KeyboardInterrupt(), KeyboardInterrupt)])
def test_rolls_back_from_every_move(tmp_path, monkeypatch, move, done, fault, seen):
    fill(tmp_path, OLD)
    before, targets, replace = tree(tmp_path), [], Path.replace

    def failing(source, target):
        targets.append(target)
        if len(targets) != move + 1 or done:
            replace(source, target)
        if len(targets) == move + 1:
            raise fault

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(seen), staged_folder(tmp_path, ["gone/map"]) as staging:
        fill(staging, NEW)
    assert tree(tmp_path) == before
    assert (targets[move] == tmp_path / "result.json") == (move == 5)


def test_failed_first_run_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="No space"), staged_folder(tmp_path / "a" / "b"):
        raise FULL
    assert tree(tmp_path) == {}


@pytest.mark.parametrize(
    ("stage", "name"), [(staged_folder, "notes"), (staged_folder, "notes/x"), (staged_file, "a")]
)
def test_occupied_target(tmp_path, stage, name):
    fill(tmp_path, OLD)
    with pytest.raises(InputError, match="another place"), stage(tmp_path / name):
        pytest.fail("refused too late")


def test_staged_file(tmp_path):
    with staged_file(tmp_path / "a.nii.gz") as path:
        assert path.name.endswith(".nii.gz")
        path.write_text("first")
    with pytest.raises(InputError), staged_file(tmp_path / "a.nii.gz") as path:
        path.write_text("second")
        raise FULL
    assert tree(tmp_path) == {"a.nii.gz": "first"}


def test_stems_stay_readable():
    names = ["Arqué left", "arqué LEFT", "../..", "NUL", "=1+1"]
    assert file_stems(names) == ["Arqué_left", "arqué_LEFT-2", "unnamed", "NUL_", "1_1"]


@given(st.lists(st.text(max_size=200) | st.sampled_from(["a", "A", "a-2"])))
def test_stems_are_unique_and_portable(names):
    stems = file_stems(names)
    assert len({stem.casefold() for stem in stems}) == len(names)
    assert all(re.fullmatch(r"\w[\w-]*", stem) and len(stem.encode()) < 100 for stem in stems)
