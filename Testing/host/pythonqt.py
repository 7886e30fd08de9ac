"""Wrappers that give PySide6 objects the manners of PythonQt's."""

import enum
import functools
import inspect
import operator
import warnings

import shiboken6
from PySide6 import QtCore, QtWidgets

from . import api
from .enums import EnumValue, conversions
from .signals import failures, guarded, normalized, qt_signals, slots_of, trimmed

alive = []
"""Every QObject that Python has seen, until the desktop closes."""

replacements = {}
"""Functions that stand in for Qt's, by class name and member name: what would block or leave the process."""

_VIRTUALS = {"event", "eventFilter", "sizeHint", "minimumSizeHint", "heightForWidth", "hasHeightForWidth"}
_RENAMED = {"exec_": "exec", "delete": "deleteLater"}


def wrap(value):
    if isinstance(value, enum.Enum):
        return EnumValue(value.value, type(value))
    if isinstance(value, list | tuple):
        return tuple(map(wrap, value))
    if not isinstance(value, shiboken6.Shiboken.Object):
        return value
    if isinstance(value, QtCore.QObject) and "_wrapper" in vars(value):
        return value._wrapper
    wrapper = object.__new__(wrapper_class(type(value)))
    _bind(wrapper, value)
    return wrapper


def unwrap(value):
    if isinstance(value, Wrapper):
        if not shiboken6.isValid(value._raw):
            raise ValueError(f"Trying to use a destroyed {type(value).__name__} object")
        return value._raw
    if isinstance(value, EnumValue):
        return value.kind(int(value))
    if isinstance(value, WrapperType):
        return value._class
    if type(value) in (list, tuple):
        return [unwrap(item) for item in value]
    return value


def _bind(wrapper, raw):
    object.__setattr__(wrapper, "_raw", raw)
    if isinstance(raw, QtCore.QObject):
        raw._wrapper = wrapper
        alive.append(raw)


def _call(function, arguments):
    arguments = [unwrap(argument) for argument in arguments]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Qt 5's spellings
        try:
            return function(*arguments)
        except (TypeError, ValueError) as refusal:
            for others in conversions(arguments, refusal) if "Supported signatures" in str(refusal) else ():
                try:
                    return function(*others)
                except (TypeError, ValueError):
                    continue
            raise


class Method:
    def __init__(self, name, function, owner=None):
        self.name, self.function, self.owner = name, function, owner

    def __call__(self, *arguments, **keywords):
        if keywords:
            raise TypeError(f"{self.name}() takes no keyword arguments in PythonQt")
        unwrap(self.owner)
        return wrap(_call(self.function, arguments))

    def __eq__(self, other):
        return isinstance(other, Method) and self.name == other.name and self.owner is other.owner

    def __hash__(self):
        return hash(self.name)


class Connection:
    def __init__(self, slot):
        self.slot = slot

    def __call__(self, *arguments):
        if not isinstance(self.slot, Method):
            return self.slot(*trimmed(self.slot, wrap(arguments)))
        try:
            return self.slot(*arguments)
        except TypeError:  # a C++ slot may take fewer arguments than the signal has
            return self.slot()


class Signal:
    def __init__(self, sender, signatures):
        self._sender, self._signatures = sender, signatures

    def _signature(self):
        if len([signature for signature in self._signatures if not signature.endswith("()")]) > 1:
            raise TypeError(f"Overloaded, so connect by full signature: {self._signatures}")
        return max(self._signatures, key=len)

    def connect(self, slot):
        return _connect(self._sender, self._signature(), slot)

    def disconnect(self, slot=None):
        return _disconnect(self._sender, self._signature(), slot)

    def __call__(self, *arguments):
        for signature in self._signatures:
            for slot in list(slots_of(unwrap(self._sender), signature)):
                guarded(slot, *(() if signature.endswith("()") else arguments))


