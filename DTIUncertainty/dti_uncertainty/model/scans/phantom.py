"""Generated scans: what is in them, how they are acquired, and their truth.

Lengths are RAS millimetres, and diffusivities are in µm²/ms, which is 10⁻³ mm²/s.
"""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import ArrayLike

from ..declared import Declared, setting
from ..errors import InputError
from ..geometry.grid import Grid, Volume
from ..geometry.region import Region, Sphere, Tract
from .dwi import DWI
from .patient import Warp

PHANTOM_PRESETS = ("corticospinal", "ring", "helix", "crossing", "kissing", "fanning")
ANATOMY_CONTRASTS = ("t1", "flair")
MAX_DISPLACEMENT = 0.95
_MAX_BACKBONE_MM = 5000.0


def _check_range(subject: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{subject} must be from {low:g} to {high:g}, not {value:g}.")


@dataclass(frozen=True)
class Tissue:
    """A hindered compartment: its T2, and its eigenvalues along and across its main direction.

    Its signal is a tensor's unless one of the last three is set. ``sticks`` is the share of the signal from
    axons, in which water moves only along them, and ``isotropic`` the share that diffuses at 1 µm²/ms in
    every direction. ``dispersion_degrees`` spreads the fibers about the main direction, as a Watson
    distribution whose concentration is one over its square in radians.
    """

    t2_ms: float
    along: float
    across: float
    sticks: float = 0.0
    isotropic: float = 0.0
    dispersion_degrees: float = 0.0

    def __post_init__(self) -> None:
        _check_range("A tissue's T2 in ms", self.t2_ms, 10, 5000)
        for value in (self.along, self.across):
            _check_range("A tissue's eigenvalue in µm²/ms", value, 0, 10)
        _check_range("A tissue's share of sticks", self.sticks, 0, 1)
        _check_range("A tissue's isotropic share", self.isotropic, 0, 1 - self.sticks)
        _check_range("A tissue's dispersion in degrees", self.dispersion_degrees, 0, 90)


WHITE_MATTER = Tissue(70, 1.13, 0.515)
GREY_MATTER = Tissue(83, 0.99, 0.705)
FLUID = Tissue(329, 3.6, 3.036)
WEAK_TISSUE = Tissue(70, 0.88, 0.7)
FIBERS = Tissue(70, 1.6, 0.4)
TUMOR_TISSUE = Tissue(129, 1.3, 1.3)
SCALP = Tissue(42, 1.1, 1.1)
AXONS = Tissue(70, 1.9, 0.7, sticks=0.5, isotropic=0.08, dispersion_degrees=17)


@dataclass(frozen=True, eq=False)
class PhantomBundle:
    """A tube with flat ends, around the Catmull-Rom spline through (n, 3) control points.

    The spline is closed if the last point repeats the first. Several radii are spread evenly over the
    control points, and the fibers fan with them. ``edge_mm`` is the sigma of the saturated kernel, or 0
    for a hard edge; with the kernel, the radius is where the bundle's share is 50%. ``regions_at`` places
    the seed and then the include regions, as shares of the length; with none, it defines no tract.
    """

    control_points: np.ndarray
    radius_mm: float | tuple[float, ...] = 5.0
    edge_mm: float = 0.0
    tissue: Tissue = FIBERS
    name: str = "Bundle"
    regions_at: tuple[float, ...] = (0.15, 0.85)

    def __post_init__(self) -> None:
        points, subject = np.array(self.control_points, dtype=float), f"The bundle '{self.name}'"
        if points.ndim != 2 or points.shape[1] != 3 or len(points) < 2 or not np.isfinite(points).all():
            raise InputError(f"{subject} needs two or more control points, of three numbers each.")
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        if steps.min() < 0.01 or (np.linalg.norm(points[2:] - points[:-2], axis=1) < 0.01).any():
            raise InputError(f"{subject} repeats a control point or turns straight back. Remove that point.")
        _check_range(f"{subject}: its length in mm", steps.sum(), 5, _MAX_BACKBONE_MM)
        radii = np.atleast_1d(self.radius_mm)
        for radius in radii:
            _check_range(f"{subject}: its radius in mm", radius, 0.5, 50)
        _check_range(f"{subject}: its edge in mm", self.edge_mm, 0, radii.min() / 2)
        for share in self.regions_at:
            _check_range(f"{subject}: a region's place", share, 0, 1)
        object.__setattr__(self, "control_points", points)


@dataclass(frozen=True, eq=False)
class Strands:
    """A bundle of any shape: all that lies within ``radius_mm`` of some (n, 3) lines.

    It fills the surroundings' white matter, fades in their grey matter and leaves their fluid alone. Where
    such bundles overlap, they share the voxel in proportion to their ``weight``.
    """

    name: str
    lines: tuple[np.ndarray, ...]
    radius_mm: float = 2.0
    tissue: Tissue = AXONS
    weight: float = 1.0

    def __post_init__(self) -> None:
        subject = f"The bundle '{self.name}'"
        lines = tuple(np.asarray(line, dtype=float) for line in self.lines)
        if not lines or any(line.ndim != 2 or line.shape[1] != 3 or len(line) < 2 for line in lines):
            raise InputError(f"{subject} needs one or more lines, each of two or more points.")
        if not np.abs(np.concatenate(lines)).max() <= _MAX_BACKBONE_MM:
            raise InputError(f"{subject} has a point that is no number or lies metres away. Check its unit.")
        _check_range(f"{subject}: its radius in mm", self.radius_mm, 0.5, 15)
        _check_range(f"{subject}: its weight", self.weight, 0.001, 1000)
        object.__setattr__(self, "lines", lines)


@dataclass(frozen=True, eq=False)
class TissueMaps:
    """The share of each voxel, 0 to 1, that each tissue fills, each on any grid. The rest is air."""

    white: Volume
    grey: Volume
    fluid: Volume
    scalp: Volume | None = None

    def __post_init__(self) -> None:
        for name, volume in vars(self).items():
            if volume and (
                volume.data.ndim != 3 or not -0.01 <= volume.data.min() <= volume.data.max() <= 1.01
            ):
                raise InputError(f"The {name} tissue map must be a 3D image of shares from 0 to 1.")


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What lies around the bundles: ``maps``, or else a generated ``head``, or else only ``white``.

    Its main directions are random, smoothed by a Gaussian whose sigma is ``smoothness_mm``. ``leaning``, a
    vector for each of the scan's voxels, is added to those unit vectors.
    """

    white: Tissue = WHITE_MATTER
    grey: Tissue = GREY_MATTER
    fluid: Tissue = FLUID
    head: bool = False
    maps: TissueMaps | None = None
    smoothness_mm: float = 8.0
    leaning: np.ndarray | None = None


SURROUNDINGS = {
    "weak": Surroundings(WEAK_TISSUE),
    "white-matter": Surroundings(),
    "head": Surroundings(WEAK_TISSUE, Tissue(83, 0.92, 0.84), head=True),
}


@dataclass(frozen=True)
class Edema:
    """Free water around the tumor, as a share of the b0 signal.

    The share falls to 0 over ``fade_mm``, and is halved at ``thickness_mm`` from the tumor. The water's
    T2 brightens the b0 image; with the tissue's own T2 it stays as it was. Outside white matter there
    is only the share ``beyond_white`` as much.
    """

    free_water: float
    thickness_mm: float = 10.0
    fade_mm: float = 4.0
    water: Tissue = Tissue(329, 3.0, 3.0)
    beyond_white: float = 1.0

    def __post_init__(self) -> None:
        _check_range("The edema's free water", self.free_water, 0, 1)
        _check_range("The edema's thickness in mm", self.thickness_mm, 0, 100)
        _check_range("The edema's fade in mm", self.fade_mm, 0.1, 100)
        _check_range("The edema's share beyond white matter", self.beyond_white, 0, 1)


@dataclass(frozen=True)
class PhantomTumor:
    """A ball of tumor tissue, with any further ``lobes``.

    ``displacement`` is the share of the ball's volume that was pushed outwards, bending the bundles; the
    rest was replaced. ``infiltration`` is the share of tumor tissue just outside the surface, which falls
    linearly to 0 at ``infiltration_mm``. Infiltrated fibers still belong to their bundle.
    """

    centre: tuple[float, ...]
    radius_mm: float
    displacement: float = 0.0
    infiltration: float = 0.0
    infiltration_mm: float = 6.0
    edema: Edema | None = None
    lobes: tuple[Sphere, ...] = ()
    tissue: Tissue = TUMOR_TISSUE

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", self.balls[0].centre)
        _check_range("The tumor's displacement", self.displacement, 0, MAX_DISPLACEMENT)
        _check_range("The tumor's infiltration", self.infiltration, 0, 1)
        _check_range("The depth of infiltration in mm", self.infiltration_mm, 0.1, 100)
        if self.lobes and self.displacement:
            raise InputError("A tumor with lobes cannot displace. Leave out one or the other.")

    @property
    def balls(self) -> tuple[Sphere, ...]:
        """The main ball, then the lobes."""
        return (Sphere(self.centre, self.radius_mm, "Tumor"), *self.lobes)

    @property
    def added_mm3(self) -> float:
        """What the displacement adds to the cube of every distance from the centre."""
        return self.displacement * self.radius_mm**3

    def moved(self, points: np.ndarray, sign: int = 1) -> np.ndarray:
        """Where it pushes (..., 3) points, or with a sign of -1 where they lay before."""
        offsets = points - self.centre
        distances = np.sqrt(np.einsum("...x,...x->...", offsets, offsets))
        stretch = np.cbrt(np.maximum(distances**3 + sign * self.added_mm3, 0)) / np.maximum(distances, 1e-12)
        return np.asarray(self.centre + offsets * stretch[..., None])


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Everything that a phantom holds. Bundles are given as they lay before the tumor displaced them."""

    bundles: tuple[PhantomBundle, ...]
    surroundings: Surroundings = SURROUNDINGS["weak"]
    tumor: PhantomTumor | None = None
    strands: tuple[Strands, ...] = ()

    def __post_init__(self) -> None:
        names = [bundle.name for bundle in self.bundles] + [bundle.name for bundle in self.strands]
        if not names or len(set(names)) < len(names):
            raise InputError("A phantom needs one or more bundles, each with a name of its own.")


@dataclass(frozen=True, eq=False)
class Acquisition:
    """b-values in s/mm² and (n, 3) RAS unit directions, zero for a baseline.

    ``snr`` is that of white matter at b = 0, whose signal is 1000; 0 gives a scan without noise.
    """

    grid: Grid
    b_values: np.ndarray
    directions: np.ndarray
    snr: float = 20.0
    echo_time_ms: float = 90.0

    def __post_init__(self) -> None:
        if np.ndim(self.b_values) != 1 or np.shape(self.directions) != (len(self.b_values), 3):
            raise InputError("A gradient scheme needs one direction of three numbers for each b-value.")
        _check_range("The signal-to-noise ratio", self.snr, 0, 1e6)
        _check_range("The echo time in ms", self.echo_time_ms, 0, 200)


@dataclass(frozen=True, eq=False)
class Truth:
    """The geometry behind a scan, and by name each bundle's distance from the tumor: 0 on contact.

    ``bundles`` are given as they lay before the tumor displaced them, and ``strands`` as they lie now.
    A virtual patient has a ``warp``.
    """

    bundles: tuple[PhantomBundle, ...]
    tumor: PhantomTumor | None
    distances_mm: dict[str, float]
    strands: tuple[Strands, ...] = ()
    warp: Warp | None = None

    @property
    def first_distance_mm(self) -> float | None:
        """From the tumor to the first bundle; None without a tumor."""
        return self.distances_mm.get((self.bundles or self.strands)[0].name)

    def distance_to(self, *patterns: str) -> float:
        """From the tumor to the union of the bundles whose names match, as in ``"Cortico*R"``."""
        if self.tumor is None:
            raise InputError("This phantom has no tumor, and so no distances.")
        return min(self.distances_mm[name] for name in matching(list(self.distances_mm), patterns))

    def lines_of(self, *patterns: str) -> list[np.ndarray]:
        """The (n, 3) lines of the strands whose names match."""
        names = matching([bundle.name for bundle in self.strands], patterns)
        return [line for bundle in self.strands if bundle.name in names for line in bundle.lines]

    def to_patient(self, points: ArrayLike) -> np.ndarray:
        """Where the warp, and then the tumor's push, take (..., 3) points of the template."""
        warped = self.warp.forward(points) if self.warp else np.asarray(points, dtype=float)
        return self.tumor.moved(warped) if self.tumor else warped


def matching(names: list[str], patterns: tuple[str, ...]) -> list[str]:
    """The names that equal or match one of the shell patterns. A pattern that matches none is refused."""
    chosen = set()
    for pattern in patterns or ("*",):
        if not (matches := [name for name in names if name == pattern or fnmatchcase(name, pattern)]):
            raise InputError(f"No bundle is named '{pattern}'. The bundles are: {', '.join(names)}.")
        chosen.update(matches)
    return [name for name in names if name in chosen]


@dataclass(frozen=True, eq=False)
class Phantom:
    """The inputs of a plan, and the answer that it should give.

    ``shares`` holds, by name, the share of each of the scan's voxels that each tube fills. ``tissues``
    holds the same for those of white, grey, fluid, scalp, tumor and edema that are present.
    """

    dwi: DWI
    tumor: Region | None
    tracts: tuple[Tract, ...]
    truth: Truth
    shares: dict[str, Volume]
    tissues: dict[str, Volume] = field(default_factory=dict)
    reverse: Volume | None = None  # of a distorted phantom, a baseline with the opposite phase encoding

    @property
    def true_distance_mm(self) -> float | None:
        """From the tumor to the first bundle; None without a tumor."""
        return self.truth.first_distance_mm


@dataclass(frozen=True)
class AnatomicalScan:
    """How a phantom's T1 or FLAIR is acquired.

    Since the diffusion scan, the head has turned about the RAS origin by the rotation vector
    ``turn_degrees``, and then moved by ``shift_mm``. ``snr`` is that of white matter, or 0 for no noise.
    ``bias`` is the most by which the coil's sensitivity differs from its mean, as a share.
    """

    contrast: str = "t1"
    shift_mm: tuple[float, ...] = (0.0, 0.0, 0.0)
    turn_degrees: tuple[float, ...] = (0.0, 0.0, 0.0)
    voxel_mm: tuple[float, ...] = (1.0, 1.0, 1.0)
    tilt_degrees: float = 0.0
    left_handed: bool = False
    snr: float = 30.0
    bias: float = 0.2
    random_seed: int = 0

    def __post_init__(self) -> None:
        if self.contrast not in ANATOMY_CONTRASTS:
            raise InputError(f"The anatomy's contrast must be t1 or flair, not {self.contrast!r}.")
        for subject, values, low, high in (
            ("The anatomy's shift in mm", self.shift_mm, -500, 500),
            ("The anatomy's turn in degrees", self.turn_degrees, -180, 180),
            ("The anatomy's voxel size in mm", self.voxel_mm, 0.5, 8),
        ):
            if np.shape(values) != (3,):
                raise InputError(f"{subject} needs three numbers.")
            for value in values:
                _check_range(subject, value, low, high)
        _check_range("The anatomy's tilt in degrees", self.tilt_degrees, 0, 180)
        _check_range("The anatomy's signal-to-noise ratio", self.snr, 0, 1e6)
        _check_range("The anatomy's bias", self.bias, 0, 0.9)
        _check_range("The anatomy's random seed", self.random_seed, 0, 2**31 - 1)


@dataclass(frozen=True, eq=False)
class AnatomicalImage:
    """A generated T1 or FLAIR. ``matrix`` (4 x 4) takes a RAS point of the scan to the same place in it."""

    contrast: str
    volume: Volume
    matrix: np.ndarray


@dataclass(frozen=True, kw_only=True)
class PhantomSettings(Declared):
    """A preset's bundles, a tumor beside the first of them, and the acquisition."""

    # fmt: off
    preset: str = setting(
        "corticospinal", "anatomy", "Preset", "--preset",
        "The bundles' shape, unless control points are given.", choices=PHANTOM_PRESETS)
    surroundings: str = setting(
        "weak", "anatomy", "Surroundings", "--surroundings",
        "Weakly anisotropic tissue, white matter or a head, unless tissue maps are given.",
        choices=tuple(SURROUNDINGS))
    radius: float = setting(
        5.0, "anatomy", "Bundle radius", "--radius",
        "Distance from the backbone to the border.", unit="mm", low=1, high=12)
    edge: float = setting(
        0.0, "anatomy", "Soft edge", "--edge",
        "Sigma of the saturated kernel; 0 gives a hard edge.", unit="mm", low=0, high=6)
    along: float = setting(
        FIBERS.along, "anatomy", "Diffusivity along", "--along",
        "The bundles' largest eigenvalue.", unit="µm²/ms", low=0.1, high=3)
    across: float = setting(
        FIBERS.across, "anatomy", "Diffusivity across", "--across",
        "Their other two eigenvalues.", unit="µm²/ms", low=0, high=3)
    tumor: str = setting(
        "displacing", "tumor", "Tumor", "--tumor",
        "What the tumor does to the tissue around it.", choices=("displacing", "infiltrating", "none"))
    tumor_radius: float = setting(
        10.0, "tumor", "Tumor radius", "--tumor-radius",
        "The tumor is a ball.", unit="mm", low=2, high=40)
    gap: float = setting(
        5.0, "tumor", "Gap", "--gap",
        "True distance from the tumor to the first bundle.", unit="mm", low=0, high=40)
    tumor_position: float = setting(
        0.5, "tumor", "Tumor position", "--tumor-position",
        "Where the tumor lies along that bundle, as a share of its length.", low=0, high=1)
    strength: float = setting(
        0.6, "tumor", "Strength", "--strength",
        "The share of its volume that it displaces, or of the tissue at its surface that it infiltrates.",
        low=0, high=MAX_DISPLACEMENT)
    depth: float = setting(
        6.0, "tumor", "Infiltration depth", "--depth",
        "Infiltration ends this far from the tumor.", unit="mm", low=0.5, high=40)
    free_water: float = setting(
        0.0, "tumor", "Free water", "--free-water",
        "The edema's share of the b0 signal; 0 gives no edema.", low=0, high=1)
    edema_thickness: float = setting(
        10.0, "tumor", "Edema thickness", "--edema-thickness",
        "How far the edema reaches from the tumor.", unit="mm", low=1, high=40)
    voxel_size: float = setting(
        2.0, "acquisition", "Voxel size", "--voxel-size",
        "Voxel size within a slice.", unit="mm", low=0.5, high=5)
    slice_thickness: float = setting(
        0.0, "acquisition", "Slice thickness", "--slice-thickness",
        "0 gives cubic voxels.", unit="mm", low=0, high=8)
    tilt: float = setting(
        0.0, "acquisition", "Tilt", "--tilt",
        "The grid is turned by this much about an oblique axis.", unit="degrees", low=0, high=180)
    handedness: str = setting(
        "right", "acquisition", "Handedness", "--handedness",
        "Of the grid's axes.", choices=("right", "left"))
    directions: int = setting(
        30, "acquisition", "Directions", "--directions",
        "Number of evenly spread gradient directions.", low=6, high=256)
    b_value: float = setting(
        1000.0, "acquisition", "b-value", "--b-value",
        "Their diffusion weighting.", unit="s/mm²", low=100, high=10_000)
    baselines: int = setting(
        1, "acquisition", "Baselines", "--baselines",
        "Number of volumes at b = 0.", low=1, high=32)
    echo_time: float = setting(
        90.0, "acquisition", "Echo time", "--echo-time",
        "With each tissue's T2, it sets the contrast.", unit="ms", low=0, high=200)
    snr: float = setting(
        20.0, "acquisition", "Signal-to-noise ratio", "--snr",
        "Of white matter at b = 0; 0 gives no noise.", low=0, high=1000)
    random_seed: int = setting(
        0, "acquisition", "Random seed", "--random-seed",
        "The same number gives the same surroundings and noise.", low=0, high=2**31 - 1)
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.across >= self.along:
            raise InputError(
                "A bundle's diffusivity must be higher along it (--along) than across (--across)."
            )


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Fibers against their bundle. Arrays have one value per place along the backbone, NaN without fibers.

    ``backbone_mm`` is the farthest that a fiber lies from the backbone. ``border_mm`` is the nearest that
    the border comes to a fiber inside it, and ``uncovered_mm`` the farthest that it lies from any fiber.
    ``margin_mm`` around the fibers covers 95% of the border at those places. ``leaving_mm`` has one value
    per fiber that is inside the bundle at the seed: its length from there to where it first leaves through
    the side, or infinity.
    """

    bundle: str
    fiber_count: int
    seed_position_mm: float
    position_mm: np.ndarray
    fibers: np.ndarray
    fibers_outside: np.ndarray
    backbone_mm: np.ndarray
    border_mm: np.ndarray
    uncovered_mm: np.ndarray
    leaving_mm: np.ndarray
    margin_mm: float

    @property
    def reached_share(self) -> float:
        """Of the bundle's length, the share that has fibers."""
        return float(np.mean(self.fibers > 0))

    def length_to_leaving_mm(self, share: float = 0.0) -> float | None:
        """The length after which this share of the fibers has left (0: the first); None if they never do."""
        if not len(self.leaving_mm):
            return None
        length = float(np.quantile(self.leaving_mm, share, method="inverted_cdf"))
        return length if np.isfinite(length) else None
