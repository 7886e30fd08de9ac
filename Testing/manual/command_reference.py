"""Writes docs/command-line.md from the commands' own help. Run this file after changing a command."""

import inspect
import re
import textwrap
from collections import Counter
from pathlib import Path

import click

from dti_uncertainty.cli import layout
from dti_uncertainty.cli.main import main
from dti_uncertainty.model.methods import METHODS

PAGE = Path(__file__).parents[2] / "docs" / "command-line.md"

GUIDES = {
    "demo": "planning.md",
    "check": "check.md",
    "correct": "correction.md",
    "plan": "planning.md",
    "export": "export.md",
    "fit": "maps-and-glyphs.md",
    "glyphs": "maps-and-glyphs.md",
    "fill": "tracking.md",
    "track": "tracking.md",
    "sensitivity": "sensitivity.md",
    "boundary": "bundles.md",
    "profile": "bundles.md",
    "distance": "outputs.md",
    "compare": "compare.md",
    "cohort": "cohorts.md",
    "phantom": "phantoms.md",
    "accuracy": "phantoms.md",
    "validate": "validation.md",
}

OPENING = """\
<!-- Written by `python Testing/manual/command_reference.py`. Edit that file, or the commands' help. -->

# Command line

`dti-uncertainty COMMAND --help` adds examples and each number's range.
[Inputs](inputs.md) describes scans (`DWI`), regions (`REGION`) and protocols. Points are in RAS millimetres.

A command that writes files needs `--out`, which is a folder unless its table says otherwise.
Results go to standard output; progress, [warnings](warnings.md) and errors go to standard error.

| exit status | meaning |
|---|---|
| 0 | done, with or without warnings |
| 1 | interrupted |
| 2 | bad input; the message gives the cause and the remedy |
| 3 | a tract was not reconstructed, or a variant or subject failed; the other results are written |

The first run compiles for your processor. The compiled code is kept in `dti-uncertainty` under the user's
cache folder, or under `NUMBA_CACHE_DIR`, and may be deleted."""


def page():
    """The options that three or more commands share stand once, at the end."""
    sections = {name: _sections(command) for name, command in main.commands.items()}
    uses = Counter((title, row) for own in sections.values() for title, rows in own.items() for row in rows)
    shared = {title: [] for title in sections["plan"] if title != layout.MAIN}
    for (title, row), count in uses.items():
        if count >= 3 and title in shared:
            shared[title].append(row)
    parts = [OPENING, _overview(), "## Commands"]
    for name, command in main.commands.items():
        parts += _command(command, sections[name], shared)
    parts.append("## Shared options")
    for title, rows in shared.items():
        parts += [f"### {title}", _table(rows)] if rows else []
    return "\n\n".join(parts) + "\n"


def _sections(command):
    return command.sections(click.Context(command, help_option_names=[]))


def _overview():
    rows = ["| topic | commands |", "|---|---|"]
    for topic, commands in main.topics.items():
        rows.append(f"| {topic} | {', '.join(f'[`{one.name}`](#{one.name})' for one in commands)} |")
    return "\n".join(rows)


def _command(command, sections, shared):
    arguments = command.collect_usage_pieces(click.Context(command))[1:]
    yield f"### {command.name}"
    usage = " ".join(["dti-uncertainty", command.name, *arguments, "[OPTIONS]"])
    yield f"`{usage}` ([guide]({GUIDES[command.name]}))"
    yield from (_wrapped(_marked(text)) for text in inspect.cleandoc(command.help).split("\n\n"))
    own, links = [], []
    for title, rows in sections.items():
        common = [row for row in rows if row in shared.get(title, ())]
        if rest := [row for row in rows if row not in common and row[0] != "--out DIR"]:
            own += rest if title == layout.MAIN else [(None, title), *rest]
        if common:
            some = _selection(common, shared[title])
            links.append(f"[{title}](#{title.lower().replace(' ', '-')})" + (some and f" ({_marked(some)})"))
    if own:
        yield _table(own)
    if links:
        yield f"Shared options: {'; '.join(links)}."


def _selection(own, shared):
    """The flags of a shared section that a command has, or those that it lacks if they are fewer."""
    has = [flag.split()[0] for flag, _ in own]
    lacks = list(dict.fromkeys(flag.split()[0] for flag, _ in shared if flag.split()[0] not in has))
    if len(lacks) >= len(has):
        return ", ".join(has)
    return f"without {', '.join(lacks)}" if lacks else ""


def _table(rows):
    lines = ["| option | meaning | default, or choices |", "|---|---|---|"]
    for flag, text in rows:
        meaning, values = re.fullmatch(r"(.*?)(?:\s+\[([^][]*)\])?", text).groups("")
        values = values.replace(", ".join(METHODS), "[any method](tracking.md)")
        values = re.sub(r"^[\d.]+ to [\d.]+( [^;]*)?; default: (.*)", r"\2\1", values).removeprefix(
            "default: "
        )
        cells = (f"`{flag}`", _marked(meaning), values) if flag else (f"**{_marked(text)}**", "", "")
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines)


def _marked(text):
    return re.sub(r"--[a-z][a-z-]*", r"`\g<0>`", text)


def _wrapped(text):
    return textwrap.fill(text, 116, break_on_hyphens=False, break_long_words=False)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
