"""The table of warnings against the codes that the source raises."""

import ast
import re
from pathlib import Path

import pytest

from dti_uncertainty.model.plans.withholding import WITHHOLDING
from manual import warning_table

ROOT = Path(__file__).parents[2]
PASSED_ON = re.compile(r"\w+\.code|str\(\w+\['code'\]\)")  # the code of another warning, or of a stored one


def constants(tree):
    names = {}
    for node in (node for node in tree.body if isinstance(node, ast.Assign)):
        match node.targets[0]:
            case ast.Name(name):
                names[name] = node.value
            case ast.Tuple() as several:
                names |= loop_variables(several, [node.value])
    return names


def texts(node, names):
    """Every text that the expression can be. It fails on what it cannot follow, so no code is missed."""
    match node:
        case ast.Constant(str(text)):
            return {text}
        case ast.Name(name) if name in names:
            return texts(names[name], names)
        case ast.JoinedStr([ast.Constant(start), ast.FormattedValue(rest)]):
            return {start + text for text in texts(rest, names)}
        case ast.List(choices):
            return {text for choice in choices for text in texts(choice, names)}
    raise AssertionError(f"Line {node.lineno}: write the code {ast.unparse(node)} as a text or a constant.")


def rows_of(node, names):
    """What a loop runs over, if that is written out."""
    match node:
        case ast.Tuple(rows):
            return rows
        case ast.Call(ast.Attribute(ast.Name(name), "items")) if isinstance(
            table := names.get(name), ast.Dict
        ):
            return [ast.Tuple(list(pair)) for pair in zip(table.keys, table.values, strict=True)]
    return []


def loop_variables(target, rows):
    """Each variable of a loop, with the list of its values."""
    if isinstance(target, ast.Name):
        return {target.id: ast.List(rows)} if rows else {}
    columns = zip(*(getattr(row, "elts", ()) for row in rows), strict=False)
    parts = (loop_variables(*pair) for pair in zip(getattr(target, "elts", ()), columns, strict=False))
    return {name: values for part in parts for name, values in part.items()}


def codes_in(node, names):
    if isinstance(node, ast.FunctionDef):
        names = names | constants(node)
    for loop in [node] if isinstance(node, ast.For) else getattr(node, "generators", []):
        if rows := rows_of(loop.iter, names):
            names = names | loop_variables(loop.target, rows)
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "Notice":
        for code in node.args[:1] or [keyword.value for keyword in node.keywords if keyword.arg == "code"]:
            yield from () if PASSED_ON.fullmatch(ast.unparse(code)) else texts(code, names)
    for child in ast.iter_child_nodes(node):
        yield from codes_in(child, names)


def test_the_table_has_each_code_of_the_source_once_and_no_other():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.glob("DTIUncertainty/**/*.py")]
    imported = {name: value for tree in trees for name, value in constants(tree).items()}
    raised = {code for tree in trees for code in codes_in(tree, imported | constants(tree))}
    assert raised == set(warning_table.CODES), "Edit Testing/manual/warning_codes.toml."
    assert len(warning_table.CODES) == len(raised)
    assert set(WITHHOLDING) <= raised


def test_a_code_that_cannot_be_followed_is_not_passed_over():
    with pytest.raises(AssertionError, match="as a text or a constant"):
        list(codes_in(ast.parse("Notice(chosen(), 'A message.')"), {}))


def test_the_page_is_current():
    assert warning_table.PAGE.read_text(encoding="utf-8") == warning_table.page(), (
        "Run Testing/manual/warning_table.py."
    )


def test_codes_stand_on_no_other_page():
    codes = set(warning_table.CODES) - {"not-reconstructed"}  # which is also a status
    elsewhere = [
        f"{path.name}: {code}"
        for path in {ROOT / "README.md", *ROOT.glob("docs/*.md")} - {warning_table.PAGE}
        for code in codes & set(re.findall(r"`([a-z-]+)`", path.read_text(encoding="utf-8")))
    ]
    assert elsewhere == []
