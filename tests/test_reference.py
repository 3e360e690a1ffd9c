"""The reference lists every command, flag, key, field and public name, and none that is gone."""

import inspect
import re
from typing import get_args

import click
import pytest

import agent
import launcher
from launcher.cli import billboard
from launcher.model import emulation, result, settings, study
from launcher.problems import registry
from launcher.studies.sweep.outcome import CellOutcome
from tests.manual import DOCS

COMMANDS, OUTPUTS, PYTHON = (
    (DOCS / f"reference/{name}.md").read_text() for name in ("commands", "outputs", "python")
)
SECTIONS = {
    name: text
    for heading, text in re.findall(r"(?ms)^### (.*?)$(.*?)(?=^#|\Z)", PYTHON)
    for name in re.findall(r"`(\w+)`", heading)
}
PUBLIC = {name: getattr(package, name) for package in (agent, launcher) for name in package.__all__}
LISTED_ON_OTHER_PAGES = {"Config", "Result", "Step", "Study"}
TABLES = {
    "network": settings.NetworkSettings,
    "clock": settings.ClockSettings,
    "cluster": settings.ClusterSettings,
    "output": settings.tables.OutputSettings,
    "live": settings.LiveSettings,
}
LISTS = {"Faults": settings.Fault, "Events": settings.Event}
STORED = {
    "result.json": ("Field", result.Result),
    "study.json": ("Field", study.Study),
    "The steps of a study": ("Field", study.Step),
    "sweep.csv": ("Column", CellOutcome),
}


def table_rows(page, heading, first_column):
    """Return the rows, as cells, of the tables under a heading that begin with a given column."""
    (section,) = re.findall(rf"(?ms)^#+ {re.escape(heading)}$(.*?)(?=^#|\Z)", page)
    tables = re.findall(rf"(?m)^\| {first_column} \|.*\n.*\n((?:\|.*\n)+)", section)
    return [row[2:-2].split(" | ") for table in tables for row in table.splitlines()]


def names_in(cell):
    """Return the first word of each piece of code in a cell."""
    return [code.split()[0] for code in re.findall(r"`([^`]+)`", cell)]


def listed(page, heading, first_column):
    """Return the names that such tables list, sorted, and twice if they are listed twice."""
    rows = table_rows(page, heading, first_column)
    return sorted(name for row in rows for name in names_in(row[0]))


def stored_fields(model):
    return {name for name, field in model.model_fields.items() if not field.exclude}


def test_the_commands_are_listed():
    assert set(listed(COMMANDS, "Commands", "Command")) == billboard.commands.keys()


def test_each_flag_is_listed_with_the_commands_that_take_it():
    documented = [
        (command, flag)
        for flags, commands, _ in table_rows(COMMANDS, "Flags", "Flag")
        for flag in names_in(flags)
        for command in names_in(commands)
    ]
    real = [
        (name, max(option.opts, key=len))
        for name, command in billboard.commands.items()
        for option in command.params
        if isinstance(option, click.Option)
    ]
    assert sorted(documented) == sorted(real)


def test_the_problems_are_listed():
    assert listed(COMMANDS, "Problems", "`--problem`") == sorted(registry.BUILT_IN)


def test_the_keys_outside_any_table_are_listed():
    tables = {*TABLES, "options", "faults", "events"}
    keys = settings.Config.model_fields.keys() - tables
    assert listed(COMMANDS, "Config keys", "Key") == sorted(keys)


@pytest.mark.parametrize("table", TABLES)
def test_the_keys_of_a_table_are_listed(table):
    assert listed(COMMANDS, f"`[{table}]`", "Key") == sorted(TABLES[table].model_fields)


def test_the_options_of_all_problems_are_listed():
    problems = [registry.find(name, registry.newest_revision(name)) for name in registry.BUILT_IN]
    options = {key for problem in problems for key in problem.Options.model_fields}
    assert listed(COMMANDS, "`[options]`", "Key") == sorted(options)


@pytest.mark.parametrize("heading", LISTS)
def test_the_keys_of_faults_and_events_are_listed(heading):
    assert listed(COMMANDS, heading, "Key") == sorted(LISTS[heading].model_fields)


@pytest.mark.parametrize("heading", LISTS)
def test_the_kinds_of_faults_and_events_are_listed(heading):
    kinds = get_args(LISTS[heading].model_fields["kind"].annotation)
    assert listed(COMMANDS, heading, "Kind") == sorted(kinds)


@pytest.mark.parametrize("heading", STORED)
def test_the_fields_of_a_stored_file_are_listed(heading):
    first_column, model = STORED[heading]
    assert listed(OUTPUTS, heading, first_column) == sorted(stored_fields(model))


@pytest.mark.parametrize("module", [result, study, emulation], ids=lambda module: module.__name__)
def test_the_fields_within_those_fields_are_named(module):
    classes = [kind for _, kind in inspect.getmembers(module, inspect.isclass)]
    records = [kind for kind in classes if issubclass(kind, result.Record)]
    fields = {name for record in records for name in stored_fields(record)}
    assert not fields - set(re.findall(r"`(\w+)`", OUTPUTS))


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def members(kind):
    """Those of the class itself. What it inherits stands under its base."""
    names = [*vars(kind), *vars(kind).get("__annotations__", ())]
    return {name for name in names if not name.startswith(("_", "model_"))}


def test_the_headings_are_the_public_names():
    assert SECTIONS.keys() == PUBLIC.keys()


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - LISTED_ON_OTHER_PAGES))
def test_a_public_name_has_its_members_and_arguments(name):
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
