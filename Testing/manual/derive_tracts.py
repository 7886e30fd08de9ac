"""Write the built-in tracts' files from the HCP1065 atlas, whose folder is the one argument.

Both sides' streamlines are pooled on the right. A rule on a streamline's ends gives its part, k-means splits
each part, and a cluster's mean line is a course. The radii are the least that cover 95% of the atlas's
points, and balls hold the rest, as the fringe. The rules, the drawn courses and the regions' planes are
model-chosen.
"""

import json
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import nibabel
import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from dti_uncertainty.model.geometry.course import beyond_tube, evenly_spaced
from dti_uncertainty.model.tracts import named

X, Y, Z = range(3)
COVERAGE = 0.95
BALL_MM, SLACK_MM = 4, 1
LEAST_RADIUS_MM, DRAWN_RADIUS_MM, MOST_RADIUS_MM = 2.5, 5, 11
# Per part, in the order of a recipe's clusters: the 95th percentile that benchmarks.named_tracts measures.
ERRORS_MM = {
    "corticospinal": (3.4, 7.4, 5.2, 4.0),
    "arcuate": (4.9, 5.4, 7.4, 6.6),
    "slf": (5.4, 5.1),
    "frontal-aslant": (4.6, 4.7),
    "ifof": (3.9, 3.6, 4.2, 5.9),
    "ilf": (5.3, 3.5, 4.8),
    "uncinate": (3.9, 6.3),
    "optic-radiation": (3.8, 3.0, 3.4),
}
ATLAS = (
    "Courses are rounded mean lines of the HCP1065 atlas (Yeh, Nat Commun 13:4933, 2022; data of the WU-Minn "
    "Human Connectome Project), with both sides pooled. Parts and regions are model-chosen."
)


@dataclass
class Recipe:
    name: str
    includes: str
    files: list[str]  # with {} for the side's letter
    start: Callable  # of a point: it is lower at a streamline's first end than at its last
    part: Callable  # of a streamline and its file: the part's name, or None for a fragment
    clusters: dict[str, int]
    seed: tuple  # a name, an axis and a place on it
    include: list[tuple]  # the same, or a name and the index of each course's point that gets a ball
    exclude: dict[str, list[int]] = field(default_factory=dict)
    phrases: dict[str, str] = field(default_factory=dict)
    drawn: list[tuple] = field(default_factory=list)  # a part's name, and points
    note: str = ""
    trim: Callable = lambda line: line
    belongs: Callable = lambda line: True


def motor_part(line, file):
    x, y, z = line[-1]
    if line[0, Z] > -44 or (z < 45 and x < 45):
        return None
    if y > np.interp(x, [10, 25, 38, 50, 60], [-15, -12, -5, 6, 12]):  # the precentral sulcus
        return "premotor"
    return "face" if x >= 45 else "hand" if x >= 22 else "leg"


def arcuate_part(line, file):
    if line[-1, Y] < 0 or line[0, Z] > 8:
        return None
    if line[0, Y] > -33:
        return "anterior temporal"
    return (
        "middle frontal"
        if line[-1, Z] > 33
        else "ventral premotor"
        if line[-1, Y] < 12
        else "inferior frontal"
    )


def slf_part(line, file):
    if line[0, Y] > -32 or line[-1, Y] < -6:
        return None
    return "SLF II" if file.endswith("2") else "SLF III"


def ifof_part(line, file):
    if line[0, Z] > 25:
        return "parieto-occipital"
    return "inferior frontal" if line[-1, X] > 36 else "orbitofrontal" if line[-1, Z] < -8 else "frontopolar"


def ilf_part(line, file):
    if line[0, Y] > -66 or line[-1, Y] < -12:
        return None
    return (
        "dorsal occipital" if line[0, Z] > 20 else "ventral occipital" if line[0, Z] < 3 else "occipital pole"
    )


def uncinate_part(line, file):
    if line[0, Z] > -22 or line[:, Y].max() < 20:
        return None
    return "frontopolar" if line[-1, Y] > 42 else "orbitofrontal"


