"""Qt's enumerations as PythonQt has them: unscoped integers."""

import enum
import functools
import re

from PySide6 import QtCore, QtGui, QtWidgets

_MODULES = {"QtCore": QtCore, "QtGui": QtGui, "QtWidgets": QtWidgets}


class EnumValue(int):
    """An integer that remembers which of PySide's enumerations it came from."""

    def __new__(cls, value, kind):
        self = super().__new__(cls, value)
        self.kind = kind
        return self

    def __or__(self, other):
        return EnumValue(int(self) | int(other), self.kind)

    def __and__(self, other):
        return EnumValue(int(self) & int(other), self.kind)

    def __xor__(self, other):
        return EnumValue(int(self) ^ int(other), self.kind)


def _kind(name):
    module, *path = name.split(".")
    found = functools.reduce(lambda scope, part: getattr(scope, part, None), path, _MODULES[module])
    return found if isinstance(found, enum.EnumMeta) else None


def conversions(arguments, refusal):
    """Other spellings of arguments that PySide refused: it tells integers from enumerations, PythonQt not."""
    plain = [value.value if isinstance(value, enum.Enum) else value for value in arguments]
    yield plain
    for line in str(refusal).partition("Supported signatures:")[2].splitlines():
        inner = re.sub(r"\[[^]]*\]", "", line.partition("(")[2])
        parameters = [part for part in inner.split(",") if part.strip(" )") not in ("/", "*")]
        names = [re.search(r"PySide6\.(Qt(?:Core|Gui|Widgets)[\w.]+)", part) for part in parameters]
        kinds = [name and _kind(name[1]) for name in names]
        if len(kinds) >= len(plain) and any(kinds):
            yield [k(v) if k and type(v) is int else v for k, v in zip(kinds, plain, strict=False)]
