"""What the commands print: progress and warnings to standard error, results to standard output."""

import codecs
import io
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import click

from ..model.errors import Notice
from ..model.plans.headline import far_line
from ..model.plans.overview import overview
from ..model.plans.results import Plan
from ..model.plans.wording import answer
from ..model.progress import Progress
from ..model.scans.series import SeveralSeries

BAD_INPUT = 2
NOT_RECONSTRUCTED = 3

Read = TypeVar("Read")

_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")
_PLAIN_SIGNS = str.maketrans(
    {"≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "x", "±": "+/-", "²": "^2", "³": "^3", "°": " deg"}
)


def tolerate_any_text() -> None:
    """From now on, a character that the output's encoding lacks is spelt out, or given by its code."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        if not isinstance(error, UnicodeEncodeError):
            raise error
        plain = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
        return plain.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("dti-uncertainty", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dti-uncertainty")


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat a request to end, or a closed terminal, as Ctrl+C, so that unfinished files are removed."""
    known = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    may_handle = threading.current_thread() is threading.main_thread()
    numbers = [number for number in known if may_handle and signal.getsignal(number) == signal.SIG_DFL]

    def interrupt(*_: object) -> None:
        for number in numbers:  # a second request must not cut the cleaning short
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in numbers:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def say(text: str, err: bool = False) -> None:
    """Print a line. Control characters in users' names cannot steer the terminal."""
    click.echo("".join(c if c.isprintable() else " " for c in text), err=err)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield a progress callback that draws a bar on a terminal, and elsewhere prints a line per stage."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def log(stage: str, done: int, total: int) -> None:
            if stage not in seen:
                seen.add(stage)
                say(f"{stage} ...", err=True)

        yield log
        return

    from rich import console, progress

    columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn()
    timing = progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    with progress.Progress(*columns, *timing, console=console.Console(stderr=True), transient=True) as bars:

        def draw(stage: str, done: int, total: int) -> None:
            if not bars.tasks or bars.tasks[0].description != stage:
                for task in bars.task_ids:
                    bars.remove_task(task)
                bars.add_task(stage, total=total or None)
            bars.update(bars.task_ids[0], completed=done)

        yield draw


def asking_for_series(read: Callable[[Path], Read], path: Path) -> Read:
    """Return ``read(path)``, after asking on a terminal which of a folder's series is meant."""
    try:
        return read(path)
    except SeveralSeries as several:
        if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
            raise
        say(f"{several.folder} holds several series:", err=True)
        for key, series in several.choices.items():
            say(f"  {key}: {series.summary}", err=True)
        key = click.prompt("Which one", type=click.Choice(list(several.choices)), err=True)
        return read(Path(f"{several.folder}:{key}"))


def warn(notices: Iterable[Notice]) -> None:
    """Print each warning as one line on standard error."""
    for notice in notices:
        say(f"Warning ({notice.code}): {notice.message}", err=True)


def finish_plan(plan: Plan, folder: Path) -> None:
    """Print the answers, and exit with the status that they call for."""
    warn(plan.warnings)
    first_page = overview(plan)
    for line in first_page.near:
        tract = plan.tracts[line.number]
        in_full = len(plan.tracts) == 1 or tract.status != "ok"  # the answer says what became of the seeds
        say(f"{tract.name}: {answer(tract, plan.settings)}" if in_full else line.line)
    if first_page.far:
        say(far_line(first_page.far))
    for heading, text in first_page.findings:
        say(f"{heading}: {text}")
    say(first_page.basis)
    if len(plan.tracts) == 1:
        warn(plan.tracts[0].warnings)
        warn(notice for path in plan.trajectories for notice in path.warnings)
    else:  # the report and result.json hold the others
        warn(notice for notice in first_page.warnings if notice not in plan.warnings)
        warn(
            notice for tract in plan.tracts for notice in tract.warnings if notice.code == "not-reconstructed"
        )
    say(f"Report: {folder / 'report.html'}")
    if any(tract.status != "ok" for tract in plan.tracts):
        sys.exit(NOT_RECONSTRUCTED)
