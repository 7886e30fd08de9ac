"""The modules ``qt`` and ``ctk``, and the Qt classes that Slicer adds to ``slicer``."""

import enum
from types import ModuleType

from PySide6 import QtCore, QtGui, QtWidgets

from . import api, ctk_widgets, mrml_widgets, plots
from .pythonqt import wrap, wrapper_class


class _Namespace:
    def __getattr__(self, name):
        value = getattr(QtCore.Qt, name)
        if not isinstance(value, enum.Enum):
            raise AttributeError(f"Qt.{name} is a scoped enumeration; Slicer's are unscoped")
        return wrap(value)


def _qt_class(name):
    if name.startswith("Q") and name not in api.CLASSES_NOT_IN_SLICER:
        for module in (QtWidgets, QtGui, QtCore):
            if hasattr(module, name):
                return wrapper_class(getattr(module, name))
    raise AttributeError(f"module 'qt' has no attribute '{name}' in Slicer")


def _stand_ins(*modules):
    names = api.listing()["classes"]
    return {name: wrapper_class(cls) for m in modules for name, cls in vars(m).items() if name in names}


qt = ModuleType("qt")
vars(qt).update(__getattr__=_qt_class, Qt=_Namespace(), SIGNAL="2{}".format, SLOT="1{}".format)
ctk = ModuleType("ctk")
vars(ctk).update(_stand_ins(ctk_widgets))
SLICER_CLASSES = _stand_ins(mrml_widgets, plots)
