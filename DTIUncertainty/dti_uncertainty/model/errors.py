"""The errors and warnings that users see."""

from dataclasses import dataclass


class InputError(ValueError):
    """The input cannot be used. The message names the file or setting, the cause and the remedy."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: ``code`` is stable for scripts, ``message`` is for people."""

    code: str
    message: str
