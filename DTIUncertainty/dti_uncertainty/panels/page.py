"""What every module's page and every section of it have in common."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import slicer

from ..scene.module.logic import ModuleLogic
from ..scene.module.sources import Source
from ..scene.module.store import Request
from .job_bar import JobBar
from .pickers import SourcePicker
from .settings_form import SettingsForm
from .widgets import Widget, button, check_box, message_label, quiet, say, single_shot

Logic = TypeVar("Logic", bound=ModuleLogic[Any])
Part = TypeVar("Part", bound="Section[Any]")

_GATHER_MS = 40  # one edit sends many events


class Section(Generic[Logic]):
    """A part of a page, with a job bar of its own. ``changed`` has the page shown again.

    A box that is made here with the ``name`` of a field of the state sets that field, and ``show`` fills it.
    """

    def __init__(self, logic: Logic, changed: Callable[[], None]) -> None:
        self.logic, self.changed = logic, changed
        self.bar = JobBar()
        self._fillers: list[tuple[str, Callable[[Any], None]]] = []

    def show(self) -> None:
        """Fill the widgets from the logic, without calling back."""
        for name, fill in self._fillers:
            fill(getattr(self.logic.state, name))

    def let_go(self) -> None:
        """Stop the section's jobs, and keep no node, as before a scene closes."""
        self.bar.drop()

    def change(self, **fields: Any) -> None:
        """Replace fields of the state. A box that falls empty as a scene closes is not the user's doing."""
        if not self.logic.scene.IsBatchProcessing():
            self.act(lambda: self.logic.change(**fields))

    def act(self, action: Callable[[], object]) -> None:
        """Do something that may raise InputError, which the bar reports, and show the page again."""
        if not self.bar.busy:
            self.bar.say("")
        with self.bar.reporting():
            action()
        self.changed()

    def start(self, job: str, arguments: dict[str, Any], accept: Callable[[Any], object]) -> None:
        """Run a job of the worker's, and ``act`` on its result."""
        self.bar.start(job, arguments, lambda value: self.act(lambda: accept(value)))

    def submit(self, request: Request, accept: Callable[[Request, Any], object]) -> None:
        """As ``start``, for a request of the logic's, which ``accept`` gets back with the result."""
        self.start(request.job, request.arguments, lambda value: accept(request, value))

    def button(self, text: str, action: Callable[[], object], tip: str) -> Widget:
        """A push button that does ``action`` through ``act``."""
        return button(text, lambda: self.act(action), tip)

    def check_box(self, name: str, text: str, tip: str = "") -> Widget:
        """A check box for a field that is true or false."""
        box = check_box(text, lambda on: self.change(**{name: on}), tip)

        def fill(on: bool) -> None:
            with quiet(box):
                box.checked = on

        self._fillers.append((name, fill))
        return box

    def node_picker(self, name: str, node_types: Sequence[str], tip: str = "") -> SourcePicker:
        """A picker for a field that is a node."""
        picker = SourcePicker(node_types, lambda source: self.change(**{name: source.node}), tip)
        self._fillers.append((name, lambda node: picker.show(Source(node))))
        return picker

    def source_picker(
        self, name: str, node_types: Sequence[str], tip: str = "", none_text: str = "None"
    ) -> SourcePicker:
        """A picker for a field that is a ``Source``."""
        picker = SourcePicker(node_types, lambda source: self.change(**{name: source}), tip, none_text)
        self._fillers.append((name, lambda source: picker.show(source or Source())))
        return picker

    def settings_form(
        self, name: str, groups: Sequence[str] = (), percentages: Sequence[str] = ()
    ) -> SettingsForm:
        """A form for some or all groups of a field that holds settings."""

        def take() -> None:
            self.logic.change(**{name: replace(getattr(self.logic.state, name), **form.values())})

        form = SettingsForm(
            type(getattr(self.logic.state, name)), groups, lambda: self.act(take), percentages
        )
        self._fillers.append((name, form.show))
        return form


class Page(Section[Logic]):
    """A module's page: a section that holds others, and follows the scene even while it is not in front.

    ``make_logic`` gets the scene and a function that has the page refreshed soon. A subclass adds its
    sections, places its own ``bar`` if it uses that, and ends with ``_finish``.
    """

    follows_drags = False
    """Whether the page is quick enough to refresh during a drag or a stroke, and not only after it."""

    def __init__(self, layout: Widget, make_logic: Callable[[Any, Callable[[], None]], Logic]) -> None:
        self._follower = SceneFollower(self.refresh, self.let_go, self.follows_drags)
        super().__init__(make_logic(slicer.mrmlScene, self._follower.soon), self.show)
        self._sections: list[Section[Any]] = []
        self.problem = message_label()
        self.problem.styleSheet = "color: #e04a30; font-weight: bold"
        layout.addWidget(self.problem)

    def enter(self) -> None:
        """Refresh on each visit, since another module may have set the state, or a file may have changed."""
        self._follower.now()

    def refresh(self) -> None:
        """Take up what the scene holds, and show it."""
        self.logic.refresh()
        self.show()

    def show(self) -> None:
        super().show()
        say(self.problem, self.logic.problem)
        for part in self._sections:
            part.show()

    def let_go(self) -> None:
        super().let_go()
        for part in self._sections:
            part.let_go()
        self.logic.let_go()

    def cleanup(self) -> None:
        """Leave no job, timer or observer behind."""
        self.logic.close()
        self._follower.cleanup()

    def _add(self, kind: Callable[..., Part], form: Widget, *arguments: Any) -> Part:
        """Make a section in ``form``. It is then shown, and let go, with the page."""
        self._sections.append(part := kind(form, self.logic, self.show, *arguments))
        return part

    def _finish(self, layout: Widget, note: str = "Research software, not a medical device.") -> None:
        layout.addWidget(message_label(note))
        layout.addStretch(1)
        self._follower.now()


class SceneFollower:
    """Calls ``refresh`` soon after a node leaves or a scene arrives, and ``let_go`` before it closes."""

    def __init__(
        self, refresh: Callable[[], None], let_go: Callable[[], None], at_once: bool = False
    ) -> None:
        self._scene = scene = slicer.mrmlScene
        self._refresh, self._let_go, self._at_once = refresh, let_go, at_once
        self._timer = single_shot(_GATHER_MS, self.now)
        events = (scene.NodeRemovedEvent, scene.EndBatchProcessEvent, scene.EndImportEvent)
        self._tags = [scene.AddObserver(event, lambda *_: self.soon()) for event in events]
        self._tags.append(scene.AddObserver(scene.StartCloseEvent, lambda *_: self._stop()))

    def soon(self) -> None:
        """Refresh once the events have stopped or, ``at_once``, shortly after the first of them."""
        if not (self._at_once and self._timer.active):
            self._timer.start()

    def now(self) -> None:
        """Refresh, unless the scene is in the middle of a change."""
        if self._scene.IsBatchProcessing():
            self.soon()
        else:
            self._refresh()

    def cleanup(self) -> None:
        """Stop following, and let go."""
        for tag in self._tags:
            self._scene.RemoveObserver(tag)
        self._stop()

    def _stop(self) -> None:
        self._timer.stop()
        self._let_go()