def optic_part(line, file):
    if line[0, Y] > -78 or line[-1, X] > 27 or line[-1, Y] < -36:
        return None
    height = line[np.argmin(np.abs(line[:, Y] + 50)), Z]
    return "dorsal" if height > 7 else "central" if height > 0 else "Meyer's loop"


def from_geniculate(line):
    """Without the end that runs on through the thalamus."""
    return line[(line[:, X] >= 20) | (line[:, Y] < -45)]


_STEM = [(4, -33, -50), (6, -28, -39), (8, -23, -28), (13, -19, -17), (18, -16, -6)]
_HAND, _FACE = [*_STEM, (22, -16, 5), (25, -16, 16)], [*_STEM, (21, -13, 5), (25, -12, 15)]
_CALCARINE = [(11, -93, -6), (18, -84, -4), (27, -73, -2), (34, -60, -2), (39, -46, -4), (41, -33, -8)]

RECIPES = {
    "corticospinal": Recipe(
        "corticospinal tract",
        "The corticospinal and corticobulbar fibers, from the precentral gyrus and the premotor cortex "
        "to the "
        "upper medulla, above the decussation. The hand part includes the arm. Sensory fibers are left out.",
        ["CorticospinalTract{}", "CorticobulbarTract{}"],
        lambda p: p[Z],
        motor_part,
        {"leg": 2, "hand": 1, "face": 2, "premotor": 2},
        ("cerebral peduncle", Z, -10),
        [("motor cortex", -2)],
        drawn=[
            ("hand", [*_HAND, (27, -18, 27), (30, -19, 38), (33, -21, 48), (37, -21, 57), (40, -21, 66)]),
            ("hand", [*_HAND, (28, -15, 26), (32, -15, 35), (38, -15, 43), (44, -15, 51), (49, -14, 58)]),
            ("face", [*_FACE, (28, -12, 24), (35, -11, 31), (43, -10, 35), (51, -7, 38), (59, -4, 39)]),
        ],
        note="The atlas is short of lateral fibers, so the last two hand courses and the last face "
        "course are model-drawn.",
    ),
    "arcuate": Recipe(
        "arcuate fasciculus",
        "The long segment, from the temporal lobe around the Sylvian fissure to the frontal lobe. The short "
        "fibers to the parietal lobe are left out.",
        ["ArcuateFasciculus{}"],
        lambda p: p[Y] + p[Z],
        arcuate_part,
        {"inferior frontal": 3, "ventral premotor": 1, "middle frontal": 1, "anterior temporal": 3},
        ("above the insula", Y, -22),
        [("posterior temporal lobe", Z, 12), ("frontal lobe", Y, -4)],
        {"medial white matter": [12, 17, -70, 40, -20, 70]},
    ),
    "slf": Recipe(
        "superior longitudinal fasciculus",
        "SLF II, from the angular gyrus to the middle frontal gyrus, and SLF III, from the "
        "supramarginal gyrus "
        "to the inferior frontal gyrus. SLF I, beside the cingulum, is left out. Short fibers "
        "that do not pass under the central sulcus are not tracked, but lie within the outer margin.",
        ["SuperiorLongitudinalFasciculus{}_2", "SuperiorLongitudinalFasciculus{}_3"],
        lambda p: p[Y],
        slf_part,
        {"SLF II": 6, "SLF III": 3},
        ("under the central sulcus", Y, -20, 1),
        [("parietal lobe", Y, -34), ("frontal lobe", Y, -12)],
        {
            "temporal lobe and capsule": [10, 72, -70, -16, 4, 9],
            "medial white matter": [4, 9, -70, 40, -20, 70],
        },
        belongs=lambda line: line[:, Y].min() < -26 and line[:, Y].max() > -14,
    ),
    "frontal-aslant": Recipe(
        "frontal aslant tract",
        "The fibers from the inferior frontal gyrus and the ventral premotor cortex to the supplementary and "
        "pre-supplementary motor areas.",
        ["FrontalAslantTract{}"],
        lambda p: -p[X],
        lambda line, file: "supplementary motor" if line[-1, Y] < 4 else "pre-supplementary motor",
        {"supplementary motor": 3, "pre-supplementary motor": 5},
        ("frontal white matter", Z, 44, 1),
        [("inferior frontal gyrus", X, 40), ("superior frontal gyrus", Z, 54)],
        {"internal capsule": [4, 32, -30, 20, 0, 5], "parietal lobe": [0, 70, -36, -31, 0, 80]},
    ),
    "ifof": Recipe(
        "inferior fronto-occipital fasciculus",
        "The fibers from the occipital lobe and its parietal border, through the floor of the "
        "external capsule, to the frontal lobe.",
        ["InferiorFrontoOccipitalFasciculus{}"],
        lambda p: p[Y],
        ifof_part,
        {"frontopolar": 2, "orbitofrontal": 2, "inferior frontal": 2, "parieto-occipital": 2},
        ("external capsule", Y, 2),
        [("occipital lobe", Y, -62), ("frontal lobe", Y, 24)],
    ),
    "ilf": Recipe(
        "inferior longitudinal fasciculus",
        "The fibers from the occipital lobe to the front of the temporal lobe.",
        ["InferiorLongitudinalFasciculus{}"],
        lambda p: p[Y],
        ilf_part,
        {"dorsal occipital": 3, "occipital pole": 2, "ventral occipital": 3},
        ("temporal white matter", Y, -34, 1),
        [("occipital lobe", Y, -64), ("anterior temporal lobe", Y, -14)],
        {"frontal lobe": [0, 60, 20, 25, -4, 50], "orbitofrontal cortex": [0, 60, 34, 39, -26, 0]},
    ),
    "uncinate": Recipe(
        "uncinate fasciculus",
        "The fibers that hook from the temporal pole, through the temporal stem, to the orbitofrontal cortex "
        "and the frontal pole.",
        ["UncinateFasciculus{}"],
        lambda p: p[Z] - p[X] + p[Y],
        uncinate_part,
        {"orbitofrontal": 3, "frontopolar": 2},
        ("temporal stem", Z, -16),
        [("temporal pole", 1), ("frontal lobe", Y, 16)],
        {"posterior temporal lobe": [10, 70, -26, -21, -40, 30]},
    ),
    "optic-radiation": Recipe(
        "optic radiation",
        "The fibers from the lateral geniculate nucleus to the calcarine cortex: Meyer's loop, and "
        "the central and dorsal bundles.",
        ["OpticRadiation{}"],
        lambda p: p[Y],
        optic_part,
        {"Meyer's loop": 1, "central": 2, "dorsal": 2},
        ("sagittal stratum", Y, -48),
        [("lateral geniculate nucleus", -1), ("occipital lobe", Y, -74)],
        {"frontal and temporal poles": [0, 60, 6, 11, -45, 40], "brainstem": [0, 20, -40, -5, -25, -20]},
        {"Meyer's loop": "Meyer's loop", "central": "the central bundle", "dorsal": "the dorsal bundle"},
        [
            (
                "Meyer's loop",
                [
                    *_CALCARINE,
                    (41, -22, -12),
                    (40, -13, -15),
                    (37, -8, -15),
                    (33, -7, -13),
                    (29, -11, -10),
                    (26, -18, -7),
                    (23, -25, -5),
                ],
            ),
            (
                "Meyer's loop",
                [
                    *_CALCARINE,
                    (41, -24, -9),
                    (39, -18, -10),
                    (35, -15, -9),
                    (30, -17, -7),
                    (26, -21, -5),
                    (23, -26, -4),
                ],
            ),
        ],
        "The atlas turns short of Meyer's loop, so its last two courses are model-drawn, to the "
        "published tip, 28 mm behind the temporal pole (Sherbondy et al., J Vis 8(10):12, 2008).",
        from_geniculate,
    ),
}


