"""Make the confidence intervals' figures from the reference case: ``python -m manual.interval_figures``."""

import functools
import sys
from pathlib import Path

import numpy as np
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from PIL import Image
from scipy import ndimage
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkWindowedSincPolyDataFilter
from vtkmodules.vtkRenderingCore import (
    vtkActor,
    vtkLightKit,
    vtkPolyDataMapper,
    vtkRenderer,
    vtkRenderWindow,
    vtkWindowToImageFilter,
)

from benchmarks.timing import DATA
from dti_uncertainty import api
from dti_uncertainty.display import geometry
from dti_uncertainty.display.colours import TUMOR_COLOUR, DistanceColours
from dti_uncertainty.display.fiber_shapes import shaped_polydata
from dti_uncertainty.display.intervals.overlay import IntervalOverlay
from dti_uncertainty.measure.confidence import fiber_confidences
from dti_uncertainty.measure.isosurface import iso_surface
from dti_uncertainty.measure.polydata import surface_from_polydata, surface_to_polydata
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.styles.fiber_style import FiberStyle
from dti_uncertainty.model.styles.intervals import DEFAULT_COLOUR, IntervalStyle, Lens, interval_style
from dti_uncertainty.workflows.report.drawing import INK, draw_scale_bar, halo, side_letter
from support import reference

FOLDER = Path(__file__).resolve().parents[2] / "Resources" / "Screenshots"
OPTIC = api.Tract(
    "optic radiation",
    api.read_region("36,-36,2,6"),
    tuple(map(api.read_region, ("22,-74,4,20", "28,-12,0,12"))),
    tuple(map(api.read_region, ("0,-33,15,14", "8,8,-2,12"))),  # the splenium, and the way to the other side
)
PANEL_PX, FINER = 600, 2  # panels are rendered finer than they are printed
FIXED_MARGIN_MM, YELLOW, GREEN = 5, (0.98, 0.82, 0.25), (0.35, 0.72, 0.45)
ABOVE, RIGHT, FRONT = (0, 0, 1), (1, 0, 0), (0, 1, 0)


def smooth(surface):
    smoother = vtkWindowedSincPolyDataFilter()
    smoother.SetInputData(surface_to_polydata(surface))
    smoother.SetPassBand(0.05)
    smoother.NormalizeCoordinatesOn()
    smoother.Update()
    return surface_from_polydata(smoother.GetOutput())


def actor(polydata, colour=None, opacity=1.0):
    """``colour`` is RGB, or the name of an array of colours."""
    made, mapper = vtkActor(), vtkPolyDataMapper()
    mapper.SetInputData(polydata)
    made.SetMapper(mapper)
    look = made.GetProperty()
    if isinstance(colour, str):
        mapper.SetScalarModeToUsePointFieldData()
        mapper.SelectColorArray(colour)
    else:
        look.SetColor(colour)
    look.SetOpacity(opacity)
    look.SetBackfaceCulling(opacity < 1)
    look.SetAmbient(0.3)
    look.SetDiffuse(0.85)
    look.SetSpecular(0.15)
    look.SetSpecularPower(30)
    return made


def shell(surface, colour, opacity=1.0):
    return actor(geometry.shaded_polydata(smooth(surface)), colour, opacity)


def tubes(fibers, most, radius_mm):
    shaped = shaped_polydata(fibers.thinned(most), FiberStyle(shape="tubes", radius=radius_mm))
    return actor(shaped, geometry.DIRECTION_ARRAY)


def largest_part(flags):
    labels, _ = ndimage.label(flags)
    return labels == 1 + np.argmax(np.bincount(labels.ravel())[1:])


def anatomy(scan, diffusivity):
    """The brain's outside, and the fluid deep inside it."""
    weighted = scan.baseline.data * np.exp(-1000 * diffusivity)  # in which scalp and fluid are dark
    bright = scan.mask.data & (weighted > 0.55 * np.percentile(weighted[scan.mask.data], 75))
    core = largest_part(ndimage.binary_erosion(bright, iterations=2))
    tissue = ndimage.binary_dilation(core, iterations=3) & bright
    solid = ndimage.binary_fill_holes(ndimage.binary_closing(np.pad(tissue, 4), iterations=4))[
        4:-4, 4:-4, 4:-4
    ]
    deep = ndimage.distance_transform_edt(solid, scan.mask.grid.spacing) > 14
    fluid = largest_part(ndimage.binary_opening(deep & (diffusivity > 0.0018)))
    fluid = ndimage.binary_dilation(fluid, iterations=2, mask=diffusivity > 0.0018)
    outside = tissue | ndimage.binary_erosion(solid, iterations=2)
    brain, ventricles = (
        iso_surface(Volume(ndimage.gaussian_filter(flags.astype(np.float32), 0.6), scan.mask.grid), 0.5)
        for flags in (outside, fluid)
    )
    return shell(brain, (0.8, 0.77, 0.77), 0.3), shell(ventricles, (0.93, 0.89, 0.78))


