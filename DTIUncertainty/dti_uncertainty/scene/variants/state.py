"""What the user has chosen in the section, and how a node of its own keeps it."""

from dataclasses import dataclass, field

from ...model.analysis.profile import TENSOR_MEASURES
from ...model.errors import InputError
from ...model.tracking.settings import TRACKING_METHODS
from ..owned import Node
from ..planning.case import Case, Source
from ..state_node import reading_stored, stored_input, write_stored

STATE_FORMAT = 1
MODULE = "DTIBundleAnalysis.variants"
_PLAIN = ("from_file", "protocol_file", "voxel_sizes", "register", "tract", "measure")


@dataclass(frozen=True)
class Choices:
    """``scans`` follow the protocol's own scan; each is a node or a file, or neither once it is deleted.

    ``tumor`` goes with a protocol file. ``voxel_sizes`` is as typed. ``tract`` counts from 0.
    """

    from_file: bool = False
    protocol_file: str = ""
    tumor: Source = field(default_factory=Source)
    scans: tuple[Case, ...] = ()
    register: bool = True
    methods: tuple[str, ...] = ()
    voxel_sizes: str = ""
    tract: int = 0
    measure: str = "fa"


def write_choices(owner: Node, choices: Choices) -> None:
    """Replace the owner's."""
    scans = {f"scan{n}": scan.scan_node for n, scan in enumerate(choices.scans)}
    stored = {
        "tumor_segment": choices.tumor.segment_id,
        "scan_files": [scan.scan_file for scan in choices.scans],
        "methods": choices.methods,
        **{name: getattr(choices, name) for name in _PLAIN},
    }
    write_stored(owner, STATE_FORMAT, stored, scans | {"tumor": choices.tumor.node})


def read_choices(owner: Node) -> Choices:
    """Nodes that have left the scene are None."""
    with reading_stored(owner, STATE_FORMAT) as stored:
        if not set(stored["methods"]) <= set(TRACKING_METHODS) or stored["measure"] not in TENSOR_MEASURES:
            raise InputError("it names a method or a measure that this version lacks")
        files = enumerate(stored["scan_files"])
        return Choices(
            tumor=Source(stored_input(owner, "tumor"), str(stored["tumor_segment"])),
            scans=tuple(Case(stored_input(owner, f"scan{n}"), str(file)) for n, file in files),
            methods=tuple(stored["methods"]),
            **{name: type(getattr(Choices, name))(stored[name]) for name in _PLAIN},
        )