def atlas_lines(folder, recipe):
    """Each streamline on the right side, from its first end, with its file's name."""
    for file in recipe.files:
        for letter, sign in (("L", -1), ("R", 1)):
            for line in nibabel.streamlines.load(folder / f"{file.format(letter)}.tck").streamlines:
                line = recipe.trim(line * [sign, 1, 1])
                if recipe.belongs(line):
                    yield line[:: 1 if recipe.start(line[0]) < recipe.start(line[-1]) else -1], file


def mean_lines(lines, count):
    """The means of the best of several clusterings."""
    rows = np.array([evenly_spaced(line, 40).ravel() for line in lines])
    tries = [kmeans2(rows, count, 30, minit="++", seed=seed) for seed in range(10)]
    means, _ = min(tries, key=lambda one: np.square(rows - one[0][one[1]]).sum())
    for mean in means.reshape(count, -1, 3):
        length = np.linalg.norm(np.diff(mean, axis=0), axis=1).sum()
        yield np.round(evenly_spaced(mean, int(np.clip(length / 10, 10, 15))))


def covered_share(points, courses):
    return np.mean(np.min([beyond_tube(points, c[:, :3], c[:, 3]) for c in courses], axis=0) <= 0)


def with_radii(lines, least_radii, points):
    """Each line's rows of x, y, z and radius: one quantile of the distances of the points nearest to it."""
    fine = [evenly_spaced(np.column_stack([line, range(len(line))]), 200) for line in lines]
    distances, nearest = KDTree(np.vstack(fine)[:, :3]).query(points)
    owner, place = nearest // 200, np.vstack(fine)[nearest, 3]
    for quantile in np.arange(0.5, 1, 0.01):
        courses = []
        for number, (line, least) in enumerate(zip(lines, least_radii, strict=True)):
            groups = (distances[(owner == number) & (abs(place - n) <= 0.75)] for n in range(len(line)))
            radii = np.array([np.quantile(group, quantile) if len(group) > 4 else 0 for group in groups])
            courses.append(np.column_stack([line, np.round(2 * np.clip(radii, least, MOST_RADIUS_MM)) / 2]))
        if covered_share(points, courses) >= COVERAGE:
            return courses
    raise ValueError(f"The courses cover only {covered_share(points, courses):.1%} of the atlas.")