def finer(style):
    names = ("outline_width", "dilation", "blur", "checker")
    scaled = (i.changed(**{name: FINER * getattr(i.look, name) for name in names}) for i in style.intervals)
    return IntervalStyle(tuple(scaled), style.scale)


@functools.cache
def the_window():
    """One for all panels, since they share actors."""
    window = vtkRenderWindow()
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(0)
    window.SetSize(FINER * PANEL_PX, FINER * PANEL_PX)
    return window


class Sheet:
    """Lettered panels, three in a row, each with a legend below."""

    def __init__(self, rows):
        self.rows, self.cell_px = rows, PANEL_PX + 105
        self.figure = Figure(figsize=(3 * (PANEL_PX + 12) / 150, rows * self.cell_px / 150), dpi=150)
        self.count = 0
        self.window = the_window()

    def panel(self, title, view, actors, tract=None, style=None, lens=None, key=()):
        """``view`` is the centre, the side that it is seen from and the width in mm. The axes are in mm."""
        centre, side, width_mm = view
        up = FRONT if side == ABOVE else ABOVE
        picture = self.render(view, up, actors, tract, style, lens)
        row, column = divmod(self.count, 3)
        bottom = 1 - (row * self.cell_px + 45 + PANEL_PX) / (self.rows * self.cell_px)
        size = PANEL_PX / (3 * (PANEL_PX + 12)), PANEL_PX / (self.rows * self.cell_px)
        axes = self.figure.add_axes(((column + 0.01) / 3, bottom, *size), xticks=[], yticks=[])
        axes.imshow(picture, extent=np.array([-1, 1, -1, 1]) * width_mm / 2, interpolation="none")
        axes.spines[:].set_color("#c3c9d0")
        axes.set_title(f"$\\bf{{{'abcdefghi'[self.count]}}}$  {title}", loc="left", size=11, color=INK)
        draw_scale_bar(axes, width_mm, INK, "white")
        right = np.cross(up, side)
        for place, direction in (((0.035, 0.5), -right), ((0.965, 0.5), right), ((0.5, 0.965), up)):
            letter = side_letter(np.array(direction))
            text = {"ha": "center", "va": "center", "color": INK, "path_effects": halo("white")}
            axes.text(*place, letter, transform=axes.transAxes, **text)
        if handles := [*key, *(legend(style) if style else [])]:
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3, "columnspacing": 1}
            axes.legend(
                handles=handles, frameon=False, fontsize=8.5, handletextpad=0.4, handlelength=1.4, **place
            )
        self.count += 1
        return axes, lambda points: (points - centre) @ np.stack([right, up]).T

    def render(self, view, up, actors, tract, style, lens):
        (centre, side, width_mm), renderer = view, vtkRenderer()
        self.window.AddRenderer(renderer)
        renderer.SetBackground(1, 1, 1)
        renderer.UseDepthPeelingOn()
        vtkLightKit().AddLightsToRenderer(renderer)
        for shown in actors:
            renderer.AddActor(shown)
        camera = renderer.GetActiveCamera()
        camera.SetFocalPoint(centre)
        camera.SetPosition(np.add(centre, 400 * np.array(side)))
        camera.SetViewUp(up)
        camera.ParallelProjectionOn()
        camera.SetParallelScale(width_mm / 2)
        camera.SetClippingRange(200, 600)
        overlay, grab = IntervalOverlay(renderer), vtkWindowToImageFilter()
        if style:
            overlay.set_fibers(tract.sample, fiber_confidences(tract.sample), tract.fibers)
            overlay.set_style(finer(style))
            overlay.set_lens(lens)
        grab.SetInput(self.window)
        grab.ReadFrontBufferOff()
        grab.Update()
        overlay.close()
        self.window.RemoveRenderer(renderer)
        pixels = vtk_to_numpy(grab.GetOutput().GetPointData().GetScalars()).reshape(*self.window.GetSize(), 3)
        return Image.fromarray(pixels[::-1]).reduce(FINER)

    def save(self, path):
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()
        Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(path, quality=92, subsampling=0)


def legend(style):
    return [
        Patch(facecolor=(*i.colour, i.look.opacity), edgecolor=i.outline_colour, label=label)
        for i, label in zip(style.intervals, style.labels(), strict=True)
    ]


def swatch(colour, label):
    return Patch(facecolor=(*colour, 0.6), edgecolor=colour, label=label)


def middle(points):
    return (points.min(axis=0) + points.max(axis=0)) / 2


