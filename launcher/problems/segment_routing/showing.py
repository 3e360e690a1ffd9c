"""What the terminal, the report and policies.csv say of policies."""

from dataclasses import replace

import numpy as np

from launcher.display.formatting import Table, as_gap, as_utilisation, counted, figure, in_unit
from launcher.model.charts import Axis, Chart, Level, Line
from launcher.model.details import details_of
from launcher.model.instance import Instance, Network
from launcher.model.result import Result
from launcher.model.utilisation import utilisation
from launcher.problems.common.peak import headline, room_in_words
from launcher.problems.presentation import MOST_ROWS, Cell, Listing, Presentation
from launcher.problems.segment_routing import policies
from launcher.problems.segment_routing.deal import SegmentOptions
from launcher.problems.segment_routing.paths import flows_of
from launcher.problems.segment_routing.policies import Policies
from launcher.problems.segment_routing.rollout import Rollout, rollout


def in_words(instance: Instance, result: Result) -> list[str]:
    """Say what the policies achieve, and what they change of those in place."""
    found, given = policies.of_answer(instance.network, result), policies.in_place(instance)
    demands = counted(int(np.count_nonzero(instance.demands.amount)), "demand")
    lines = [headline(instance, result, f"{_policies(len(found))} for {demands}")]
    if policies.TABLE in instance.tables:
        load = policies.loads(instance, policies.reconverged(instance, given))
        today = as_utilisation(utilisation(load, instance.network.capacity).max())
        lines.append(
            f"With the {_policies(len(given))} in place, the busiest link is at {today}."
            f" {_changes(given, found)}."
        )
    return [*lines, *room_in_words(result.objective)]


def shortfall(options: SegmentOptions, result: Result) -> str:
    """Say why a run has ended by itself with a gap above its target."""
    cause = "The bound lets demands split, so it may be out of any policies' reach"
    if len(details_of(result)["policies"]) >= options.most_policies:
        cause = "It has as many policies as max_policies allows, and the bound is for any number"
    return (
        f"The run ended when it stopped improving, with a gap above the {as_gap(options.gap)} asked"
        f" for. {cause}."
    )


def listing(network: Network, found: Policies) -> Listing:
    """Make policies.csv. The segment ids are those of the waypoints, and then of the target."""
    heading, names, ids = ["source", "target", "waypoints"], network.nodes, network.segment_ids
    rows: list[list[Cell]] = []
    for (source, target), waypoints in sorted(found.items()):
        rows.append([names[source], names[target], ">".join(names[node] for node in waypoints)])
        if ids:
            listed = [ids[node] for node in (*waypoints, target)]
            rows[-1].append(">".join(listed) if all(listed) else "")
    return [*heading, "segment_ids"] if ids else heading, rows


def with_policies(shown: Presentation, instance: Instance, result: Result) -> Presentation:
    """Add to a presentation each policy's route, and how the policies lower the busiest link."""
    network, found = instance.network, policies.of_answer(instance.network, result)
    steps = rollout(instance, policies.reconverged(instance, policies.in_place(instance)), found)
    figures = {"policies": f"{len(found):,}"}
    if policies.TABLE in instance.tables:
        figures["policies changed"] = f"{details_of(result)['changed_policies']:,}"
    rows, notes = policies.rows_of(instance, [*found]), [""] * len(instance.demands)
    for row, waypoints in zip(rows, found.values(), strict=True):
        if row >= 0:
            notes[row] = f"via {', '.join(network.nodes[node] for node in waypoints)}"
    routes = flows_of(instance, found, np.sort(rows[rows >= 0]))
    shown = replace(shown, figures=figures, routes=routes, route_notes=notes)
    if not steps.pairs:
        return shown
    tables = {"The policies that matter most": _table(instance, found, steps), **shown.tables}
    return replace(shown, tables=tables, charts={"policies": _chart(instance, result, steps)})


def _chart(instance: Instance, result: Result, steps: Rollout) -> Chart:
    counting = "policies changed" if policies.in_place(instance) else "policies"
    return Chart(
        f"The busiest link against the number of {counting}",
        Axis(counting, whole=True, from_zero=True, tight=True),
        Axis("utilisation", percent=True),
        [Line("busiest link", steps.made.astype(float), steps.peak)],
        level=Level("proven bound", result.bound) if result.bound else None,
    )


def _table(instance: Instance, found: Policies, steps: Rollout) -> Table:
    names, pairs = instance.network.nodes, steps.pairs[:MOST_ROWS]
    amounts = policies.pair_amounts(instance)[policies.rows_of(instance, pairs)]
    rows = [
        [
            f"{names[source]} → {names[target]}",
            " > ".join(names[node] for node in found.get((source, target), ())) or "none",
            figure(amount),
            as_utilisation(peak),
        ]
        for (source, target), amount, peak in zip(pairs, amounts, steps.peak[1:], strict=False)
    ]
    note = (
        "The last column is the busiest link once the changes down to that row are made."
        " policies.csv has every policy."
    )
    traffic = in_unit("traffic", instance.network.rate_unit)
    return Table(["Policy", "waypoints", traffic, "busiest link"], rows, note, text_columns=2)


def _policies(count: int) -> str:
    return "1 policy" if count == 1 else f"{count:,} policies"


def _changes(before: Policies, after: Policies) -> str:
    if not (changed := len(policies.changed(before, after))):
        return "The answer changes nothing"
    added, removed = len(after.keys() - before.keys()), len(before.keys() - after.keys())
    return (
        f"The answer adds {added:,}, alters {changed - added - removed:,} and removes {removed:,}"
    )