def _connect(sender, signature, slot, member=None):
    if isinstance(member, str):
        slot = getattr(slot, member.lstrip("12").partition("(")[0])
    signature = normalized(signature)
    if signature not in _signals(type(sender)) or not callable(slot):
        failures.append(AssertionError(f"connect failed: {type(sender).__name__}.{signature} to {slot!r}"))
        return False
    slots_of(unwrap(sender), signature).append(Connection(slot))
    return True


def _disconnect(sender, signature, slot=None):
    slots = slots_of(unwrap(sender), normalized(signature))
    before = len(slots)
    slots[:] = [connection for connection in slots if slot is not None and connection.slot != slot]
    return len(slots) < before


@functools.cache
def _signals(cls):
    if not issubclass(cls._qt, QtCore.QObject):
        return []
    inherited = [s for s in qt_signals(cls._qt) if not api.is_absent(cls._qt, s.partition("(")[0])]
    return [*cls._members.signals, *inherited]


def _property(cls, name):
    """None if ``name`` is not a property, else whether it can be written."""
    if name in cls._members.properties:
        return cls._members.properties[name]["writable"]
    if not issubclass(cls._qt, QtCore.QObject) or api.is_absent(cls._qt, name):
        return None
    if (name, cls._qt) == ("singleShot", QtCore.QTimer) or name == "contentsMargins":
        return None  # the first is hidden by the static function, the second is a method in Qt 5
    return _qt_properties(cls._qt).get(name)


@functools.cache
def _qt_properties(qt_class):
    # Never an instance's metaObject(): PySide would invalidate the class's own along with the instance.
    meta = qt_class.staticMetaObject
    return {p.name(): p.isWritable() for p in map(meta.property, range(meta.propertyCount()))}


def _implemented(raw, name):
    if not hasattr(raw, name):
        raise NotImplementedError(f"Slicer has {type(raw).__name__}.{name}; add it to the stand-in")
    return getattr(raw, name)


def _read(raw, name):
    if not hasattr(raw, name) and name in _qt_properties(type(raw)):
        return raw.property(name)
    value = _implemented(raw, name)
    return value() if inspect.isroutine(value) else value


def _write(raw, name, value):
    if setter := getattr(raw, f"set{name[0].upper()}{name[1:]}", None):
        _call(setter, [value])
    elif name in _qt_properties(type(raw)):
        raw.setProperty(name, unwrap(value))
    else:
        _implemented(raw, name)
        setattr(raw, name, unwrap(value))


def _qt_member(cls, name):
    """A member of the Qt class itself: an enumeration's value, a function or a nested class."""
    if name.startswith("_") or api.is_absent(cls._qt, name) or not hasattr(cls._qt, name):
        raise AttributeError(f"{cls.__name__} has no attribute named '{name}' in Slicer")
    member = getattr(cls._qt, name)
    if isinstance(member, enum.EnumMeta):
        raise AttributeError(f"{cls.__name__}.{name} is a scoped enumeration; Slicer's are unscoped")
    return member


def _replacement(cls, name):
    keys = ((base.__name__, name) for base in cls._qt.__mro__)
    return next((replacements[key] for key in keys if key in replacements), None)


class WrapperType(type):
    def __getattr__(cls, name):
        if name in cls._members.enums:
            return wrap(_implemented(cls._class, name))
        member = _qt_member(cls, name)
        if isinstance(member, type):
            return wrapper_class(member)
        return Method(name, _replacement(cls, name) or member) if callable(member) else wrap(member)


