"""The first page's words, read back from a result.json of any release."""

from typing import Any

from ..model.errors import Notice
from ..model.plans.headline import Headline, changes_reading, nearest_first
from ..model.plans.overview import Overview
from ..model.plans.wording import BRANCHES_MAY_BE_NEARER, UNALLOWED, rounded_down

_TEXTS = "reason", "part", "place", "missing", "caution"


def stored_overview(result: dict[str, Any]) -> Overview:
    """Return the overview of a result.json's content. An older one gives it by its figures."""
    settings, entries = result["settings"], result["tracts"]
    allowance_mm = float(settings.get("allowance", 0))
    lines = [_headline(number, entry, allowance_mm) for number, entry in enumerate(entries)]
    in_order = [lines[number] for number in result.get("nearest_first", range(len(lines)))]
    return Overview(
        label=str(result.get("label", "")),
        headlines=nearest_first(in_order),
        warnings=_key_warnings(result),
        allowance_mm=allowance_mm,
        risk_mm=float(settings["risk_distance"]),
        findings=tuple((str(heading), str(text)) for heading, text in result.get("findings", ())),
        unallowed=str(result.get("not_allowed_for", UNALLOWED)),
    )


def _key_warnings(result: dict[str, Any]) -> tuple[Notice, ...]:
    if "key_warnings" in result:
        return tuple(Notice(str(one["code"]), str(one["message"])) for one in result["key_warnings"])
    owners = [("", result), *((f"{entry['name']}: ", entry) for entry in result["tracts"])]
    notices = (
        Notice(str(one["code"]), f"{lead}{one['message']}")
        for lead, owner in owners
        for one in owner["warnings"]
    )
    return tuple(filter(changes_reading, notices))


def _headline(number: int, entry: dict[str, Any], allowance_mm: float) -> Headline:
    identity = number, str(entry["name"]), entry.get("id")
    if told := entry.get("headline"):
        distance_mm = None if told["distance_mm"] is None else float(told["distance_mm"])
        focus = tuple(map(float, told["focus"])) if told["focus"] else None
        texts: dict[str, Any] = {key: str(told[key]) for key in _TEXTS}
        return Headline(*identity, distance_mm, bool(told["is_bound"]), **texts, focus=focus)
    if bound := entry.get("bound"):
        pairs = [bound["closest"]]
    else:
        pairs = [entry.get("closest"), entry.get("margin"), (entry.get("boundary") or {}).get("closest")]
    if not (pair := min(filter(None, pairs), key=lambda pair: pair["distance_mm"], default=None)):
        reason = (bound or {}).get("reason") if entry["status"] == "ok" else "it was not reconstructed"
        return Headline(*identity, None, False, str(reason or "no distance could be measured"))
    return Headline(
        *identity,
        distance_mm=rounded_down(max(pair["distance_mm"] - allowance_mm, 0.0)),
        is_bound=bool(bound),
        caution=BRANCHES_MAY_BE_NEARER if bound else "",
        focus=tuple(map(float, pair["tumor_point"])),
    )
