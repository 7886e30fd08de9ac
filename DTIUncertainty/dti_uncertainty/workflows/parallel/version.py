"""Which program this is."""

import functools
import hashlib
from pathlib import Path

from ... import __version__

_COMPUTING = ("core", "formats", "measure", "model", "workflows")


@functools.cache
def program_version() -> str:
    """Return the version with a digest of the computing code, since installs from git share a number."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    files = (path for part in _COMPUTING for path in (package / part).rglob("*.py"))
    for path in sorted(files, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
