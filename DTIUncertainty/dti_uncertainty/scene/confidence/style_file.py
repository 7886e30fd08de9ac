"""Interval styles as files. They need no worker."""

import tempfile
from pathlib import Path

from ...model.errors import InputError
from ...model.styles.intervals import IntervalStyle

_MOST_BYTES = 1 << 20


def read_style(path: Path) -> IntervalStyle:
    """The style that a file holds. A large file of another kind is refused without reading it all."""
    try:
        with path.open("rb") as file:
            text = file.read(_MOST_BYTES).decode("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Choose a saved style.") from error
    return IntervalStyle.from_json(text, str(path))


def write_style(style: IntervalStyle, path: Path) -> None:
    """Write a style in one step, so that a failure leaves the earlier file whole."""
    try:
        with tempfile.TemporaryDirectory(prefix=".style-", dir=path.absolute().parent) as folder:
            draft = Path(folder) / "style.json"
            draft.write_text(style.to_json(), encoding="utf-8")
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from error
