import json

import numpy as np
import pytest

from dti_uncertainty.formats.protocol import read_protocol
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Sphere

TRACT = {"name": "Faisceau arqué", "seed": "1,2,3,4"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_protocol(tmp_path, grid, encoding):
    write_volume(Volume(np.ones(grid.shape, bool), grid), tmp_path / "roi.nii")
    content = {"settings": {"realizations": 50.0}, "tracts": [{**TRACT, "include": "roi.nii"}]}
    (tmp_path / "p.json").write_text(json.dumps(content, ensure_ascii=False), encoding)
    protocol = read_protocol(tmp_path / "p.json")
    (tract,) = protocol.tracts
    assert repr(protocol.settings) == "{'realizations': 50}"
    assert (tract.name, tract.seed, tract.exclude) == ("Faisceau arqué", Sphere((1, 2, 3), 4), ())
    assert [region.name for region in tract.include] == ["roi"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"format": 4, "other": 1}, "newer"),
        ({"tract": []}, "unknown key 'tract'"),
        ({"tracts": []}, "1 to 64"),
        ([], "JSON object"),
        ({"tracts": [TRACT, TRACT]}, "Two tracts"),
        ({"tracts": [{**TRACT, "includes": []}]}, "unknown key 'includes'"),
        ({"tracts": [{"name": "a"}]}, "0 seed"),
        ({"tracts": [{"seed": "1,2,3,4"}]}, "no name"),
        ({"tracts": [{**TRACT, "seed": [1, 2, 3, 4]}]}, "in quotes"),
        ({"tracts": [{**TRACT, "exclude": ["x.nii"]}]}, "'exclude' of .*no such file"),
        ({"tracts": [TRACT], "settings": {"step": 0}}, "Step"),
        ({"tracts": [TRACT], "settings": {"stride": 1}}, "stride"),
        ('{"tracts": [], "tracts": []}', "twice"),
        ('{"tracts": ', "line 1"),
    ],
)
def test_refusals(tmp_path, content, cause):
    (tmp_path / "p.json").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(InputError, match=f"p.json.*{cause}"):
        read_protocol(tmp_path / "p.json")
