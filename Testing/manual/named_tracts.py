"""Draw the named tracts' courses over the template, into the file that is the one argument."""

import sys

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from dti_uncertainty.core.template.icbm import load_template
from dti_uncertainty.model.geometry.course import evenly_spaced
from dti_uncertainty.model.tracts.named import KINDS, built_in_definition

COLOURS = "#e69f00", "#56b4e9", "#009e73", "#f0e442"


def draw(axes, kind):
    definition, t1 = built_in_definition(kind), load_template().t1
    across = 1 if kind in ("corticospinal", "frontal-aslant") else 0
    shown = [1 - across, 2]
    middle = np.median(np.vstack([course.points for course in definition.courses]), axis=0)
    image = t1.data.take(round(t1.grid.to_index(middle)[across]), across)
    extent = np.array(t1.grid.bounds())[:, shown].T.ravel()
    axes.imshow(image.T, "gray", origin="lower", extent=extent, vmax=1.7)
    for part, colour in zip(dict.fromkeys(c.part for c in definition.courses), COLOURS, strict=False):
        for course in (course for course in definition.courses if course.part == part):
            rows = evenly_spaced(np.column_stack([course.points, course.radii_mm]), 50)
            discs = [Circle(row[shown], row[3]) for row in rows]
            axes.add_collection(PatchCollection(discs, facecolor=colour, alpha=0.04, linewidth=0))
            (line,) = axes.plot(*course.points[:, shown].T, color=colour, linewidth=1, zorder=3)
        line.set_label(part)
    axes.legend(loc="lower left", fontsize=8, frameon=False, labelcolor="white", handlelength=1)
    axes.set_title(definition.name, color="white", fontsize=10)
    axes.set(xlim=(-100, 90) if across else (-112, 78), ylim=(-118, 88))
    axes.axis("off")


if __name__ == "__main__":
    figure = Figure((12, 7), facecolor="black", layout="constrained")
    for axes, kind in zip(figure.subplots(2, 4).flat, KINDS, strict=True):
        draw(axes, kind)
    figure.savefig(sys.argv[1], dpi=90)
