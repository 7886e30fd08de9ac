"""Taking a study from a DICOM folder, or from Slicer's DICOM database."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import qt

from ...model.scans.series import Series, StudyProposal
from ...scene.mrml import dicom_database
from ...scene.mrml.owned import printable
from ..job_bar import JobBar
from ..widgets import ChoiceBox, button, column, labelled, row

_PARTS = {"diffusion": "Diffusion", "reverse": "Reversed", "anatomy": "T1"}


class StudyPicker:
    """Loads the series that a study proposes. ``widget`` then offers the others in their place."""

    def __init__(self, bar: JobBar, read: Callable[[dict[str, Any]], None]) -> None:
        self._bar, self._read = bar, read
        self._series: dict[str, Series] = {}
        self.folder = button("DICOM folder…", self._choose_folder, "A study with a diffusion series")
        self.stored = StoredStudies(bar, self._choose_stored)
        self.boxes = {
            part: ChoiceBox(lambda _key: self._load(), "Choose another series to load it") for part in _PARTS
        }
        for box in self.boxes.values():
            box.widget.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
        self._choices = labelled({label: self.boxes[part].widget for part, label in _PARTS.items()})
        self.widget = column(self.stored.widget, self._choices)
        self.close()

    def close(self) -> None:
        """Hide the study's series, and the database's studies."""
        self._choices.visible = False
        self.stored.close()

    def _choose_folder(self) -> None:
        if name := qt.QFileDialog.getExistingDirectory(None, "DICOM study"):
            self.close()
            self._bar.start(
                "files.propose_series", {"folder": Path(name)}, lambda study: self._proposed(name, study)
            )

    def _choose_stored(self, files: list[Path], label: str) -> None:
        self.close()
        arguments = {"files": files, "subject": label}
        self._bar.start("files.propose_among", arguments, lambda study: self._proposed(label, study))

    def _proposed(self, subject: str, study: StudyProposal) -> None:
        if not study.series:
            self._bar.say(f"{subject} holds no DICOM images. Choose another.", error=True)
            return
        self._series = {str(number): series for number, series in enumerate(study.series)}
        labels = {key: printable(f"{one.name}: {one.summary}") for key, one in self._series.items()}
        for part, box in self.boxes.items():
            proposed = (key for key, series in self._series.items() if series == getattr(study, part))
            box.show({"": "None"} | labels, next(proposed, ""))
        self._choices.visible = True
        self._load()

    def _load(self) -> None:
        scan, reverse, anatomy = (self._series.get(box.key) for box in self.boxes.values())
        if scan is None:
            self._bar.drop()
            self._bar.say("No diffusion series is chosen. Choose one, or another study.", error=True)
            return
        arguments = {
            "files": list(scan.files),
            "reverse": reverse.files[0] if reverse and anatomy else None,
            "anatomy": anatomy.files[0] if anatomy else None,
        }
        self.boxes["reverse"].widget.enabled = anatomy is not None
        self._bar.start("studies.read", arguments, self._read)


class StoredStudies:
    """``chosen`` gets the files of a study in the database, and its label. ``widget`` shows while it asks."""

    def __init__(self, bar: JobBar, chosen: Callable[[list[Path], str], None]) -> None:
        self._bar, self._chosen = bar, chosen
        self._stored: list[dicom_database.StoredStudy] = []
        self.database = button("Database…", self._list_database, "A study in Slicer's DICOM database")
        self.list = qt.QListWidget()
        self.list.toolTip = "The database's studies with MR series"
        self.list.setFixedHeight(110)
        self.list.connect("currentRowChanged(int)", self._selected)
        self.load = button("Load study", self._load, "Loads its diffusion series, reversed series and T1")
        self.cancel = button("Cancel", self._cancel, "Keeps the present scan")
        self.widget = column(self.list, row(self.load, self.cancel))
        self.close()

    def close(self) -> None:
        """Hide the list of studies, and empty it."""
        self.widget.visible = False
        self.list.clear()

    def _cancel(self) -> None:
        self.close()
        self._bar.drop()

    def _list_database(self) -> None:
        self._cancel()
        with self._bar.reporting():
            self._stored = dicom_database.magnetic_resonance_studies()
            self.list.addItems([study.label for study in self._stored])
            self.load.enabled, self.widget.visible = False, True
            self._bar.say("Select the study.")

    def _selected(self, number: int) -> None:
        self.load.enabled = number >= 0

    def _load(self) -> None:
        with self._bar.reporting():
            study = self._stored[self.list.currentRow]
            self._chosen(dicom_database.study_files(study), study.label)
