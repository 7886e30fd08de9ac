"""One tract against several segmentations of a tumor, measuring again only what has changed."""

import functools
from collections.abc import Sequence

from ..model.results import TractResult
from ..model.surface import Tumor
from .agreement import agreed_tumor, agreement_map
from .exploration import Exploration, ExplorerSettings, Finding


class Comparison:
    """Tumors and tracts count as unchanged for as long as they are the same objects."""

    def __init__(self) -> None:
        self._explorations: dict[tuple[Tumor, TractResult], Exploration] = {}
        self._agreement = functools.lru_cache(maxsize=1)(agreement_map)
        self._agreed = functools.lru_cache(maxsize=1)(agreed_tumor)

    def findings(
        self, tumors: Sequence[Tumor], tract: TractResult, settings: ExplorerSettings
    ) -> tuple[Finding, ...]:
        """One per segmentation. If they are to be combined, the uncertain tumor comes last."""
        if settings.comparison == "combined" and len(tumors) > 1:
            tumors = [*tumors, self._agreed(self._agreement(tuple(tumors)), settings.agreement / 100)]
        keys = [(tumor, tract) for tumor in tumors]
        self._explorations = {key: self._explorations.get(key) or Exploration(*key) for key in keys}
        return tuple(self._explorations[key].at(settings) for key in keys)
