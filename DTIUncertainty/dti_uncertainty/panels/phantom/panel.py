"""The whole page."""

from typing import Any

import slicer

from ...scene.phantom.logic import Phantoms
from ..following import SceneFollower
from ..widgets import Widget, caution_label, message_label, say, section
from .analysis import Analysis
from .design import Design
from .generation import Generation


class PhantomPanel:
    """Builds the page in ``layout``. It keeps following edits while another module is in front."""

    def __init__(self, layout: Widget) -> None:
        self._follower = SceneFollower(self._refresh, self._let_go)
        self.logic = Phantoms(slicer.mrmlScene, self._follower.soon)
        self.problem = caution_label()
        layout.addWidget(self.problem)
        self.design = Design(layout, self.change, lambda message: say(self.problem, message))
        self.generation = Generation(section(layout, "4. Phantom"), self.logic, self._show)
        self.analysis = Analysis(section(layout, "5. Accuracy"), self.logic, self.change)
        layout.addWidget(message_label("Research software, not a medical device."))
        layout.addStretch(1)
        self._follower.now()

    def change(self, **fields: Any) -> None:
        """Replace fields of the state. A box that falls empty while a scene closes is no user's choice."""
        if not self.logic.scene.IsBatchProcessing():
            self.logic.change(**fields)
            self._show()

    def cleanup(self) -> None:
        """Stop all jobs and observers."""
        self._follower.cleanup()

    def _let_go(self) -> None:
        self.generation.bar.drop()
        self.analysis.bar.drop()
        self.analysis.plot.show(None, None)
        self.logic.close()

    def _refresh(self) -> None:
        self.logic.refresh()
        self._show()

    def _show(self) -> None:
        say(self.problem, self.logic.problem)
        self.design.show(self.logic.state)
        self.generation.show()
        self.analysis.show()
