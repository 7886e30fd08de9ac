"""Whatever would wait for the user or leave the application is recorded, and answered by the test."""

import functools
from collections import deque
from typing import NamedTuple

from .signals import failures

_MESSAGES = ("errorDisplay", "warningDisplay", "infoDisplay")
_QUESTIONS = ("confirmOkCancelDisplay", "confirmYesNoDisplay", "confirmRetryCloseDisplay", "messageBox")


class Dialog(NamedTuple):
    kind: str
    text: str
    details: str = ""


class Dialogs:
    def __init__(self):
        self.shown, self.answers, self.urls, self.status = [], deque(), [], []

    def tell(self, kind, text, *_, detailedText="", **__):
        self.shown.append(Dialog(kind, str(text), detailedText))

    def ask(self, kind, text, *arguments, **options):
        self.tell(kind, text, *arguments, **options)
        if self.answers:
            return self.answers.popleft()
        failures.append(AssertionError(f"Nobody answered {kind}: {text}. Call desktop.answer() first."))
        return False

    def util_functions(self):
        return {
            **{kind: functools.partial(self.tell, kind) for kind in _MESSAGES},
            **{kind: functools.partial(self.ask, kind) for kind in _QUESTIONS},
            "showStatusMessage": lambda message, duration=0: self.status.append(message),
        }

    def qt_functions(self):
        """PythonQt's file and input dialogs return the bare value, without PySide's second one."""

        def text(kind):
            return lambda parent=None, caption="", *_: str(self.ask(kind, caption) or "")

        def message(show, kind):
            return lambda parent, title, body, *_: show(kind, body)

        names = ("getOpenFileName", "getSaveFileName", "getExistingDirectory")
        return {
            **{("QFileDialog", name): text(name) for name in names},
            **{("QInputDialog", name): text(name) for name in ("getText", "getItem")},
            **{("QMessageBox", n): message(self.tell, n) for n in ("information", "warning", "critical")},
            ("QFileDialog", "getOpenFileNames"): lambda *_: list(map(str, self.ask("getOpenFileNames", ""))),
            ("QMessageBox", "question"): message(self.ask, "question"),
            ("QMessageBox", "exec"): lambda box: self.ask("exec", box.text()),
            ("QDialog", "exec"): lambda dialog: self.ask("exec", dialog.windowTitle()),
            ("QMenu", "exec"): lambda menu, *_: self.ask("exec", menu.title()),
            ("QDesktopServices", "openUrl"): lambda url: self.urls.append(url.toString()) or True,
        }


current = Dialogs()
"""The open desktop's record."""
