"""How long jobs tell their caller where they are."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called as ``progress(stage, done, total)`` from the thread that started the job.

``total`` is 0 for a stage of unknown length. An exception raised by the callback cancels the job.
"""


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""
