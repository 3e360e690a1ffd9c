"""From a TOML file and overrides to a validated config, or to an error that says where."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomli_w
from pydantic import BaseModel, ValidationError

from launcher.formats import is_file
from launcher.formats.text import read_text
from launcher.model.errors import ConfigKeyError, InputError, Key, did_you_mean, require_known
from launcher.model.settings import Config
from launcher.problems import registry
from launcher.problems.interface import Problem
from launcher.problems.plug_in import methods_of

Toml = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)

SHORT_NAMES = {
    "network": "network.source",
    "demands": "network.demands",
    "default_capacity": "network.default_capacity",
    "gap": "options.gap",
    "epsilon": "options.epsilon",
    "deployable": "options.deployable",
    "mode": "clock.mode",
}
# Keys whose values are words of ours, and are read before a `Section` has made them plain.
_WORDS = {"method", "engine", "processes", "kind"}
_USERS_KEYS = {"slots", "columns"}  # tables whose keys are host names, or stand for headings
_NETWORK_FILE = re.compile(
    r"(?i)\.(xls[xm](#.*)?|csv|tsv|gml|graphml|graph|json|xml|npy|mps)(\.gz)?$"
)


class Source:
    """A config as written, with its overrides. It can tell on which line a key stands."""

    def __init__(
        self, config: Path | Mapping[str, Any] | None, overrides: Mapping[str, Any]
    ) -> None:
        if isinstance(config, Path) and _NETWORK_FILE.search(str(config)):
            if "network.source" in overrides:
                raise InputError("this is no config, and the network is already given", config)
            config, overrides = None, {"network.source": str(config), **overrides}
        self.file = config if isinstance(config, Path) else None
        self._text = read_text(self.file) if self.file else ""
        written = self._parse() if self.file or not isinstance(config, Mapping) else config
        self.table = _lower_case(deepcopy(dict(written)))
        _anchor_paths(self.table, self.file.parent if self.file else Path())
        self._overridden = [_assign(self.table, key, value) for key, value in overrides.items()]
        self.table = _lower_case(self.table)
        _anchor_paths(self.table, Path())

    @classmethod
    def stored(cls, file: Path, overrides: Mapping[str, Any] | None = None) -> "Source":
        """Read the config of a run folder. Release 0.1 wrote no revision, and 0.2 no relays."""
        source = cls(file, overrides or {})
        source.table.setdefault("revision", 1)
        source.table.setdefault("relay_size", 0)
        return source

    def _parse(self) -> Toml:
        try:
            return tomllib.loads(self._text)
        except RecursionError:
            raise InputError("it is nested too deeply", self.file) from None
        except tomllib.TOMLDecodeError as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            cause = str(error).replace(place[0], "") if place else str(error)
            line = int(place[1]) if place else None
            cause = f"not valid TOML: {cause}{self._hint(line)}"
            raise InputError(cause, self.file, line) from None

    def _hint(self, line: int | None) -> str:
        text = self._text.split("\n")[line - 1] if line else ""
        if "\u00a0" in text:
            return "; this line has a no-break space"
        if re.search("[“”‘’]", text):
            return '; use straight quotes (")'
        return "; write paths with / or in 'single quotes'" if "\\" in text else ""

    def anchored(self, options: Any, names: Iterable[str]) -> Any:
        """Return the `[options]` table, with absolute paths for the files that these name."""
        for name in names if isinstance(options, dict) else ():
            if isinstance(file := options.get(name), str):
                given = any(key in (("options",), ("options", name)) for key in self._overridden)
                folder = Path() if given or not self.file else self.file.parent
                options = options | {name: str((folder / Path(file).expanduser()).absolute())}
        return options

    def locate(self, problem: ConfigKeyError) -> InputError:
        if any(problem.key[: len(key)] == key for key in self._overridden):
            return InputError(str(problem))
        return InputError(str(problem), self.file, self._line_of(problem.key))

    def _line_of(self, key: Key) -> int | None:
        """Return the line of the key, or else of the nearest table that should hold it."""
        table: Key = ()
        seen: dict[str, int] = {}
        lines: dict[Key, int] = {}
        for number, text in enumerate(self._text.lower().split("\n"), 1):
            if heading := re.match(r"\s*(\[+)\s*([\w.-]+)\s*\]", text):
                seen[heading[2]] = seen.get(heading[2], -1) + 1
                table = (heading[2], seen[heading[2]]) if heading[1] == "[[" else (heading[2],)
                lines.setdefault(table, number)
            elif entry := re.match(r"\s*\"?([\w.-]+)\"?\s*=", text):
                lines.setdefault((*table, *entry[1].replace("-", "_").split(".")), number)
        return next((lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in lines), None)


def overrides_of(named: Mapping[str, Any], dotted: Mapping[str, Any]) -> dict[str, Any]:
    """Merge a command's named options, where they are given, and its dotted keys, as one table."""
    given = {SHORT_NAMES.get(name, name): v for name, v in named.items() if v is not None}
    return given | dict(dotted)


