"""The ``dti-uncertainty`` command. Commands import the engine when they run, so that help is quick."""

import functools
import sys
from typing import Any

import click

from .. import __version__
from ..formats.atomic import sweep_scratch_folders
from ..model.errors import InputError
from . import (
    boundaries,
    cohort,
    compare,
    correction,
    exports,
    glyphs,
    phantoms,
    planning,
    profiles,
    quality,
    sensitivity,
    tracking,
)
from .console import BAD_INPUT, interruptible, say, tolerate_any_text
from .layout import Group


class _Commands(Group):
    """Turns bad input into a message and an exit status."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        tolerate_any_text()
        with interruptible():
            return super().main(*arguments, **options)

    def invoke(self, context: click.Context) -> Any:
        try:
            sweep_scratch_folders()
            return super().invoke(context)
        except InputError as error:
            message = str(error)
        except BrokenPipeError:
            raise
        except OSError as error:
            message = (
                f"{error.filename or 'A file'} cannot be used ({error.strerror or error}). Check the path."
            )
        except MemoryError:
            message = "This machine has too little memory for the job. Use fewer threads or seeds."
        say(f"Error: {message}", err=True)
        sys.exit(BAD_INPUT)


def _claiming(command: click.Command, kind: str) -> click.Command:
    """Make the command claim its --out for that kind of result before it computes anything."""
    run = command.callback
    assert run

    @functools.wraps(run)
    def claim_and_run(**flags: Any) -> Any:
        from ..formats import result_folders

        with result_folders.claimed(flags["out"], getattr(result_folders, kind)):
            return run(**flags)

    command.callback = claim_and_run
    return command


@click.group(
    cls=_Commands,
    topics={
        "Plan a case": [
            planning.demo,
            quality.check,
            _claiming(planning.plan, "PLAN"),
            _claiming(exports.export, "EXPORT"),
        ],
        "Single steps": [
            _claiming(correction.correct, "CORRECTED"),
            _claiming(tracking.fit, "MAPS"),
            glyphs.glyphs,
            tracking.fill,
            tracking.track,
            _claiming(sensitivity.sensitivity, "SENSITIVITY"),
            boundaries.boundary,
            _claiming(profiles.profile, "PROFILES"),
            _claiming(planning.distance, "PLAN"),
        ],
        "Studies": [_claiming(compare.compare, "COMPARISON"), cohort.cohort],
        "Known truth": [
            _claiming(phantoms.phantom, "PHANTOM"),
            _claiming(phantoms.accuracy, "ACCURACY"),
            cohort.validate,
        ],
    },
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Start with: dti-uncertainty demo --out demo\n\n"
    "Exit status: 0 done, 1 interrupted, 2 bad input, 3 tract not reconstructed.",
)
@click.version_option(__version__)
def main() -> None:
    """How far is the tumor from the tract, and how sure is that? For research use."""
