"""Model objects as bytes: versioned JSON, then .npy arrays.

Never pickle: the two sides may run different numpy versions, and a saved scene must not be able to run code.
Only dataclasses of the ``model`` package are rebuilt. Each is stored by the name of its class, so it may move
to another file, but must keep that name. A field that the bytes lack takes its default.
"""

import dataclasses
import functools
import importlib
import io
import json
import pkgutil
import struct
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .. import model
from ..model.errors import InputError

FORMAT = 2
"""Format 1 put the name of a class's file before its own, as in 'results.Plan'. That part is ignored."""

_LENGTH = struct.Struct("<Q")


def encode(value: Any) -> bytes:
    """Any nesting of model dataclasses, arrays, tuples, lists, text-keyed dicts, paths and plain values."""
    return b"".join(encoded_parts(value))


def encoded_parts(value: Any) -> list[bytes | memoryview]:
    """Return the bytes of ``encode`` in pieces, which share the arrays' memory.

    An array that the value holds in several places is stored once, and is one array again when decoded.
    """
    arrays: dict[object, tuple[int, np.ndarray]] = {}
    header = json.dumps({"format": FORMAT, "value": _flatten(value, arrays), "arrays": len(arrays)}).encode()
    parts: list[bytes | memoryview] = [_LENGTH.pack(len(header)), header]
    for _, array in arrays.values():
        if array.dtype.hasobject:
            raise ValueError("An array of objects cannot be encoded.")
        layout, stream = npy.header_data_from_array_1_0(array), io.BytesIO()
        npy.write_array_header_1_0(stream, layout)
        values = np.asarray(array).ravel("F" if layout["fortran_order"] else "C")
        parts += [stream.getvalue(), values.view(np.uint8).data]
    return parts


def decode(data: bytes) -> Any:
    """The reverse of ``encode``. Damaged bytes, or those of a later release, raise InputError."""
    stream = io.BytesIO(data)
    try:
        header = json.loads(read_frame(stream) or b"")
        if header["format"] > FORMAT:
            raise InputError(f"The data has format {header['format']}. Update DTIUncertainty to read it.")
        return _rebuild(
            header["value"], [np.load(stream, allow_pickle=False) for _ in range(header["arrays"])]
        )
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        EOFError,
        ImportError,
        OverflowError,
    ) as error:
        raise InputError(f"The stored data is damaged, or from a later release ({error}).") from error


def write_frame(stream: IO[bytes], *parts: bytes | memoryview) -> None:
    """The length, then the bytes."""
    stream.write(_LENGTH.pack(sum(map(len, parts))))
    for part in parts:
        stream.write(part)
    stream.flush()


def read_frame(stream: IO[bytes]) -> bytes | None:
    """None once the stream has ended, even in the middle of a frame."""
    prefix = stream.read(_LENGTH.size)
    if len(prefix) < _LENGTH.size:
        return None
    (length,) = _LENGTH.unpack(prefix)
    data = stream.read(length)
    return data if len(data) == length else None


def _flatten(value: Any, arrays: dict[object, tuple[int, np.ndarray]]) -> Any:
    if isinstance(value, np.ndarray):
        memory = value.ctypes.data, value.shape, value.strides, value.dtype  # alike for views of all of it
        return {"array": arrays.setdefault(memory, (len(arrays), value))[0]}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, PurePath):
        return {"path": str(value)}
    if isinstance(value, list):
        return [_flatten(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [_flatten(item, arrays) for item in value]}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _flatten(item, arrays) for key, item in value.items()}}
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith(f"{model.__name__}."):
        fields = {
            f.name: _flatten(getattr(value, f.name), arrays) for f in dataclasses.fields(value) if f.init
        }
        return {"model": type(value).__name__, "fields": fields}
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"A {type(value).__name__} cannot be encoded: only the model's dataclasses can.")


def _rebuild(value: Any, arrays: list[np.ndarray]) -> Any:
    match value:
        case list():
            return [_rebuild(item, arrays) for item in value]
        case {"array": number}:
            return arrays[number]
        case {"path": text}:
            return Path(text)
        case {"tuple": items}:
            return tuple(_rebuild(item, arrays) for item in items)
        case {"dict": items}:
            return {key: _rebuild(item, arrays) for key, item in items.items()}
        case {"model": name, "fields": fields}:
            kind = _model_class(name.rpartition(".")[2], frozenset(fields))
            return kind(**{key: _rebuild(item, arrays) for key, item in fields.items()})
    return value


@functools.cache
def model_classes() -> list[type]:
    """Every dataclass that the ``model`` package defines, in whichever file or folder."""
    files = pkgutil.walk_packages(model.__path__, f"{model.__name__}.")
    return [
        kind
        for file in files
        for kind in vars(importlib.import_module(file.name)).values()
        if isinstance(kind, type) and dataclasses.is_dataclass(kind) and kind.__module__ == file.name
    ]


@functools.cache
def _model_class(name: str, stored_fields: frozenset[str]) -> type:
    """The class of this name. Two of one name are told apart by their fields."""
    for kind in model_classes():
        if kind.__name__ == name and stored_fields <= {field.name for field in dataclasses.fields(kind)}:
            return kind
    raise TypeError(f"the model has no {name} with these fields")
