"""All that the installed release offers, as a list of facts that later releases must keep."""

import dataclasses
import inspect

import click
from pydantic import BaseModel

import agent
import launcher
from launcher.cli import billboard
from launcher.problems import registry

OUR_PACKAGES = ("agent", "billboard", "launcher")
BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def facts():
    return sorted({*python_facts(), *command_facts(), *config_facts()})


def python_facts():
    for package in (agent, launcher):
        for name in package.__all__:
            item, path = getattr(package, name), f"{package.__name__}.{name}"
            yield path
            if inspect.isfunction(item):
                yield from argument_facts(path, item)
            elif inspect.isclass(item):
                yield from class_facts(path, item)


def class_facts(path, kind):
    ours = [base for base in kind.__mro__ if base.__module__.split(".")[0] in OUR_PACKAGES]
    for base in ours:
        for member in [*vars(base), *vars(base).get("__annotations__", ())]:
            if not member.startswith(("_", "model_")):
                yield f"{path}.{member}"
                if inspect.isroutine(method := getattr(kind, member, None)) and callable(method):
                    yield from argument_facts(f"{path}.{member}", method)
    if dataclasses.is_dataclass(kind) or issubclass(kind, tuple):
        yield from argument_facts(path, kind)


def argument_facts(path, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"{path}({argument.name})"
        if argument.kind in BY_POSITION:
            yield f"{path}({argument.name}) is at {position}"
        if argument.default is not argument.empty:
            yield f"{path}({argument.name}) is optional"


def command_facts():
    for name, command in billboard.commands.items():
        yield f"billboard {name}"
        for option in command.params:
            if isinstance(option, click.Option):
                yield from (f"billboard {name} {flag}" for flag in option.opts)


def config_facts():
    yield from key_facts("config", launcher.Config)
    for name in registry.BUILT_IN:
        problem = registry.find(name, registry.newest_revision(name))
        yield from key_facts(f"config of {name}: options", problem.Options)


def key_facts(path, model):
    for key, field in model.model_fields.items():
        yield f"{path}.{key}"
        if isinstance(field.default, str | int | float) and key != "format":
            yield f"{path}.{key} is {field.default!r} by default"
        for part in parts_of(field.annotation):
            if isinstance(part, str):
                yield f"{path}.{key} may be {part!r}"
            elif inspect.isclass(part) and issubclass(part, BaseModel):
                yield from key_facts(f"{path}.{key}", part)


def parts_of(annotation):
    yield annotation
    for part in getattr(annotation, "__args__", ()):
        yield from parts_of(part)
