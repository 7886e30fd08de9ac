"""Configures the extension with the real CMake, against macros that write down what they are given."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

SLICER_CONFIG = """
set(Slicer_USE_FILE "${CMAKE_CURRENT_LIST_DIR}/empty.cmake")
set(Slicer_EXTENSION_GENERATE_CONFIG "${Slicer_USE_FILE}")
set(Slicer_EXTENSION_CPACK "${Slicer_USE_FILE}")
file(WRITE "${CMAKE_BINARY_DIR}/calls.txt" "")
macro(note kind)
  foreach(value ${ARGN})
    file(APPEND "${CMAKE_BINARY_DIR}/calls.txt" "${kind} ${value}\\n")
  endforeach()
endmacro()
macro(slicerMacroBuildScriptedModule)
  cmake_parse_arguments(MY "WITH_GENERIC_TESTS" "NAME" "SCRIPTS;RESOURCES" ${ARGN})
  note(unknown ${MY_UNPARSED_ARGUMENTS})
  note(module ${MY_NAME})
  note(script ${MY_SCRIPTS})
  note(resource ${MY_RESOURCES})
endmacro()
macro(slicer_add_python_unittest)
  cmake_parse_arguments(MY "" "SCRIPT" "" ${ARGN})
  note(test ${MY_SCRIPT})
endmacro()
"""


@pytest.fixture
def source(tmp_path):
    if not (shutil.which("cmake") and shutil.which("make")):
        pytest.skip("needs cmake and make on the PATH")
    source = tmp_path / "source"
    shutil.copytree(ROOT / "DTIUncertainty", source / "DTIUncertainty")
    shutil.copy(ROOT / "CMakeLists.txt", source)
    (source / "DTIUncertainty/dti_uncertainty/__pycache__").mkdir(exist_ok=True)
    (source / "DTIUncertainty/dti_uncertainty/__pycache__/stale.pyc").touch()
    (tmp_path / "SlicerConfig.cmake").write_text(SLICER_CONFIG)
    (tmp_path / "empty.cmake").touch()
    # Slicer's build needs compilers; these lists do not.
    unused = [f"-DCMAKE_{name}_COMPILER{part}" for name in ("C", "CXX") for part in ("=true", "_FORCED=ON")]
    cmake("-S", source, "-B", tmp_path / "build", f"-DSlicer_DIR={tmp_path}", "-DBUILD_TESTING=ON", *unused)
    return source


def cmake(*arguments):
    done = subprocess.run(["cmake", *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr


def given(source, kind):
    lines = (source.parent / "build/calls.txt").read_text().splitlines()
    return sorted(line.partition(" ")[2] for line in lines if line.startswith(f"{kind} "))


def test_every_file_is_installed_once_and_every_module_is_tested(source):
    folder = source / "DTIUncertainty"
    files = [p for p in folder.rglob("[!.]*") if p.is_file() and "__pycache__" not in p.parts]
    names = sorted(p.relative_to(folder).as_posix() for p in files if p.name != "CMakeLists.txt")
    assert given(source, "script") == [name for name in names if name.endswith(".py")]
    assert given(source, "resource") == [name for name in names if not name.endswith(".py")]
    assert given(source, "module") == sorted(path.stem for path in folder.glob("*.py"))
    assert given(source, "test") == sorted(path.name for path in folder.glob("*.py"))
    assert given(source, "unknown") == []


def test_a_build_picks_up_new_files(source):
    for name in ("DTIUncertainty.py", "Another.py", "dti_uncertainty/model/another.py"):
        (source / "DTIUncertainty" / name).touch()
    cmake("--build", source.parent / "build")
    assert {"Another.py", "dti_uncertainty/model/another.py"} <= set(given(source, "script"))
    assert "Another.py" in given(source, "test")


def test_the_catalogue_has_what_its_schema_asks_for():
    entry = json.loads((ROOT / "Resources/DTIUncertainty.json").read_text())
    required = {"$schema", "category", "scm_url"}
    optional = {"scm_revision", "scm_type", "build_dependencies", "build_subdirectory", "enabled", "tier"}
    assert required <= set(entry) <= required | optional
    variables = dict(re.findall(r'set\(EXTENSION_(\w+) "(.+)"\)', (ROOT / "CMakeLists.txt").read_text()))
    assert {"HOMEPAGE", "CONTRIBUTORS", "DESCRIPTION", "ICONURL", "SCREENSHOTURLS", "DEPENDS"} <= set(
        variables
    )
    assert (ROOT / variables["ICONURL"].removeprefix(variables["HOMEPAGE"] + "/")).is_file()
