"""What every module's logic does: it reads its state and results, and finds out which are stale."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from ...model.errors import InputError
from ..mrml.frames import follow_hardening
from ..mrml.inputs import TENSOR_CLASS, keep_frame_when_saved
from ..mrml.owned import Node, owned_node
from ..mrml.watching import NodeWatch
from .marks import changed_inputs, marks_of
from .sources import Scan, nodes_in
from .state import ModuleState
from .store import Request, Result, holder, read_result, write_result

StateType = TypeVar("StateType", bound=ModuleState)


class ModuleLogic(Generic[StateType]):
    """A module without its panel. It prepares the worker's jobs and takes their results; it runs none.

    ``edited`` is called when an input may have changed: ``refresh`` soon. Afterwards ``stored`` has the
    results by key, ``changed`` has the labels of each stale one's changed inputs, and ``problem`` says what
    could not be read. Call ``close`` when done.
    """

    state_type: type[StateType]
    result_keys: tuple[str, ...] = ()
    """The keys of the results that a scene may hold, at most one of each."""

    def __init__(self, scene: Any, edited: Callable[[], None] | None = None) -> None:
        self.scene = scene
        self._edited, self._is_refreshing = edited, False
        self._watch = NodeWatch(self._notice)
        self._reset()

    def _reset(self) -> None:
        """Set all that is kept about a scene to what it is for an empty one."""
        self.owner: Node | None = None
        self.state, self.problem = self.state_type(), ""
        self.stored: dict[str, Result] = {}
        self.changed: dict[str, list[str]] = {}
        self._holders: dict[str, Node] = {}

    @property
    def stale(self) -> dict[str, str]:
        """A sentence for each result that no longer fits its inputs, by key."""
        return {key: f"Changed since: {', '.join(labels)}." for key, labels in self.changed.items()}

    def refresh(self) -> None:
        """Take up what the scene holds, and mark what has gone stale. What cannot be read stays untouched."""
        if self._is_refreshing or self.scene.IsBatchProcessing():
            return
        self._is_refreshing = True
        try:
            if (owner := self.state_type.owner_in(self.scene)) is not self.owner:
                self.let_go()
                self.owner = owner
            self._read()
            self.changed = {key: labels for key in self.stored if (labels := self._changed_inputs(key))}
            self._update()
            self._watch.only(self._watched_nodes())
        finally:
            self._is_refreshing = False

    def change(self, **fields: Any) -> None:
        """Replace fields of the state, and refresh."""
        self._write(**fields)
        self.refresh()

    def own(self) -> Node:
        """The node that keeps the state. It is made if the scene has none."""
        owner = self.state_type.owner_in(self.scene) or self._first_state().add_owner(self.scene)
        if owner is not self.owner:
            self.refresh()
        return owner

    def value(self, key: str) -> Any:
        """What the job gave for the result ``key``, stale or not; None without that result."""
        return self.stored[key].value if key in self.stored else None

    def result_node(self, key: str, role: str) -> Node | None:
        """One of the nodes that show the result ``key``, if it exists."""
        node = holder(self.owner, key)
        return None if node is None else owned_node(node, role)

    def let_go(self) -> None:
        """Keep and watch no node, as before a scene closes. A later ``refresh`` starts anew."""
        self._watch.only([])
        self._reset()

    def close(self) -> None:
        """Leave no observer behind."""
        self.let_go()

    def _first_state(self) -> StateType:
        """The state of a scene in which the module has not been used."""
        return self.state_type()

    def _inputs(self, key: str) -> dict[str, Any]:
        """What the result ``key`` depends on. Extend it for inputs from outside the module's own state."""
        return self.state.inputs(key)

    def _update(self) -> None:
        """Bring the module's nodes up to date, as the last step of ``refresh``."""

    def _watched_nodes(self) -> Iterable[Node | None]:
        return nodes_in([self.state, *(list(self._inputs(key).values()) for key in self.stored)])

    def _request(self, job: str, arguments: dict[str, Any], key: str = "", context: Any = None) -> Request:
        """The request for a job. With a ``key``, it has the marks of that result's inputs as they are now."""
        marks = marks_of(self._inputs(key)) if key else {}
        return Request(job, arguments, key, marks, self.state, context=context)

    def _store(self, request: Request, value: Any) -> Node:
        """Keep a job's result, and return its holder. It is stale if the inputs have changed meanwhile."""
        result, key = Result(value, request.names, request.marks), request.key
        self._holders[key] = write_result(self.own(), key, result)
        self.stored[key] = result
        return self._holders[key]

    def _write(self, **fields: Any) -> None:
        """Replace fields of the state without a refresh. An unreadable one gives way to the defaults."""
        if (scan := fields.get("scan_node")) is not None and scan.IsA(TENSOR_CLASS):
            keep_frame_when_saved(scan)
        owner, state = self.own(), self.state_type.in_scene(self.scene)
        self.state = type(state)(**vars(state) | fields)
        self.state.write(owner)

    def _read(self) -> None:
        holders = {key: node for key in self.result_keys if (node := holder(self.owner, key))}
        before, self.stored, self.problem = self.stored, {}, ""
        try:
            self.state = self._first_state() if self.owner is None else self.state_type.read(self.owner)
        except InputError as error:
            self.state, self.problem, holders = self.state_type(), str(error), {}
        if isinstance(self.state, Scan) and self.state.scan_node is not None:
            follow_hardening(self.state.scan_node)
        for key, node in holders.items():
            try:
                if result := (node is self._holders.get(key) and before.get(key)) or read_result(node):
                    self.stored[key] = result
            except InputError as error:
                self.problem = str(error)
        self._holders = holders

    def _changed_inputs(self, key: str) -> list[str]:
        result = self.stored[key]
        newer = self.state.unused_inputs() - set(result.marks)
        inputs = {label: value for label, value in self._inputs(key).items() if label not in newer}
        return changed_inputs(result.marks, inputs, result.sampled)

    def _notice(self, *_: Any) -> None:
        if self._edited and not self._is_refreshing:
            self._edited()
