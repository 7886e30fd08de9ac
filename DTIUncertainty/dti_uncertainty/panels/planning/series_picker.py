"""Taking a scan from a DICOM folder or from Slicer's DICOM database."""

from collections.abc import Callable
from pathlib import Path

import qt

from ...model.errors import InputError
from ...model.scans.dwi import DWI
from ...model.scans.series import Series
from ...scene.mrml import dicom_database
from ...scene.mrml.owned import printable
from ..job_bar import JobBar
from ..widgets import button, column, row


class SeriesPicker:
    """``read`` gets the converted scan. ``widget`` shows only while it asks for a series."""

    def __init__(self, bar: JobBar, read: Callable[[DWI], None]) -> None:
        self._bar, self._read = bar, read
        self._files: Callable[[int], list[Path]] = lambda _number: []
        self.folder = button("DICOM folder…", self._choose_folder, "A folder with a diffusion series")
        self.database = button("DICOM database…", self._list_database, "A series that Slicer has imported")
        self.list = qt.QListWidget()
        self.list.toolTip = "The series that were found"
        self.list.setFixedHeight(110)
        self.list.connect("currentRowChanged(int)", self._selected)
        self.load = button(
            "Load series", self._load, "Converts the selected series, and chooses it as the scan"
        )
        self.cancel = button("Cancel", self._cancel, "Keeps the present scan")
        self.widget = column(self.list, row(self.load, self.cancel))
        self.close()

    def close(self) -> None:
        """Hide the list of series, and empty it."""
        self.widget.visible = False
        self.list.clear()

    def _cancel(self) -> None:
        self.close()
        self._bar.drop()

    def _choose_folder(self) -> None:
        if name := qt.QFileDialog.getExistingDirectory(None, "DICOM folder"):
            self.close()
            self._bar.start(
                "files.list_series", {"folder": Path(name)}, lambda listed: self._listed(name, listed)
            )

    def _listed(self, folder: str, listed: list[Series]) -> None:
        if not listed:
            self._bar.say(f"{folder} holds no DICOM images. Choose another folder.", error=True)
        elif len(listed) == 1:
            self._convert(list(listed[0].files))
        else:
            listed = sorted(listed, key=lambda series: not series.diffusion)
            labels = [printable(f"{series.name}: {series.summary}") for series in listed]
            self._ask(labels, lambda n: list(listed[n].files))

    def _list_database(self) -> None:
        self._cancel()
        with self._bar.reporting():
            stored = dicom_database.magnetic_resonance_series()
            self._ask(
                [series.label for series in stored], lambda n: dicom_database.series_files(stored[n].uid)
            )

    def _ask(self, labels: list[str], files: Callable[[int], list[Path]]) -> None:
        self._files = files
        self.list.addItems(labels)
        self.load.enabled, self.widget.visible = False, True
        self._bar.say("Select the diffusion series.")

    def _selected(self, number: int) -> None:
        self.load.enabled = number >= 0

    def _load(self) -> None:
        try:
            self._convert(self._files(self.list.currentRow))
        except InputError as error:
            self._bar.say(str(error), error=True)

    def _convert(self, files: list[Path]) -> None:
        self._bar.start("files.read_dicom_files", {"files": files}, self._read)