def parse_assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or else plain text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected KEY=VALUE, not {text!r}")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value


def _assign(table: Toml, dotted: str, value: Any) -> Key:
    """Set a dotted key. A number in it picks from a list, as in faults.0.probability."""
    key: list[str | int] = []
    holder: Any = table
    *parents, last = dotted.lower().replace("-", "_").split(".")
    for part in [*parents, last]:
        if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
            key.append(int(part))
        elif isinstance(holder, dict) and not part.isdecimal():
            key.append(part)
        else:
            missing = ".".join(map(str, [*key, part]))
            raise InputError(f"cannot set {dotted}: the config has no {missing}")
        if len(key) <= len(parents):
            holder = holder[int(part)] if isinstance(holder, list) else holder.setdefault(part, {})
    holder[key[-1]] = deepcopy(value)
    return tuple(key)


def _lower_case(value: Any, key: str = "") -> Any:
    """Put keys and our own words in lower case, as people do not always type them."""
    if isinstance(value, Mapping) and key not in _USERS_KEYS:
        names = [str(name).lower().replace("-", "_") for name in value]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"the key {twice[0]} is given twice, in different spellings")
        return {
            name: _lower_case(item, name) for name, item in zip(names, value.values(), strict=True)
        }
    if isinstance(value, list | tuple):
        return [_lower_case(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, str):
        word = value.strip().lower()
        if key in _WORDS or (key == "problem" and word.replace("_", "-") in registry.BUILT_IN):
            return word.replace("_", "-")
    return value


def _anchor_paths(table: Toml, folder: Path) -> None:
    def anchored(path: str | Path) -> str:
        return str((folder / Path(path).expanduser()).absolute())

    network = table.get("network")
    files = ("source", "demands", "nodes", "tunnels", "policies")
    for key in files if isinstance(network, dict) else ():
        if isinstance(source := table["network"].get(key), str) and is_file(source):
            table["network"][key] = anchored(source)
    cluster = table.get("cluster")
    if isinstance(cluster, dict) and isinstance(words := cluster.get("ssh_options"), list):
        for at in range(1, len(words)):
            if words[at - 1] in ("-F", "-i") and isinstance(words[at], str) and words[at] != "none":
                words[at] = anchored(words[at])
    if isinstance(table.get("problem"), str) and (parts := registry.split_file(table["problem"])):
        table["problem"] = f"{anchored(parts[0])}:{parts[1]}"


def resolve(source: Source) -> tuple[Config, Problem]:
    """Return the validated config, whose options are those of its problem."""
    table = dict(source.table)
    try:
        if "network" not in table and table.keys() <= Config.model_fields.keys():
            raise ConfigKeyError((), "no network: give --network SOURCE, or source under [network]")
        options = table.pop("options", {})
        config = validate(Config, table, ())
        newest = registry.newest_revision(config.problem)
        require_known("revision", revision := config.revision or newest, newest, source.file)
        try:
            problem = registry.find(config.problem, revision)
        except InputError as error:
            if registry.split_file(config.problem):
                raise
            raise ConfigKeyError(("problem",), str(error)) from None
        method = config.method if "method" in table else problem.methods[0]
        options = source.anchored(options, problem.file_options)
        checked = validate(problem.Options, options, ("options",), config.problem)
        config = config.model_copy(
            update={"options": checked, "method": method, "revision": revision}
        )
        # A stored run, which has a revision, may name a method that its plug-in only inherited.
        methods = problem.methods if "revision" in table else methods_of(problem)
        check_fit(config, problem, methods)
    except ConfigKeyError as error:
        raise source.locate(error) from None
    return config, problem


def validate(model: type[Model], table: Any, at: Key, owner: str = "") -> Model:
    """Check a table against its model, or raise ConfigKeyError for the key under `at`."""
    try:
        return model.model_validate(table)
    except ValidationError as invalid:
        errors = invalid.errors()
    # A misspelt key also makes the right one missing, and the misspelling is the news.
    error = min(errors, key=lambda found: found["type"] != "extra_forbidden")
    key = error["loc"][:1] if error["loc"][:1] == ("processes",) else error["loc"]
    if error["type"] == "extra_forbidden":
        cause = f"{owner} has no such option" if owner else "unknown key"
        cause += _suggest_key(model, key)
    elif error["type"] == "missing":
        cause = f"{owner} needs this option" if owner else "this key is required"
    elif error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
    elif key == ("processes",):
        cause = f"should be auto, each or a number from 1, not {error['input']!r}"
    else:
        expected = re.sub(r"a valid dictionary.*", "a table", error["msg"].removeprefix("Input "))
        cause = f"{expected}, not {error['input']!r:.60}"
    raise ConfigKeyError((*at, *key), cause)


def _suggest_key(model: type[BaseModel], key: Key) -> str:
    for part in key[:-1]:
        if isinstance(part, str):
            kind: Any = model.model_fields[part].annotation
            model = (get_args(kind) or (kind,))[0]
    if nearest := did_you_mean(str(key[-1]), model.model_fields):
        return nearest
    if model is Config and key[-1] in ("gap", "epsilon", "max_rounds", "max_hops"):
        return f"; did you mean 'options.{key[-1]}'?"
    return f"; it takes {', '.join(model.model_fields)}"


def check_fit(config: Config, problem: Problem, methods: tuple[str, ...]) -> None:
    """Raise ConfigKeyError if the problem cannot do what the config asks of it."""
    is_plug_in = config.problem not in registry.BUILT_IN
    what = f"{config.problem} with method {config.method!r}"
    if config.method not in methods:
        cause = f"should be {' or '.join(methods)}, not {config.method!r}"
        if len(methods) == 1:
            cause += f"; {Path(config.problem).name} has no other"
        raise ConfigKeyError(("method",), cause)
    if config.clock.mode not in (sound := problem.clocks(config)):
        cause = f"{what} is unsound under {config.clock.mode!r}; use {' or '.join(sound)}"
        if is_plug_in:
            cause += ", or return it from the problem's `clocks`"
        raise ConfigKeyError(("clock", "mode"), cause)
    if config.network.tunnels and not problem.takes_tunnels:
        raise ConfigKeyError(("network", "tunnels"), f"{config.problem} cannot route over tunnels")
    if config.network.policies and problem.takes_policies is not True:
        raise ConfigKeyError(("network", "policies"), f"{config.problem} has no policies")
    if config.events and not problem.follows_events(config):
        remedy = "see its `follows_events`" if is_plug_in else "the fast flow methods can"
        raise ConfigKeyError(("events", 0), f"{what} cannot follow events; {remedy}")
    if config.clock.min_rounds and not problem.follows_events(config):
        raise ConfigKeyError(("clock", "min_rounds"), f"{what} cannot go on once it has finished")


def unused_keys(config: Config) -> list[str]:
    """Return notices of keys that are valid, but for another method or clock."""
    options = config.options
    notices = [
        f"options.{name} has no effect: it is for method {method!r}"
        for name, method in options.only_for.items()
        if name in options.model_fields_set and method != config.method
    ]
    if config.clock.deadline_ms is not None and config.clock.mode != "deadline":
        notices.append("clock.deadline_ms has no effect: it is for mode 'deadline'")
    cluster = config.cluster
    for name, launchers in cluster.only_for.items():
        if name in cluster.model_fields_set and cluster.launcher not in launchers:
            notices.append(f"cluster.{name} has no effect: it is for {' and '.join(launchers)}")
    return notices


def to_toml(config: Config) -> str:
    """Return the config with its defaults written out, so that later defaults cannot change the
    run."""
    table = config.model_dump(exclude_none=True, exclude={"faults", "events"})
    for name, method in config.options.only_for.items():
        if method != config.method:
            table["options"].pop(name, None)
    for name, launchers in config.cluster.only_for.items():
        if config.cluster.launcher not in launchers:
            table["cluster"].pop(name, None)
    for name in ("faults", "events"):
        if entries := getattr(config, name):
            table[name] = [
                entry.model_dump(exclude_unset=True, exclude_none=True) for entry in entries
            ]
    return tomli_w.dumps(table)
