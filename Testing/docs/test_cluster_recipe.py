import re
from pathlib import Path


def test_the_dask_recipe_listens_on_loopback_only():
    page = (Path(__file__).parents[2] / "docs/cohorts.md").read_text(encoding="utf-8")
    commands = re.findall(r"^dask .*", page.replace("\\\n", " "), re.MULTILINE)
    assert [command.split()[1] for command in commands] == ["scheduler", "worker"]
    for flag in ("--host 127.0.0.1 ", "--no-dashboard ", "--dashboard-address 127.0.0.1:"):
        assert all(flag in command for command in commands)