def fringe_balls(points, courses):
    """Balls that hold every point outside the courses, each with the number of its nearest course."""
    left, balls = (
        points[np.min([beyond_tube(points, c[:, :3], c[:, 3]) for c in courses], axis=0) > SLACK_MM],
        [],
    )
    while len(left):
        tree, tries = KDTree(left), left[:: 1 + len(left) // 300]
        start = tries[tree.query_ball_point(tries, BALL_MM, return_length=True).argmax()]
        held = left[tree.query_ball_point(start, BALL_MM)]
        centre = np.round((held.min(axis=0) + held.max(axis=0)) / 2)
        radius = np.clip(
            np.ceil(2 * (np.linalg.norm(held - centre, axis=1).max() - SLACK_MM)) / 2, 0.5, BALL_MM
        )
        balls.append([*centre, radius])
        left = left[np.linalg.norm(left - centre, axis=1) > radius + SLACK_MM]
    balls = np.array(sorted(balls)) + 0.0
    return balls, np.argmin([beyond_tube(balls[:, :3], c[:, :3], c[:, 3]) for c in courses], axis=0)


def sections(courses, axis, place, margin):
    """For each course, the corners of a flat box around the tube where it last crosses a plane."""
    for course in courses:
        fine = evenly_spaced(course, 400)
        crossings = np.flatnonzero(np.diff(fine[:, axis] > place))
        at = crossings[-1] if axis == Y else crossings[0]
        heading = fine[at + 1, :3] - fine[at, :3]
        reach = fine[at, 3] * np.minimum(np.hypot(1, heading / heading[axis]), 1.6) + margin
        yield np.array([np.floor(fine[at, :3] - reach), np.ceil(fine[at, :3] + reach)])


def plate(corners, axis, place, thickness):
    corners = corners.copy()
    corners[:, axis] = place - thickness // 2, place - thickness // 2 + thickness
    return corners.T.ravel().tolist()


def seed_region(courses, name, axis, place, margin=2):
    """A plate across every course, from 2 to 4 mm thick: the larger, the thinner."""
    boxes = np.array(list(sections(courses, axis, place, margin)))
    cells = [
        {(a, b) for a in range(*u) for b in range(*v)} for u, v in np.delete(boxes, axis, 2).astype(int).mT
    ]
    kept = list(range(len(boxes)))
    for number in sorted(kept, key=lambda n: len(cells[n])):
        if cells[number] <= set().union(*(cells[n] for n in kept if n != number)):
            kept.remove(number)
    area = len(set().union(*cells))
    thickness = int(np.clip(1200 // area, 2, 4))
    print(f"  seed {area * thickness} mm³")
    return {"name": name, "boxes": [plate(boxes[n], axis, place, thickness) for n in kept]}


def include_region(courses, name, *where):
    if len(where) == 1:
        balls = {(*course[where[0], :3], np.ceil(course[where[0], 3]) + 5) for course in courses}
        return {"name": name, "balls": sorted(balls)}
    boxes = np.array(list(sections(courses, *where, 5)))
    return {"name": name, "boxes": [plate(np.array([boxes[:, 0].min(0), boxes[:, 1].max(0)]), *where, 6)]}


def derive(folder, kind, recipe):
    """The content of one tract's file."""
    lines = list(atlas_lines(folder, recipe))
    parts = [recipe.part(*line) for line in lines]
    means = [
        (part, mean, LEAST_RADIUS_MM)
        for part, count in recipe.clusters.items()
        for mean in mean_lines([line for (line, _), p in zip(lines, parts, strict=True) if p == part], count)
    ]
    for part, points in recipe.drawn:
        is_trunk = [point in (*_HAND, *_FACE, *_CALCARINE) for point in points]
        means.append((part, np.array(points, float), np.where(is_trunk, LEAST_RADIUS_MM, DRAWN_RADIUS_MM)))
    names, middles, least_radii = zip(*means, strict=True)
    points = np.vstack([line for line, _ in lines])
    courses = with_radii(middles, least_radii, points)
    radii = np.vstack(courses)[:, 3]
    untrimmed = replace(recipe, trim=lambda line: line, belongs=lambda line: True)
    balls, owners = fringe_balls(np.vstack([line for line, _ in atlas_lines(folder, untrimmed)]), courses)
    print(f"  {len(balls)} balls")
    print(
        f"{kind}: {covered_share(points, courses):.1%} covered, radii {np.median(radii)} (to {radii.max()})"
    )
    return {
        "format": 1,
        "id": kind,
        "name": recipe.name,
        "includes": recipe.includes,
        "source": f"{ATLAS} {recipe.note}".strip(),
        "seed": seed_region(courses, *recipe.seed),
        "include": [include_region(courses, *gate) for gate in recipe.include],
        "exclude": [{"name": name, "boxes": [box]} for name, box in recipe.exclude.items()],
        "parts": [
            {
                "name": part,
                **({"phrase": recipe.phrases[part]} if part in recipe.phrases else {}),
                "error_mm": error_mm,
                "courses": [c.tolist() for name, c in zip(names, courses, strict=True) if name == part],
                "fringe": balls[np.array(names)[owners] == part].tolist(),
            }
            for part, error_mm in zip(recipe.clusters, ERRORS_MM[kind], strict=True)
        ],
    }


def as_text(content):
    """JSON with each course, and each region's shapes, on one line."""
    text = re.sub(r"(\d)\.0\b", r"\1", json.dumps(content, indent=2, ensure_ascii=False))
    rows = r"\[\s*(\[[-\d.,\s]+\],?\s*)+\]"
    return re.sub(rows, lambda match: json.dumps(json.loads(match[0])), text) + "\n"


if __name__ == "__main__":
    for kind, recipe in RECIPES.items():
        text = as_text(derive(Path(sys.argv[1]), kind, recipe))
        Path(named.__file__).with_name(f"{kind}.json").write_text(text, encoding="utf-8")
