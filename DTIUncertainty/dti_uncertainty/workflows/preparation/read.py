"""The step that reads a scan from its files."""

from pathlib import Path

from ...core.threads import Runner
from ...model.errors import InputError
from ...model.files.fingerprint import content_fingerprint, fingerprint, input_files
from ...model.files.paths import bare_name, split_choice
from .step import Source, step


@step(makes="source")
def read(source: Source | Path, runner: Runner) -> Source:
    """Return the scan or the tensors at a path. What was read already is returned as it is."""
    if not isinstance(source, Path):
        return source
    from ...formats.scan import read_source  # the readers are slow to import

    runner.progress("Reading the scan", 0, 0)
    return read_source(source)


def path_fingerprint(chosen: Path) -> str | None:
    """Return a fingerprint of a scan's path and of all its files, or None if they cannot be read."""
    path = split_choice(chosen)[0]
    try:
        sidecars = filter(Path.is_file, [path.parent / f"{bare_name(path)}.json"])  # it names the patient
        return content_fingerprint((chosen, fingerprint([*input_files(path), *sidecars])))
    except (OSError, InputError):  # the reader says what is wrong
        return None
