"""A class that a notebook or a script has defined, written out as a plug-in's file.

Agents' processes and later commands cannot see a notebook. So the class's text goes into a file,
with that of the functions and classes that it uses, its imports, and its constants as they now
stand. No other statement of the notebook is run again.
"""

import ast
import atexit
import dis
import inspect
import linecache
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from agent.loading import load, reference
from launcher.model.errors import InputError
from launcher.problems.registry import BUILT_IN, NODES


def name_for(kind: type) -> str:
    """Return the name by which a config can call a class: a built-in's, or FILE.py:Class."""
    for name, built_in in (BUILT_IN | NODES).items():
        if reference(kind) == built_in:
            return name
    if kind.__qualname__ != kind.__name__:
        raise InputError(
            f"{kind.__qualname__} must be defined at the top level of its cell or file"
        )
    source = _Module(sys.modules[kind.__module__]).text_for(kind)
    file = _scratch() / sha256(source.encode()).hexdigest()[:12] / "problem.py"
    file.parent.mkdir(exist_ok=True)
    file.write_text(source, encoding="utf-8")
    return f"{file}:{kind.__name__}"


def has_made(file: Path) -> bool:
    """Say whether a file is one that `name_for` has written, and so ends with this process."""
    return file.is_relative_to(_scratch())


@cache
def _scratch() -> Path:
    """Make a folder that lasts as long as this process. A run keeps its own copy of the file."""
    folder = tempfile.mkdtemp(prefix="billboard-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


class _Module:
    """Collects the statements that some definitions of one module need."""

    def __init__(self, home: ModuleType) -> None:
        self._home = home
        self._statements: dict[str, str] = {}  # by the name that each defines, in a sound order
        self._imports: list[str] = []
        self._used_later: list[str] = []  # only once a function is called

    def text_for(self, kind: type) -> str:
        self._define(kind.__name__, kind)
        while self._used_later:
            self._need(self._used_later.pop(0))
        parts = ["\n".join(sorted(set(self._imports))), *filter(None, self._statements.values())]
        return "\n\n\n".join(parts).strip() + "\n"

    def _need(self, name: str) -> None:
        if name not in self._statements and name in vars(self._home) and not name.startswith("__"):
            self._define(name, vars(self._home)[name])

    def _define(self, name: str, value: Any) -> None:
        self._statements[name] = ""
        is_ours = getattr(value, "__module__", None) == self._home.__name__
        if is_ours and (text := self._source_of(value)):
            own_name = value.__name__
            if own_name != name:
                self._need(own_name)
                text = f"{name} = {own_name}"
            else:
                self._need_names_in(compile(text, name, "exec", dont_inherit=True))
        elif not is_ours and (statement := _import_of(name, value)):
            self._imports.append(statement)
            return
        else:
            text = f"{name} = {self._constant(name, value)}"
        del self._statements[name]  # so that it comes after all that it needs
        self._statements[name] = text

    def _need_names_in(self, code: CodeType) -> None:
        for instruction in dis.get_instructions(code):
            if instruction.opname == "LOAD_NAME":
                self._need(instruction.argval)
            elif instruction.opname == "LOAD_GLOBAL":
                self._used_later.append(instruction.argval)
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                self._need_names_in(inner)

    def _source_of(self, value: Any) -> str | None:
        """Find the newest `def` or `class` statement that has a value's name."""
        name = getattr(value, "__name__", None)
        for text in self._texts_that_may_hold(value):
            with suppress(SyntaxError):  # a cell that failed
                for node in reversed(ast.parse(text).body):
                    if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name == name:
                        return _text_of(node, text)
        return None

    def _texts_that_may_hold(self, value: Any) -> Iterator[str]:
        members = vars(value).values() if isinstance(value, type) else [value]
        for member in filter(callable, members):
            if code := getattr(inspect.unwrap(member), "__code__", None):
                yield "".join(linecache.getlines(code.co_filename))
        yield from reversed(vars(self._home).get("_ih", []))  # IPython's cells so far
        yield "".join(linecache.getlines(getattr(self._home, "__file__", "")))

    def _constant(self, name: str, value: Any) -> str:
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
            self._imports += ["import numpy", "from math import inf, nan"]
            return f"numpy.array({value.tolist()!r}, {value.dtype.name!r})[()]"
        if type(value) is float:
            return repr(value) if np.isfinite(value) else f"float({str(value)!r})"
        with suppress(ValueError, SyntaxError):
            if type(ast.literal_eval(repr(value))) is type(value):
                return repr(value)
        raise InputError(
            f"the problem uses {name!r}, which cannot be written to its file. It can use modules,"
            " plain data, arrays, and what a `def` or `class` at the top level of a cell or a file"
            " defines; make anything else in one of its methods"
        )


def _text_of(node: ast.ClassDef | ast.FunctionDef, text: str) -> str:
    first = min(part.lineno for part in [node, *node.decorator_list])
    return "\n".join(text.split("\n")[first - 1 : node.end_lineno])


def _import_of(name: str, value: Any) -> str | None:
    """Write the statement that imports a value under a name, if one can."""
    if isinstance(value, ModuleType):
        module = value.__name__
        return f"import {module}" if module == name else f"import {module} as {name}"
    modules = ["agent", "launcher", getattr(value, "__module__", None)]  # the public names first
    if type(value).__module__ != "builtins" and not isinstance(
        value, np.ndarray
    ):  # such as numpy's functions and pydantic's types
        modules += [each for each in sorted(sys.modules) if each.isidentifier() and each[0] != "_"]
    for module in filter(None, modules):
        for own_name in (name, getattr(value, "__name__", name)):
            if _has(module, own_name, value):
                alias = "" if own_name == name else f" as {name}"
                return f"from {module} import {own_name}{alias}"
    return None


def _has(module: str, name: str, value: Any) -> bool:
    if module == "launcher":  # whose names load on first use
        with suppress(AttributeError):
            return load(f"{module}:{name}") is value
    return (
        name in (known := getattr(sys.modules.get(module), "__dict__", {})) and known[name] is value
    )