class Wrapper(metaclass=WrapperType):
    """Like PythonQt's, it finds members at run time, so ``super().paintEvent`` does not exist."""

    _class = _qt = object
    _members = api.Members()

    def __init__(self, *arguments, **keywords):
        if keywords:
            raise TypeError(f"{type(self).__name__}() takes no keyword arguments in PythonQt")
        _bind(self, _call(_shell(type(self)), arguments))

    def __getattr__(self, name):
        cls = type(self)
        if name.startswith("_"):
            raise AttributeError(f"{cls.__name__} has no attribute named '{name}'")
        raw = unwrap(self)
        if _property(cls, name) is not None:
            return wrap(_read(raw, name))
        if signatures := [s for s in _signals(cls) if s.startswith(f"{name}(")]:
            return Signal(self, signatures)
        if name in cls._members.methods:
            return Method(name, _implemented(raw, name), self)
        if name in cls._members.enums:
            return getattr(cls, name)
        if name in ("connect", "disconnect") and isinstance(raw, QtCore.QObject):
            return functools.partial(_connect if name == "connect" else _disconnect, self)
        if name == "className":
            return lambda: cls._class.__name__
        name = _RENAMED.get(name, name)
        member = _qt_member(cls, name)
        if not callable(member):
            return wrap(member)
        if replacement := _replacement(cls, name):
            return Method(name, functools.partial(replacement, raw) if name == "exec" else replacement, self)
        return Method(name, getattr(raw, name), self)

    def __setattr__(self, name, value):
        cls = type(self)
        writable = _property(cls, name)
        if writable:
            _write(unwrap(self), name, value)
        elif writable is not None:
            raise AttributeError(f"Property '{name}' of {cls.__name__} is not writable")
        elif name in cls._members.methods or (not name.startswith("_") and hasattr(cls._qt, name)):
            raise AttributeError(f"'{name}' is a member of {cls._class.__name__} and cannot be overwritten")
        elif "_class" in vars(cls):
            raise AttributeError(f"'{name}' does not exist on {cls.__name__}, a C++ object")
        else:
            object.__setattr__(self, name, value)

    def __bool__(self):
        return shiboken6.isValid(self._raw) and not (hasattr(self._raw, "isNull") and self._raw.isNull())

    def __eq__(self, other):
        return isinstance(other, Wrapper) and self._raw == other._raw

    def __hash__(self):
        return id(self._raw)

    def __repr__(self):
        return f"<{type(self).__name__} of {vars(self).get('_raw')!r}>"


def _operator(function):
    return lambda self, other: wrap(function(unwrap(self), unwrap(other)))


for _name in ("add", "sub", "mul", "truediv"):
    setattr(Wrapper, f"__{_name}__", _operator(getattr(operator, _name)))


@functools.cache
def _shell(cls):
    """The PySide class to make: for a Python subclass, one that hands Qt's virtual calls to it."""
    names = {name for base in cls.__mro__ for name in vars(base)}
    overrides = {
        name: _virtual(cls._class, name)
        for name in names
        if (name.endswith("Event") or name in _VIRTUALS) and hasattr(cls._class, name)
    }
    return type(cls._class.__name__, (cls._class,), overrides) if overrides else cls._class


def _virtual(base, name):
    def override(raw, *arguments):
        if "_wrapper" not in vars(raw):  # still in the constructor
            return getattr(base, name)(raw, *arguments)
        result = unwrap(guarded(getattr(raw._wrapper, name), *wrap(arguments)))
        return bool(result) if name in ("event", "eventFilter") else result

    return override


@functools.cache
def wrapper_class(cls):
    """The class that Python sees for a PySide class, or for a stand-in named after a class of Slicer's."""
    parent = next(base for base in cls.__bases__ if issubclass(base, shiboken6.Shiboken.Object))
    base = Wrapper if parent is shiboken6.Shiboken.Object else wrapper_class(parent)
    if cls.__name__ in api.listing()["classes"]:
        members = api.members(cls.__name__)
        qt_class = getattr(QtWidgets, members.qt_base, QtCore.QObject)
    elif cls.__module__.startswith("PySide6"):
        members, qt_class = api.Members(), cls
    else:
        return base
    return WrapperType(cls.__name__, (base,), {"_class": cls, "_qt": qt_class, "_members": members})
