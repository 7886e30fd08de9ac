"""Opening input files, with every failure turned into a message that names the file."""

import codecs
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..model.errors import InputError

MAX_TEXT_BYTES = 16_000_000


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Check that ``path`` is a file, and name it in whatever goes wrong while it is read."""
    try:
        if path.is_dir():
            raise InputError("This is a folder. Give a file.")
        if not path.is_file():
            raise InputError("There is no such file. Check the path.")
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (EOFError, zlib.error) as error:
        raise InputError(f"{path}: The file is truncated or damaged. Copy or convert it again.") from error
    except OSError as error:
        raise InputError(
            f"{path}: The file cannot be read ({error.strerror or error}). Check its permissions, or copy "
            "it again."
        ) from error


@contextmanager
def parsing(kind: str, *faults: type[Exception]) -> Iterator[None]:
    """Refuse the file when a parser trips over its content. ``faults`` are the parser's own errors."""
    caught: tuple[type[Exception], ...] = (ValueError, LookupError, TypeError, OverflowError, *faults)
    try:
        yield
    except InputError:
        raise
    except caught as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(
            f"The file is truncated, damaged or not {kind} ({detail}). Save or convert it again."
        ) from error


def decode(raw: bytes) -> str:
    """Text saved as UTF-8, as UTF-16 with a byte order mark, or in the western Windows code page."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    """Read a text file, and refuse one that is too large to be a table or a protocol."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"A text file may have at most {MAX_TEXT_BYTES:,} bytes. Check the path.")
    return decode(path.read_bytes())


def read_json(path: Path, remedy: str = "Correct it in a text editor.") -> Any:
    """Read a JSON file. A repeated key is refused, since one of its values would be lost."""
    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid JSON ({error}). {remedy}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise InputError(f"The key {key!r} appears twice in one place. Keep one.")
        values[key] = value
    return values
