"""Fills the group report's template."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.statistics.basics import ALPHA, Band
from ...core.statistics.permutation import FEWEST, stretches
from ...model.analysis.profile import TENSOR_MEASURES
from ...model.errors import Notice
from ...model.plans.cohort import SubjectResult
from ..report.templates import render
from . import pictures
from .analysis import Along, Analysis
from .atlas import LEVEL, Atlas
from .sample import Sample, Series
from .tables import PERCENT


def render_page(
    results: Sequence[SubjectResult],
    sample: Sample,
    analysis: Analysis,
    atlases: Sequence[Atlas],
    notices: Sequence[Notice],
    *,
    same_space: bool,
) -> str:
    """Return the report as one HTML page with no script and no outside reference."""
    tested = [a.test for a in analysis.along if a.test and np.isfinite(a.test.p).any()]
    return render(
        "group/group.html.j2",
        {"p": _p_text, "mean": _mean_text},
        results=results,
        failed=[result for result in results if result.status != "ok"],
        warnings=_warnings(results),
        sample=sample,
        analysis=analysis,
        notices=notices,
        groups=[(g, int(np.sum(sample.member == n)), pictures.look(n)) for n, g in enumerate(sample.groups)],
        findings=[finding for along in analysis.along for finding in _findings(sample, along)],
        profiles_tested=len(tested),
        structures=[_structure(sample, analysis, atlases, tracts) for _, tracts in sample.structures],
        measures={key: (label, pictures.shown(key)[0]) for key, (label, _) in TENSOR_MEASURES.items()},
        same_space=same_space,
        alpha=ALPHA,
        fewest=FEWEST,
        level=f"{LEVEL:.0%}",
        significant_colour=pictures.SIGNIFICANT,
        atlas_colours=pictures.ATLAS_COLOURS,
    )


def _p_text(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"= {p:.3f}"


def _mean_text(band: Band, measure: str) -> str:
    mean, sd = np.array([band.mean[0], band.sd[0]]) * pictures.shown(measure)[1]
    return "no value" if np.isnan(mean) else f"{mean:.3f}" + ("" if np.isnan(sd) else f" ± {sd:.3f}")


def _warnings(results: Sequence[SubjectResult]) -> dict[str, list[str]]:
    """Return each warning's message once, with the subjects that it concerns."""
    subjects: dict[str, list[str]] = {}
    for result in results:
        messages = [notice.message for notice in result.warnings]
        messages += [f"{t.tract}: {notice.message}" for t in result.tracts for notice in t.warnings]
        for message in dict.fromkeys(messages):
            subjects.setdefault(message, []).append(result.id)
    return subjects


def _findings(sample: Sample, along: Along) -> Iterator[dict[str, Any]]:
    if along.test is None:
        return
    factor = pictures.shown(along.measure)[1]
    for first, last in stretches(along.test.p):
        peak = first + int(np.lexsort((-along.test.f[first : last + 1], along.test.p[first : last + 1]))[0])
        pairs = zip(sample.groups, along.bands, strict=True)
        yield {
            "along": along,
            "where": " to ".join(dict.fromkeys(f"{PERCENT[n]:.0f}" for n in (first, last))) + "%",
            "means": [
                (group, f"{b.mean[peak] * factor:.3f}") for group, b in pairs if b.count[peak] >= FEWEST
            ],
            "p": along.test.p[peak],
            "p_study": along.test.p_study[peak],
        }


def _structure(
    sample: Sample, analysis: Analysis, atlases: Sequence[Atlas], tracts: tuple[str, ...]
) -> dict[str, Any]:
    variances = [v for v in analysis.variances if v.tracts == tracts]
    effects = [{effect.factors: effect for effect in v.effects} for v in variances]
    rows = sorted(dict.fromkeys(factors for table in effects for factors in table), key=len)
    alike = [one for one in analysis.along if one.series.tract in tracts]
    counts = [c for c in analysis.counts if c.tract in tracts]
    return {
        "tracts": tracts,
        "series": [_series(alike, series) for tract in tracts for series in sample.of(tract)],
        "effects": {" × ".join(factors): [table.get(factors) for table in effects] for factors in rows},
        "notes": list(dict.fromkeys(v.note for v in variances if v.note)),
        "left_out": list(dict.fromkeys(subject for v in variances for subject in v.left_out)),
        "counts": [(c, pictures.count_picture(c) if len(c.counts) else None) for c in counts],
        "atlases": [atlas for tract in tracts for atlas in atlases if atlas.series.tract == tract],
    }


def _series(alike: Sequence[Along], series: Series) -> dict[str, Any]:
    along = [one for one in alike if one.series is series]
    drawn = any(band.count.any() for one in along for band in one.bands)
    return {
        "tract": series.tract,
        "method": series.method,
        "along": along,
        "length": f"{series.length_mm:.0f} mm" if np.isfinite(series.length_mm) else "",
        "picture": pictures.profile_picture(along, alike) if drawn else None,
    }
