"""docs/reference.md has every public name, with all its fields, methods and arguments."""

import inspect
import re

import pytest

import agent
import launcher
from tests.processes import ROOT

PAGE = (ROOT / "docs/reference.md").read_text()
SECTIONS = {
    name: text
    for heading, text in re.findall(r"(?ms)^### (.*?)$(.*?)(?=^#|\Z)", PAGE)
    for name in re.findall(r"`(\w+)`", heading)
}
PUBLIC = {name: getattr(package, name) for package in (agent, launcher) for name in package.__all__}


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def members(kind):
    """Those of the class itself. What it inherits stands under its base."""
    names = [*vars(kind), *vars(kind).get("__annotations__", ())]
    return {name for name in names if not name.startswith(("_", "model_"))}


def test_the_headings_are_the_public_names():
    assert SECTIONS.keys() == PUBLIC.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_nothing_is_missing_or_out_of_date(name):
    item, text = PUBLIC[name], SECTIONS[name]
    quoted = re.findall(r"`([^`]*)`", text)
    words = set(re.findall(r"\w+", " ".join(quoted)))
    if inspect.isfunction(item):
        assert not set(arguments(item)) - words
        known = set(arguments(item))
    elif inspect.isclass(item):
        assert not members(item) - words
        known = {*members(item), *dir(item)}
        for member in members(item):
            method = getattr(item, member, None)
            if callable(method) and inspect.isroutine(method) and method.__name__ == member:
                (call,) = {code for code in quoted if re.match(rf"({name}\.)?{member}\(", code)}
                assert re.findall(r"[( ](\w+)", call) == arguments(method)
    else:
        return
    rows = re.findall(r"(?m)^\| (`.*?) \|", text)
    listed = {word for row in rows for word in re.findall(rf"`(?:{name}\.)?(\w+)", row)}
    assert not listed - known