def styles_figure(plan, brain, ventricles, path):
    (motor, optic), sheet, default = plan.tracts, Sheet(3), interval_style()
    tumor, head = shell(plan.tumor.surface, TUMOR_COLOUR), np.array(brain.GetCenter())
    lens = Lens(tuple(motor.closest.tumor_point + np.array([0, 0, 8])), 32)
    sheet.panel("Optic radiation and ventricles", (head, ABOVE, 190), [brain, ventricles], optic, default)
    sheet.panel("Corticospinal tract and tumor", (head, RIGHT, 185), [brain, tumor], motor, default)
    sheet.panel("Uncertainty lens", (head, RIGHT, 185), [brain, tumor], motor, default, lens)
    close = (middle(np.percentile(optic.sample.points, [0.1, 99.9], axis=0)) - (14, 0, 0), ABOVE, 140)
    names = ("warm-to-cool outlines", "warm-to-cool surfaces", "decreasing opacity", "light-to-dark")
    for name in (*names, "increasing dilation", "increasing blur"):
        sheet.panel(name.capitalize(), close, [brain, ventricles], optic, default.with_preset(name))
    sheet.save(path)


def margins_figure(plan, brain, path):
    tract, sheet, surface = plan.tracts[0], Sheet(2), plan.tumor.surface
    view = (np.add(middle(np.vstack([tract.fibers.points, surface.vertices])), (0, 0, 14)), RIGHT, 145)
    tumor, fibers = shell(surface, TUMOR_COLOUR), tubes(tract.fibers, 150, 0.3)
    fixed = shell(geometry.fixed_margin_surface(tract.fibers, FIXED_MARGIN_MM), YELLOW, 0.25)
    key = [swatch(YELLOW, f"{FIXED_MARGIN_MM} mm around the deterministic fibers")]
    sheet.panel("Deterministic fibers, fixed margin", view, [brain, tumor, fibers, fixed], key=key)
    lines = actor(geometry.fiber_polydata(tract.sample), geometry.DIRECTION_ARRAY)
    lines.GetProperty().LightingOff()
    lines.GetProperty().SetLineWidth(FINER)
    sheet.panel("Bootstrap fibers, fixed margin", view, [brain, tumor, lines, fixed], key=key)

    level, colours = plan.settings.margin_level, DistanceColours()
    margin = shell(geometry.voxel_hull(tract.reproducibility_map, level), DEFAULT_COLOUR, 0.3)
    shades = {"distance": np.uint8(255 * colours.of(tract.surface_distances_mm))}
    painted = actor(geometry.shaded_polydata(smooth(surface), shades), "distance")
    key = [swatch(DEFAULT_COLOUR, f"reached by {level:.0%} of realizations or more")]
    axes, project = sheet.panel("Uncertainty-driven margin", view, [brain, painted, fibers, margin], key=key)
    pair = tract.graph.at(level)
    ends = project(np.stack([pair.tumor_point, pair.tract_point]))
    axes.plot(*ends.T, "o-", color=INK, markersize=3, markerfacecolor="white", linewidth=1.2)
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.8}
    place = ends.mean(axis=0)
    axes.annotate(
        f"{pair.distance_mm:.1f} mm", place, place + np.array([22, -28]), color=INK, arrowprops=line
    )
    scale = axes.inset_axes(
        (0.62, 0.2, 0.3, 0.025), yticks=[], xticks=[0, 10, 20], xticklabels=[0, 10, "≥ 20"]
    )
    scale.imshow([np.arange(240)], ListedColormap(colours.table()), extent=(0, 20, 0, 1), aspect="auto")
    scale.tick_params(labelsize=8, length=2, pad=1)
    scale.set_title("to the margin, mm", size=8, pad=3, color=INK)

    halves = (
        interval_style("equal count", 2)
        .with_interval(0, colour=DEFAULT_COLOUR)
        .with_interval(1, colour=GREEN)
    )
    sheet.panel("The two halves by confidence", view, [brain, tumor], tract, halves)
    sheet.panel("Increasing blur", view, [brain, tumor], tract, interval_style(preset="increasing blur"))
    checkered = interval_style(percentages=(25, 100), preset="coarsening checker")
    checkered = checkered.with_interval(0, colour=(0.1, 0.4, 0.8)).with_interval(1, colour=GREEN)
    sheet.panel("Coarsening checker", view, [brain, tumor], tract, checkered)
    sheet.save(path)


def main(folder):
    tracts = [reference.tract("right corticospinal"), OPTIC]
    plan = api.plan(DATA / reference.SCAN, f"{DATA}/{reference.TUMOR}", tracts)
    brain, ventricles = anatomy(plan.scan, api.fit(DATA / reference.SCAN).volumes["md"].data)
    styles_figure(plan, brain, ventricles, folder / "intervals-styles.jpg")
    margins_figure(plan, brain, folder / "intervals-margins.jpg")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER)
