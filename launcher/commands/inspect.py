"""`billboard inspect`."""

import json
from typing import TYPE_CHECKING, Any

import click

from launcher.commands.run import json_option, set_option
from launcher.display.formatting import figure
from launcher.display.terminal import say

if TYPE_CHECKING:
    from launcher.model.instance import Instance

MOST_LISTED = 8


@click.command()
@click.argument("source")
@click.option("--demands", metavar="SOURCE", help="A file, or a generator such as gravity.")
@click.option("--default-capacity", type=float, metavar="C", help="For links that state none.")
@click.option("--seed", type=int, metavar="N", help="For generators (0).")
@set_option
@json_option
def inspect(source: str, assignments: tuple[str, ...], as_json: bool, **named: Any) -> None:
    """Show what is understood of a network and its demands, without running anything.

    \b
    Examples:
      billboard inspect topohub:sndlib/germany50
      billboard inspect Geant2012.gml --demands gravity --default-capacity 1e9
      billboard inspect links.csv --demands demands.csv --json
    """
    from launcher.formats import read_instance
    from launcher.jobs.config import Source, overrides_of, parse_assignment, resolve

    overrides = overrides_of(named | {"network": source}, dict(map(parse_assignment, assignments)))
    config, _ = resolve(Source(None, overrides))
    facts = _facts(read_instance(config.network, seed=config.seed), config.processes)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
    else:
        say("\n".join(_lines(facts)))


def _facts(instance: "Instance", processes: int | str) -> dict[str, Any]:
    import numpy as np

    from launcher.formats.connectivity import components, unroutable
    from launcher.jobs.shares import process_count

    def spread(values: np.ndarray) -> dict[str, Any]:
        stated = values[np.isfinite(values)]
        sums: dict[str, Any] = {"least": np.min, "most": np.max, "total": np.sum}
        figures = {name: of(stated) for name, of in sums.items() if len(stated)}
        infinite = {"infinite": count} if (count := int(np.isinf(values).sum())) else {}
        return {"missing": int(np.isnan(values).sum())} | infinite | figures

    network, demands, lp = instance.network, instance.demands, instance.program
    facts: dict[str, Any] = {
        "summary": instance.describe(),
        "nodes": len(network.nodes),
        "links": len(network),
        "demands": len(demands),
    }
    if lp is None:
        facts["components"] = sorted(np.bincount(components(network)).tolist(), reverse=True)
        facts["capacity"], facts["demand"] = spread(network.capacity), spread(demands.amount)
        facts["delay_ms"], facts["length"] = spread(network.delay_ms), spread(network.length)
        facts["direction"], facts["rate_unit"] = network.direction, network.rate_unit
        facts["unroutable"] = int(unroutable(instance).sum())
        facts["names"] = network.nodes[:MOST_LISTED]
    else:
        kind = "packing" if lp.packing else "covering"
        facts |= {"program": kind, "rows": len(lp.rows), "columns": len(lp.columns)}
        facts["entries"] = len(lp.entry_value)
    agents = len(network) + len(demands) if lp is None else len(lp.rows) + len(lp.columns)
    return facts | {
        "agents": agents,
        "processes": process_count(agents, processes),
        "excluded": [vars(entry) for entry in instance.excluded],
        "notices": instance.notices,
    }


def _lines(facts: dict[str, Any]) -> list[str]:
    def spread(values: dict[str, Any], unit: str) -> str:
        span = "least" in values and f"{figure(values['least'])} to {figure(values['most'])}"
        missing = values["missing"] and f"{values['missing']:,} not stated"
        infinite = "infinite" in values and f"{values['infinite']:,} infinite"
        parts = (span and f"{span} {unit}".rstrip(), infinite, missing)
        return ", ".join(part for part in parts if part) or "none"

    if "program" in facts:
        rows = {"Program": facts["program"]} | {
            name.title(): f"{facts[name]:,}" for name in ("rows", "columns", "entries")
        }
    else:
        more = ", ..." if facts["nodes"] > len(facts["names"]) else ""
        unroutable = f", {facts['unroutable']:,} with no route" if facts["unroutable"] else ""
        rows = {
            "Nodes": f"{facts['nodes']:,}: {', '.join(facts['names'])}{more}",
            "Arcs": f"{facts['links']:,}",
            "Components": f"{len(facts['components']):,}",
            "Capacities": spread(facts["capacity"], facts["rate_unit"]),
            "Delays": spread(facts["delay_ms"], "ms"),
            "Demands": f"{facts['demands']:,}{unroutable}",
            "Amounts": spread(facts["demand"], facts["rate_unit"]),
        }
    problem = "this LP" if "program" in facts else "a flow problem"
    rows["Processes"] = f"{facts['processes']:,}, for the {facts['agents']:,} agents of {problem}"
    notices = [f"notice: {notice}" for notice in facts["notices"]]
    return [facts["summary"], *(f"{name:<12}{text}" for name, text in rows.items()), *notices]
