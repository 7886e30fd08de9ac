"""The study's files: every case, the tables, and the calibration plot."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ... import __version__
from ...display.colours import TUMOR_COLOUR, tract_colour
from ...model.plans.study import StudySettings
from ..report.drawing import INK, MUTED, new_figure
from .study import Outcome
from .summary import METHODS, gaps_mm, summary

FORMAT = 1


def write_study(outcomes: Sequence[Outcome], settings: StudySettings, folder: Path) -> None:
    """cases.json, summary.md and calibration.png."""
    content = {"format": FORMAT, "version": __version__, "settings": settings.to_dict()}
    (folder / "cases.json").write_text(json.dumps(content | {"cases": list(map(asdict, outcomes))}, indent=1))
    (folder / "summary.md").write_text(summary(outcomes), encoding="utf-8")
    _plot(outcomes, folder / "calibration.png")


def _plot(outcomes: Sequence[Outcome], path: Path) -> None:
    figure = new_figure(1500, 660)
    figure.set_layout_engine("constrained")
    cases, shares = figure.subplots(1, 2)
    truth = np.array([outcome.truth_mm for outcome in outcomes])
    colours = dict(zip(METHODS, [tract_colour(4), TUMOR_COLOUR, tract_colour(3), MUTED], strict=True))
    for name, marker in (("deterministic", "x"), ("lower bound", "o")):
        reported = np.array([METHODS[name](outcome) for outcome in outcomes], float)
        cases.plot(truth, reported, marker, ms=3, mew=0.7, alpha=0.7, color=colours[name], label=name)
    cases.axline((0, 0), slope=1, color=INK, lw=1)
    cases.set(
        xlabel="True distance (mm)",
        ylabel="Reported (mm)",
        title="Above the line, the distance is overstated",
    )
    allowances = np.linspace(-4, 4, 321)
    for (name, method), style in zip(METHODS.items(), ("-", "--", "-.", ":"), strict=True):
        held = 100 * (gaps_mm(outcomes, method)[:, None] + allowances >= 0).mean(axis=0)
        shares.plot(allowances, held, style, color=colours[name], label=name)
    shares.axhline(95, color=INK, lw=0.6)
    shares.axvline(0, color=INK, lw=0.6)
    shares.set(
        xlabel="Further margin subtracted (mm)", ylabel="Cases that hold (%)", title="How often it holds"
    )
    for axes in (cases, shares):
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper left" if axes is cases else "lower right")
    figure.savefig(path, metadata={"Software": None})
