"""The bodies of the module's self-test. Each works in a private scene, so the user's stays as it is."""

import numpy as np

from ...model.geometry.bundle import Bundle
from ...model.scans.phantom import PhantomSettings
from ...worker.client import Worker
from ..module.checking import expect, private, reopen, shift
from ..mrml.images import SEGMENT_ID
from ..mrml.inputs import dwi_from_node, region_from_segment
from ..mrml.models import add_fibers
from ..planning.state import Case
from .logic import Phantoms

RADIUS_MM, GAP_MM, TUMOR_RADIUS_MM = 5.0, 4.0, 5.0
SETTINGS = PhantomSettings(
    radius=RADIUS_MM, gap=GAP_MM, tumor_radius=TUMOR_RADIUS_MM, strength=0, directions=12, snr=0
)


def choose_upright_curve(logic: Phantoms) -> None:
    """A straight backbone of 40 mm on the S axis, beside a tumor that displaces nothing."""
    curve = logic.scene.AddNewNodeByClass("vtkMRMLMarkupsCurveNode", "Backbone")
    for height in (-20, 0, 20):
        curve.AddControlPoint([0, 0, height])
    logic.change(own_curve=True, curve=curve, settings=SETTINGS)


def choose_ring_of_fibers(logic: Phantoms, radius_mm: float) -> None:
    """Straight fibers around the S axis."""
    places = radius_mm * np.exp(1j * np.linspace(0, 2 * np.pi, 72, endpoint=False))
    fibers = Bundle.from_fibers(np.linspace((p.real, p.imag, -20), (p.real, p.imag, 20), 41) for p in places)
    logic.change(fibers=add_fibers(logic.scene, "Fibers", fibers))


def check_slicer_side() -> None:
    """Choose a curve and move it, save the scene and open it again, and read what would be generated."""
    with private(Phantoms) as first, private(Phantoms) as second:
        choose_upright_curve(first)
        shift(first.state.curve, 3)
        reopen(first.scene, second.scene)
        second.refresh()
        arguments = second.generation().arguments
        if arguments["settings"] != SETTINGS:
            raise AssertionError("The settings did not return with the saved scene.")
        errors = arguments["backbones"][0] - [(3, 0, -20), (3, 0, 0), (3, 0, 20)]
        expect("The largest error of the moved curve's points", np.abs(errors).max(), 0, 0.001)


def check_workflow(worker: Worker) -> None:
    """Generate a cylinder, measure its nodes, and measure fibers that run 2 mm inside its border."""
    with private(Phantoms) as logic:
        choose_upright_curve(logic)
        request = logic.generation()
        logic.accept_phantom(request, worker.run(request.job, request.arguments))
        logic.hand_to_planning()
        case = Case.in_scene(logic.scene)
        tumor = region_from_segment(case.tumor.node, SEGMENT_ID).volume
        from_axis = np.hypot(*tumor.grid.centres()[tumor.data][:, :2].T)
        expect("The tumor segment's distance from the bundle", from_axis.min() - RADIUS_MM, GAP_MM, 0.25)
        dwi = dwi_from_node(case.scan_node)
        signal = dwi.signal[*np.rint(dwi.grid.to_index((0, 0, 0))).astype(int)]
        diffusivity = SETTINGS.across + (SETTINGS.along - SETTINGS.across) * dwi.directions[:, 2] ** 2
        errors = signal / signal.max() - np.exp(-dwi.b_values * diffusivity / 1000)
        expect("The largest error of the bundle's signal", np.abs(errors).max(), 0, 0.001)
        choose_ring_of_fibers(logic, RADIUS_MM - 2)
        request = logic.analysis()
        logic.accept_accuracy(request, worker.run(request.job, request.arguments))
        expect("The margin that the fibers need", logic.stored["accuracy"].value.margin_mm, 2, 0.05)
