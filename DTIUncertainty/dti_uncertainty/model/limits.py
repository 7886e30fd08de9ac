"""Sizes beyond which input is refused before any memory is allocated for it."""

MAX_IMAGE_VALUES = 2_000_000_000  # voxels x volumes of one image
MAX_IMAGE_BYTES = 8_000_000_000  # of one image, unpacked
VOXEL_MM = (0.02, 50.0)  # from ex vivo microscopy to far above any slice
MAX_MAP_VOXELS = 200_000_000  # of a grid that we lay out ourselves
MAX_FIBER_POINTS = 200_000_000
MAX_THRESHOLD_POINTS = 20_000_000  # of the fibers that are tracked with no threshold
MAX_SEEDS = 2_000_000
MAX_BRAIN_SEEDS = 5_000_000  # a large head at 1 mm; few of their fibers are kept
MAX_TRACTS = 64
