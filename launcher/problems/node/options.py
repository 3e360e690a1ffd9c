"""The options of a `Node`: those that all have, and its own."""

from typing import Any, get_type_hints

from pydantic import create_model

from agent.node import Node
from launcher.model.errors import InputError
from launcher.model.settings import Count, NonNegative, Options


class NodeOptions(Options):
    max_rounds: Count = 10_000
    patience: Count = 30
    tolerance: NonNegative = 1e-9


def options_for(kind: type[Node]) -> type[NodeOptions]:
    """Add the options that a node declares, as the attributes of a class `Options` within it."""
    if (declared := getattr(kind, "Options", None)) is None:
        return NodeOptions
    if issubclass(declared, Options):
        raise InputError(f"{kind.__name__}.Options must be a plain class, with no base")
    types = get_type_hints(declared)
    fields: dict[str, Any] = {}
    for name in [*types, *(name for name in dir(declared) if not name.startswith("_"))]:
        default = getattr(declared, name, ...)
        inferred = Any if default is None else type(default)
        if name in NodeOptions.model_fields:
            inferred = get_type_hints(NodeOptions, include_extras=True)[name]
        fields[name] = types.get(name, inferred), default
    return create_model("Options", __base__=NodeOptions, **fields)
