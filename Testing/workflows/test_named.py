"""Named tracts: their definitions, their placing under a known map, and the ways to ask for them."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.cli.options import read_tracts
from dti_uncertainty.core.template.fit import TemplateFit
from dti_uncertainty.core.template.icbm import load_template
from dti_uncertainty.core.template.push import Mass, Push
from dti_uncertainty.formats.named_tracts import read_named_tract
from dti_uncertainty.formats.protocol_writer import write_protocol
from dti_uncertainty.measure.moving import moved
from dti_uncertainty.model.geometry.course import evenly_spaced
from dti_uncertainty.model.geometry.grid import transform_points
from dti_uncertainty.model.geometry.region import regions_of
from dti_uncertainty.model.tracts.named import KINDS, NamedTract
from dti_uncertainty.worker.codec import decode, encode
from dti_uncertainty.workflows.checks import check_tracts
from dti_uncertainty.workflows.named import Placer

_COS, _SIN = np.cos(0.4), np.sin(0.4)
TO_PATIENT = np.array([[_COS, -_SIN, 0, 7.3], [_SIN, _COS, 0, -20.6], [0, 0, 1, 31.2], [0, 0, 0, 1]])
FIT = TemplateFit(None, matrix=np.linalg.inv(TO_PATIENT))
DOCS = Path(__file__).parents[2] / "docs"
PROTOCOL, OWN = (
    json.loads(re.search(r"```json\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[1])
    for page in ("inputs.md", "named-tracts.md")
)


@pytest.fixture(scope="module")
def placer():
    return Placer(FIT)


@pytest.fixture(scope="module")
def pushed():
    """A right motor tract beside a ball of 20 mm, which pushes its leg fibers over the midline."""
    mass = Mass(transform_points(TO_PATIENT, [22, -24, 66]), np.eye(3) / 20)
    return Placer(replace(FIT, push=Push((mass,)))).tract(NamedTract("corticospinal-right"))


def fibers_of(points, radii):
    """The middle line, and twelve lines on the wall of its tube."""
    rows = evenly_spaced(np.column_stack([points, radii]), 500)
    heading = np.gradient(rows[:, :3], axis=0)
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    yield rows[:, :3]
    for offset in np.random.default_rng(0).normal(size=(12, 3)):
        across = offset - heading * (heading @ offset)[:, None]
        yield rows[:, :3] + rows[:, 3:] * across / np.linalg.norm(offset)


def broken_rules(tract, fibers):
    broken = set()
    for fiber in fibers:
        broken |= {one.name for one in (tract.seed, *tract.include) if not one.contains(fiber).any()}
        broken |= {one.name for one in tract.exclude if one.contains(fiber).any()}
    return broken


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("side", ["left", "right"])
def test_every_course_obeys_its_regions_with_its_radius(placer, kind, side):
    tract = placer.tract(NamedTract(f"{kind}-{side}"))
    for course in tract.courses:
        assert not broken_rules(tract, fibers_of(course.points, course.radii_mm)), course.part
        x = transform_points(FIT.matrix, course.points)[:, 0]
        assert ((x < 0) == (side == "left")).all() and course.pushed is None
    assert 600 <= tract.seed.volume.data.sum() <= 2600


def test_no_fiber_reaches_the_other_side_or_the_cerebellum(placer):
    tract, brain = placer.tract(NamedTract("corticospinal-left")), load_template().brain
    points = brain.grid.to_ras(np.argwhere(brain.data)[::50])
    barred = np.vstack([points[(points[:, 0] > 4) & (points[:, 0] < 12)], [[-25, -60, -35], [-18, -44, -36]]])
    assert api.AnyOf(tract.exclude).contains(transform_points(TO_PATIENT, barred)).all()


def test_regions_allow_for_the_pushed_and_the_unpushed_course(pushed):
    assert (
        min(transform_points(FIT.matrix, c.pushed)[:, 0].min() for c in pushed.courses if c.part == "leg") < 4
    )
    for course in pushed.courses:
        for points in (course.points, course.points if course.pushed is None else course.pushed):
            assert not broken_rules(pushed, fibers_of(points, course.radii_mm)), course.part


def test_a_placed_tract_survives_a_protocol_the_worker_and_a_move(pushed, placer, tmp_path):
    tract = replace(pushed, twin=placer.tract(NamedTract("corticospinal-left")))
    write_protocol([tract], api.Settings(), tmp_path / "p.json")
    copies = api.read_protocol(tmp_path / "p.json").tracts[0], decode(encode(tract))
    points = np.random.default_rng(0).uniform(-80, 100, (200_000, 3))
    for copy in (*copies, moved(moved(tract, TO_PATIENT), FIT.matrix)):
        for ours, theirs in ((tract, copy), (tract.twin, copy.twin)):
            assert (ours.name, ours.id) == (theirs.name, theirs.id)
            for a, b in zip(regions_of(ours), regions_of(theirs), strict=True):
                assert (a.contains(points) == b.contains(points)).all()
            for a, b in zip(ours.courses, theirs.courses, strict=True):
                assert (a.part, a.phrase, a.error_mm) == (b.part, b.phrase, b.error_mm)
                assert np.allclose(a.points, b.points) and np.allclose(a.radii_mm, b.radii_mm)
                assert b.pushed is None if a.pushed is None else np.allclose(a.pushed, b.pushed)


def test_a_placed_tract_may_lie_outside_the_scan(pushed):
    slab = api.Volume(np.zeros((4, 4, 4, 6)), api.Grid((4, 4, 4), np.eye(4)))
    check_tracts([pushed, NamedTract("ilf-left")], slab)
    with pytest.raises(api.InputError, match="outside"):
        check_tracts([NamedTract("ilf-left", include=(api.Sphere((90, 0, 0), 3),))], slab)


def test_names_and_own_files_survive_a_protocol(tmp_path):
    (tmp_path / "own.json").write_text(json.dumps(OWN))
    (tmp_path / "a.json").write_text(json.dumps({"tracts": [*PROTOCOL["tracts"][:2], "own.json:left"]}))
    write_protocol(api.read_protocol(tmp_path / "a.json").tracts, api.Settings(), tmp_path / "b" / "b.json")
    motor, language, own = decode(encode(api.read_protocol(tmp_path / "b" / "b.json").tracts))
    assert [motor.name, language.name, own.name] == ["left corticospinal tract", "Language", "left cingulum"]
    assert language.id == "arcuate-left" and language.include[0].centre == (-50, 18, 12)
    assert own.definition.seed == read_named_tract(tmp_path / "own.json").definition.seed
    assert np.allclose(
        Placer(FIT).tract(own).courses[0].points[0], transform_points(TO_PATIENT, [-9, -44, 24])
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "Update"),
        ({"id": "cingulum-left"}, "no side"),
        ({"colour": 1}, "unknown key"),
        ({"seed": {"name": "s"}}, "is empty"),
        ({"seed": {"name": "s", "boxes": [[14, 2, -12, -8, 28, 42]]}}, "lower end first"),
        ({"seed": {"name": "s", "balls": [[8, 0, "30", 5]]}}, "must be the numbers"),
        ({"seed": {"name": "s", "balls": [[8, 0, float("nan"), 5]]}}, "must be the numbers"),
        ({"seed": {"name": "s", "balls": [[50, 0, 0, 5]]}}, "misses the region 's'"),
        ({"exclude": [OWN["seed"]]}, "enters the excluded"),
        ({"parts": []}, "list"),
        ({"parts": [{"name": "p", "courses": [[[-9, 0, 0, 3], [-9, 9, 0, 3]]]}]}, "runs on the left"),
        ({"parts": [{"name": "p", "courses": [[[9, 0, 0, 0], [9, 9, 0, 3]]]}]}, "radii above 0"),
    ],
)
def test_a_bad_tract_file_is_refused_by_name(tmp_path, change, cause):
    (tmp_path / "bad.json").write_text(json.dumps(OWN | change))
    with pytest.raises(api.InputError, match=f"bad.json.*{cause}"):
        read_named_tract(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("text", "advice"), [("arcuate", "Add its side"), ("left-arcuat", "mean arcuate-left"), ("", "ifof, ilf")]
)
def test_a_wrong_id_gets_advice(text, advice):
    with pytest.raises(api.InputError, match=advice):
        read_named_tract(text)


def test_the_flags_choose_tracts(monkeypatch):
    monkeypatch.setattr("dti_uncertainty.cli.options.given_settings", dict)
    flags = dict.fromkeys(("tract", "seed", "include", "exclude", "name", "protocol"), ())
    assert len(read_tracts(flags, all_if_none=True)[0]) == 16
    tracts, _ = read_tracts(flags | {"tract": ("ilf-left", "slf-right"), "exclude": ("1,2,3,4",)})
    assert [(one.id, one.exclude[0].radius_mm) for one in tracts] == [("ilf-left", 4), ("slf-right", 4)]
    with pytest.raises(api.InputError, match="its own seed"):
        read_tracts(flags | {"tract": ("ilf-left",), "seed": ("1,2,3,4",)})


def test_what_is_no_head_gives_no_named_tract():
    tensors = np.broadcast_to(np.float32([1.5, 0, 0, 0.3, 0, 0.3]) / 1000, (20, 20, 20, 6)).copy()
    with pytest.raises(api.InputError, match=r"No named tract can be given.*Drawn regions still work"):
        api.track(api.Volume(tensors, api.Grid((20, 20, 20), np.diag([2, 2, 2, 1]))), ["ilf-left"])
