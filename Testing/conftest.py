"""Fixtures for what a machine may lack. A test that lacks something skips; in CI a skip fails."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def _fail_skip_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real scans in ../shared")
    return folder


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def mrtrix():
    if not shutil.which("tckgen"):
        pytest.skip("needs MRtrix3 on the PATH")


@pytest.fixture
def mrml_scene():
    pytest.importorskip("slicer", reason="needs slicer-core")
    from host.scene import slicer_scene

    with slicer_scene() as scene:
        yield scene


@pytest.fixture
def desktop_class(shared):
    pytest.importorskip("slicer", reason="needs slicer-core")
    pytest.importorskip("PySide6.QtWidgets", reason="needs PySide6", exc_type=ImportError)
    from host.desktop import Desktop

    return Desktop


@pytest.fixture
def desktop(desktop_class):
    with desktop_class() as opened:
        yield opened


@pytest.fixture
def desktop_without_window(desktop_class):
    with desktop_class(main_window=False) as opened:
        yield opened


@pytest.fixture(scope="session")
def _prepared_scans():
    from dti_uncertainty.workflows.keeping import Store

    return Store(2**30)


@pytest.fixture
def kept_scans(_prepared_scans):
    """Tests that plan the same real scan share its preparation, as the jobs of Slicer's worker do."""
    from dti_uncertainty.workflows.keeping import keeping_in

    with keeping_in(_prepared_scans):
        yield
