"""VTK observers of the stand-ins, which all end when the desktop closes."""

import shiboken6
from vtkmodules.util.misc import calldata_type
from vtkmodules.util.vtkConstants import VTK_OBJECT
from vtkmodules.vtkCommonCore import vtkCommand

from .signals import guarded

MODIFIED = vtkCommand.ModifiedEvent
_groups = []


class Observers:
    def __init__(self, owner):
        self._owner, self._tags = owner, []
        _groups.append(self)

    def add(self, subject, events, callback, with_node=False):
        def call(*arguments):
            if shiboken6.isValid(self._owner):
                guarded(callback, *arguments[2:])

        observer = calldata_type(VTK_OBJECT)(call) if with_node else call
        self._tags += [(subject, subject.AddObserver(event, observer)) for event in events]

    def clear(self):
        while self._tags:
            subject, tag = self._tags.pop()
            subject.RemoveObserver(tag)


def clear_all():
    while _groups:
        _groups.pop().clear()
