from dataclasses import replace
from pathlib import Path

import pytest

import dti_uncertainty
from dti_uncertainty.model.methods import METHODS
from dti_uncertainty.model.tracking.settings import Settings

SOURCE = Path(dti_uncertainty.__file__).parent


def test_every_method_file_is_listed_and_each_probabilistic_one_has_its_tracker():
    def names(folder):
        return {path.stem.replace("_", "-") for path in (SOURCE / folder).glob("[a-z]*.py")}

    assert names("model/methods") - {"record"} == set(METHODS)
    assert names("core/tracking/methods") == {name for name in METHODS if METHODS[name].has_realizations}


@pytest.mark.parametrize(
    ("change", "withdraws"),
    [
        ({"method": "pico"}, True),
        ({"base_method": "tend"}, True),
        ({"bridge_length": 4}, True),
        ({"seed_placement": "random"}, True),
        ({"realizations": 50}, False),
        ({"threads": 1}, False),
    ],
)
def test_a_setting_says_whether_it_withdraws_the_bound(change, withdraws):
    settings = replace(Settings(), **change)
    assert settings.validated() == (Settings() if withdraws else settings)
    assert [entry.withdraws_bound for entry in Settings.declarations() if entry.name in change] == [withdraws]
