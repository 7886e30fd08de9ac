"""Writes docs/warnings.md from warning_codes.toml. Run this file after changing a warning."""

import tomllib
from pathlib import Path

from dti_uncertainty.model.plans.withholding import WITHHOLDING

PAGE = Path(__file__).parents[2] / "docs" / "warnings.md"
TOPICS = tomllib.loads(Path(__file__).with_name("warning_codes.toml").read_text(encoding="utf-8"))
CODES = [code for rows in TOPICS.values() for code in rows]

OPENING = """\
<!-- Written by `python Testing/manual/warning_table.py`. Edit warning_codes.toml beside that file. -->

# Warnings

A warning has a code, on which scripts can rely, and a message for people. It is printed as
`Warning (CODE): MESSAGE`, and travels with the result. It does not by itself change the exit status.
Where the last column says "withheld", the tract gets [no lower bound](lower-bound.md#when-there-is-no-bound).
Where no remedy is given, the warning only tells you what was done.

| code | when | remedy | bound |
|---|---|---|---|"""


def page():
    lines = [OPENING]
    for topic, rows in TOPICS.items():
        lines.append(f"| **{topic}** | | | |")
        for code, (when, remedy) in rows.items():
            lines.append(
                f"| `{code}` | {when} | {remedy} | {'**withheld**' if code in WITHHOLDING else ''} |"
            )
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
