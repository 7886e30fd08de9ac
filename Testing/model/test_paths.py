import sys
from pathlib import Path

import pytest

from dti_uncertainty.model.files.paths import bare_name, existing_paths, split_choice, with_choice


@pytest.mark.parametrize("choice", ["", "1,4", ">0.3", "Tumor: core", "from a.nii:2", "A/B", "Œdème"])
@pytest.mark.parametrize("name", ["a.seg.nrrd", "b c.NII.GZ", "d.mif"])
@pytest.mark.parametrize("exists", [True, False])
def test_joined_text_is_taken_apart(tmp_path, name, choice, exists):
    if exists:
        (tmp_path / name).touch()
    assert split_choice(with_choice(name, choice), tmp_path) == (tmp_path / name, choice)


def test_series_of_a_folder(tmp_path):
    (tmp_path / "C").mkdir()
    assert split_choice(f"{tmp_path}: 1.2.3") == (tmp_path, "1.2.3")
    assert split_choice("none:6", tmp_path) == (tmp_path / "none:6", "")
    assert split_choice(r"C:\none\a.nii:2", tmp_path) == (tmp_path / r"C:\none\a.nii", "2")


@pytest.mark.skipif(sys.platform == "win32", reason="needs colons in file names")
def test_longest_existing_path_wins(tmp_path):
    (tmp_path / "a.nii").touch()
    (tmp_path / "a.nii:1.nii").touch()
    assert split_choice("a.nii:1.nii:2", tmp_path) == (tmp_path / "a.nii:1.nii", "2")


def test_existing_paths(tmp_path):
    (a := tmp_path / "a.nii").touch()
    (b := tmp_path / "b.seg.nrrd").touch()
    assert existing_paths("a.nii:2 | 1,2,3,4|b.seg.nrrd:T|gone.nii", tmp_path) == [(a, "2"), (b, "T")]
    for text in ("", " ", "1,2,3,4", "a\0", "x" * 5000):
        assert existing_paths(text, tmp_path) == []


def test_bare_name():
    names = ["a.b.NII.gz", "a.b.seg.nrrd", "a.b.mrk.json", "a.b.mif.gz", "a.b"]
    assert {bare_name(Path(name)) for name in names} == {"a.b"}
