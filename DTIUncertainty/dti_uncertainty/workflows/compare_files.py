"""The files of a comparison."""

from pathlib import Path

from ..formats.atomic import file_stems, staged_folder
from ..formats.fibers import write_fibers
from ..formats.result_json import files_of_result
from ..formats.variant_files import INDEX_FILE, write_index, write_planes, write_table
from ..formats.volumes import write_volume
from ..model.plans.variants import TractVariants, VariantComparison

REPORT_FILE = "comparison.html"


def save_comparison(comparison: VariantComparison, folder: str | Path) -> None:
    """Write tables, maps, fibers and the report, all or none, in place of an earlier comparison's."""
    from .report.variants import render_comparison  # matplotlib is slow to import

    with staged_folder(folder, files_of_result(Path(folder) / INDEX_FILE)) as staging:
        stems = file_stems([tract.name for tract in comparison.tracts])
        files = [_write_tract(t, staging, stem) for t, stem in zip(comparison.tracts, stems, strict=True)]
        write_table(comparison, staging / "comparison.csv")
        write_planes(comparison, staging / "comparison-profiles.csv")
        (staging / REPORT_FILE).write_text(render_comparison(comparison), encoding="utf-8")
        write_index(comparison, staging / INDEX_FILE, sorted(path.name for path in staging.iterdir()), files)


def _write_tract(tract: TractVariants, folder: Path, stem: str) -> dict[str, str]:
    if not (tract.agreement and tract.pooled):
        return {}
    files = {"agreement": f"{stem}.agreement.nii.gz", "pooled": f"{stem}.pooled.vtp"}
    write_volume(tract.agreement, folder / files["agreement"])
    write_fibers(tract.pooled, folder / files["pooled"])
    return files
