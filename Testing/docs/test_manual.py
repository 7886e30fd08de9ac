"""The manual against the code that it describes."""

import inspect
import re
import shlex
from pathlib import Path

import click

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from manual import command_reference

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


def anchors(text):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(path):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCED.sub("", PAGES[path])):
        name, _, anchor = link.partition("#")
        yield link, (path.parent / name).resolve() if name else path, anchor


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{path.name}: {link}"
        for path in PAGES
        for link, target, anchor in links(path)
        if not target.exists() or (anchor and anchor not in anchors(PAGES[target]))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {target for _, target, _ in links(readme)} == {readme}


def test_the_command_reference_is_current():
    assert PAGES[command_reference.PAGE] == command_reference.page(), (
        "Run Testing/manual/command_reference.py."
    )


def test_every_option_is_explained_and_in_the_reference():
    for command in main.commands.values():
        for option in (one for one in command.params if isinstance(one, click.Option)):
            assert option.help, (command.name, option.name)
            assert re.search(rf"^\| `{option.opts[0]}[ `]", PAGES[command_reference.PAGE], re.MULTILINE)


def test_every_example_command_parses():
    blocks = "\n".join(block for text in PAGES.values() for block in FENCED.findall(text))
    blocks += "".join(f"\n{command.epilog}" for command in main.commands.values())
    examples = re.findall(r"^ *dti-uncertainty (.*)", blocks.replace("\\\n", " "), re.MULTILINE)
    assert len(examples) > len(main.commands)
    for example in examples:
        name, *arguments = shlex.split(example, comments=True)
        main.commands[name].make_context(name, arguments)


def test_the_api_reference_has_every_name_with_its_arguments():
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", PAGES[ROOT / "docs/api.md"], re.MULTILINE))
    listed = dict(re.findall(r"`(\w+)(?:\((.*?)\))?`", first_cells))
    assert set(listed) == set(api.__all__)
    for name, arguments in listed.items():
        if arguments or inspect.isfunction(getattr(api, name)):
            signature = inspect.signature(getattr(api, name))
            bare = [
                one.replace(annotation=one.empty, default=one.empty) for one in signature.parameters.values()
            ]
            assert f"({arguments})" == str(inspect.Signature(bare)), name
