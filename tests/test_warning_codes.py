"""docs/warnings.md has one row for each code that a `Notice` can carry, and no other."""

import ast
import importlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = {path: path.read_text("utf-8") for path in sorted(ROOT.glob("bcigui/**/*.py"))}
ROWS = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/warnings.md").read_text("utf-8"), re.M)


def codes_of(expression, statement, path):
    """A code is a text, a constant, a choice of those, or a variable that goes through texts."""
    match expression:
        case ast.Constant(value):
            return {value}
        case ast.IfExp(_, first, second):
            return codes_of(first, statement, path) | codes_of(second, statement, path)
        case ast.Name(name) if name.isupper():
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            return {getattr(importlib.import_module(module), name)}
        case ast.Attribute(_, "code"):  # another notice's
            return set()
    texts = (str(node.value) for node in ast.walk(statement) if isinstance(node, ast.Constant))
    codes = {text for text in texts if re.fullmatch(r"[a-z]+(_[a-z]+)+", text)}
    assert codes, f"{path.name}, line {expression.lineno}: name the code where the Notice is made"
    return codes


def codes_in_the_source():
    return {
        code
        for path, text in SOURCES.items()
        if "Notice(" in text
        for statement in ast.parse(text).body
        for node in ast.walk(statement)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Notice" and node.args
        for code in codes_of(node.args[0], statement, path)
    }


def test_every_warning_has_its_row_and_every_row_its_warning():
    assert set(ROWS) == codes_in_the_source()


def test_each_code_stands_once_in_alphabetical_order():
    assert sorted(set(ROWS)) == ROWS
