"""The protocol and what varies, as the arguments of the job 'variants.compare'."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError, Notice
from ...model.files.paths import bare_name, existing_paths
from ...model.tracking.settings import Settings
from ..module.marks import values_mark
from ..module.sources import Scan, Source
from ..mrml.inputs import world_matrix
from ..mrml.scans import GENERATED_ATTRIBUTE
from ..planning.anatomy import registering_transform
from ..planning.state import Case
from .state import State, voxel_sizes

_MOST_PROTOCOL_BYTES = 1 << 22


@dataclass(frozen=True)
class Inputs:
    """``plan`` is the planning module's case, and ``page`` the scan that the bundle analysis has."""

    state: State
    plan: Case
    page: Scan

    @property
    def scans(self) -> tuple[Scan, ...]:
        """All scans that are compared. The first is the one that the regions belong to."""
        first = self.page if self.state.from_file else self.plan
        return first.chosen_scan(), *self.state.scans

    @property
    def tumor(self) -> Source:
        """The tumor that goes with the protocol. Its node is None if there is none."""
        return self.state.tumor if self.state.from_file else self.plan.tumor

    def names(self) -> list[str]:
        """The scans' names, all different. Files of one name are told apart by their folders."""
        plain = [_name(scan) for scan in self.scans]
        names: list[str] = []
        for scan, name in zip(self.scans, plain, strict=True):
            if plain.count(name) > 1 and scan.scan_node is None and scan.scan_file:
                name = f"{Path(scan.scan_file).parent.name}/{name}"
            while name in names:
                name += f" ({len(names) + 1})"
            names.append(name)
        return names

    def arguments(self) -> dict[str, Any]:
        """The job's arguments, from the inputs as they are now. InputError says what is wrong."""
        choices, protocol = self.state, self._protocol()
        sizes = voxel_sizes(choices.voxel_sizes)
        self._check_scans()
        if not (choices.scans or sizes or len(choices.methods) > 1):
            raise InputError("Nothing varies. Add a scan, tick two methods, or type a voxel size.")
        return protocol | {
            "scans": {name: scan.scan() for name, scan in zip(self.names(), self.scans, strict=True)},
            "methods": choices.methods,
            "voxel_sizes": sizes,
            "tumor": None if self.tumor.node is None else self.tumor.region("The tumor"),
            "register": choices.register,
        }

    def marked(self) -> dict[str, Any]:
        """What a comparison depends on beside the declared inputs, by label, as ``mark_of`` takes it."""
        inputs: dict[str, Any] = {"scans": [np.array([len(self.scans)]), *self.scans], "tumor": self.tumor}
        if self.state.from_file:
            return inputs | {"protocol file": partial(_protocol_content, Path(self.state.protocol_file))}
        tracts = self.plan.tracts
        shape = values_mark([(tract.name, [slot.role for slot in tract.slots]) for tract in tracts])
        inputs["tracts"] = [shape, *(slot.source for tract in tracts for slot in tract.slots)]
        return inputs | {"settings": _settings_mark(self.plan.settings, bool(self.state.methods))}

    def notices(self) -> tuple[Notice, ...]:
        """What the result must say, and only the scene knows."""
        notices = [
            Notice("generated-scan", f"The scan '{name}' is generated, not a patient's.")
            for name, scan in zip(self.names(), self.scans, strict=True)
            if scan.scan_node is not None and scan.scan_node.GetAttribute(GENERATED_ATTRIBUTE)
        ]
        plan = self.plan
        if not self.state.from_file and plan.anatomy is not None and registering_transform(plan) is None:
            message = (
                "The plan's scan is not registered to its anatomy, and the comparison does not check that "
                "they are aligned. Register it in DTI Uncertainty."
            )
            notices.append(Notice("not-registered", message))
        return tuple(notices)

    def _protocol(self) -> dict[str, Any]:
        choices, plan, node = self.state, self.plan, self.page.scan_node
        if not choices.from_file:
            if not (plan.has_scan and plan.tracts):
                raise InputError(
                    f"The plan has no {'tract' if plan.has_scan else 'scan'}. Set it up in DTI Uncertainty, "
                    "or choose a protocol file."
                )
            return {"protocol": (plan.defined_tracts(), plan.settings)}
        if not choices.protocol_file.strip():
            raise InputError("No protocol file is chosen. Choose one, or use the plan.")
        if not self.page.has_scan:
            raise InputError("Choose the scan that the protocol was drawn on, at the top of this page.")
        return {"protocol": Path(choices.protocol_file), "placed": node and world_matrix(node)}

    def _check_scans(self) -> None:
        for number, (name, scan) in enumerate(zip(self.names(), self.scans, strict=True)):
            if not scan.has_scan:
                raise InputError("One of the other scans was deleted. Remove it from the list.")
            if scan in self.scans[:number]:
                raise InputError(f"'{name}' is compared with itself. Remove it from the other scans.")


def _name(scan: Scan) -> str:
    if scan.scan_node is not None:
        return (scan.scan_node.GetName() or "").strip() or "Unnamed"
    return bare_name(Path(scan.scan_file)).strip() or ("Unnamed" if scan.has_scan else "Deleted")


def _settings_mark(settings: Settings, has_methods: bool) -> np.ndarray:
    """The mark of the plan's settings. Defaults are left out, so that a release may add more."""
    entries = [e for e in Settings.declarations() if e.group != "machine"]
    own = {e.name: getattr(settings, e.name) for e in entries if getattr(settings, e.name) != e.default}
    return values_mark({name: value for name, value in own.items() if name != "method" or not has_methods})


def _protocol_content(path: Path) -> list[Any]:
    """The protocol's own mark, and every file that it names."""
    try:
        if not path.is_file() or path.stat().st_size > _MOST_PROTOCOL_BYTES:
            raise ValueError("it is missing, or too large")
        content = json.loads(path.read_bytes())
        files = [file for text in _texts(content) for file, _ in existing_paths(text, path.parent)]
        return [values_mark(content), *(Scan(None, str(file)) for file in files if file.is_file())]
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read as a protocol ({error}). Choose another.") from error


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
