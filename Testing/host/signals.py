"""Connections as PythonQt makes them, and the record of what it would only have printed."""

import functools
import inspect
import re

from PySide6 import QtCore

failures = []
"""Exceptions from slots and event handlers, and failed connections. The desktop raises them."""


def guarded(function, *arguments):
    """Call Python as Qt does: an exception never reaches the caller."""
    try:
        return function(*arguments)
    except Exception as error:  # noqa: BLE001 (raised again by the desktop)
        failures.append(error)
        return None


def trimmed(slot, arguments):
    """The arguments that PythonQt passes: as many as a plain function names, defaults included."""
    function = slot.__func__ if inspect.ismethod(slot) else slot
    if not inspect.isfunction(function) or function.__code__.co_flags & inspect.CO_VARARGS:
        return arguments
    return arguments[: function.__code__.co_argcount - inspect.ismethod(slot)]


def normalized(signature):
    signature = re.sub(r"^2", "", signature)  # the prefix that SIGNAL() adds
    return bytes(QtCore.QMetaObject.normalizedSignature(signature).data()).decode()


@functools.cache
def qt_signals(qt_class):
    meta = qt_class.staticMetaObject
    methods = (meta.method(index) for index in range(meta.methodCount()))
    signals = (method for method in methods if method.methodType() == QtCore.QMetaMethod.MethodType.Signal)
    return [bytes(method.methodSignature().data()).decode() for method in signals]


def slots_of(sender, signature):
    """The list of callables connected to a signal of a PySide object."""
    table = vars(sender).setdefault("_slots", {})
    if signature not in table:
        slots = table[signature] = []
        if signature in qt_signals(type(sender)):
            count = 0 if signature.endswith("()") else signature.count(",") + 1
            relays = (
                lambda: _deliver(slots, ()),
                lambda a: _deliver(slots, (a,)),
                lambda a, b: _deliver(slots, (a, b)),
                lambda a, b, c: _deliver(slots, (a, b, c)),
                lambda a, b, c, d: _deliver(slots, (a, b, c, d)),
            )
            QtCore.QObject.connect(sender, QtCore.SIGNAL(signature), relays[count])
    return table[signature]


def fire(sender, signature, *arguments):
    """Emit a signal that only the class in Slicer has."""
    if not sender.signalsBlocked():
        _deliver(slots_of(sender, signature), arguments)


def _deliver(slots, arguments):
    for slot in list(slots):
        guarded(slot, *arguments)
