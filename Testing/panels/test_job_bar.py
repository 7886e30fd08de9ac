import zipfile

import pytest

from dti_uncertainty.scene.module import engine
from dti_uncertainty.worker import packages


@pytest.fixture
def bar(desktop, tmp_path, monkeypatch):
    """The one required package is missing, and pip finds it in a local folder."""
    with zipfile.ZipFile(tmp_path / "tiny-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1\n")
        wheel.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("tiny-1.dist-info/RECORD", "")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    engine.worker()  # the shared one must not come to use this test's folder
    monkeypatch.setenv("DTI_UNCERTAINTY_PACKAGES", str(tmp_path / "root"))
    monkeypatch.delenv(engine.UNATTENDED, raising=False)
    for module in (packages, engine):
        monkeypatch.setattr(module, "REQUIREMENTS", {"tiny": ">=1"})
        monkeypatch.setattr(module, "FILES_ONLY", {})
    return desktop.open("DTITumorDistance").panel.inputs.bar


def start(bar, tmp_path):
    outcomes = []
    bar.start(
        "files.read_fibers",
        {"path": tmp_path / "absent.tck", "space": None},
        outcomes.append,
        outcomes.append,
    )
    return outcomes


def test_declining_installs_nothing(desktop, bar, tmp_path):
    desktop.answer(False)
    assert [failure.kind for failure in start(bar, tmp_path)] == ["cancelled"]
    assert str(packages.packages_folder()) in desktop.dialogs[0].text
    assert "not installed" in bar.message.text
    assert not (tmp_path / "root").exists()


def test_an_unattended_installation_asks_nothing_and_can_be_cancelled(desktop, bar, tmp_path, monkeypatch):
    monkeypatch.setenv(engine.UNATTENDED, "1")
    outcomes = start(bar, tmp_path)
    bar.cancel()
    assert [failure.kind for failure in outcomes] == ["cancelled"]
    assert not desktop.dialogs
    assert not list((tmp_path / "root").iterdir())


def test_agreeing_installs_and_then_runs_the_job(desktop, bar, tmp_path):
    desktop.answer(True)
    outcomes = start(bar, tmp_path)
    desktop.wait_until(lambda: outcomes, timeout=60)
    assert engine.packages_ready()
    assert "absent.tck" in outcomes[0].message
