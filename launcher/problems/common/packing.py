"""What benefit flow, flow control and positive LPs share: all are max b·x with Ax ≤ c."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agent.programs.positive_lp import fast
from billboard.plan import Mailbox, Total
from launcher.display.formatting import amount, figure
from launcher.model.errors import InputError, Rejected
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Indices, Instance
from launcher.model.result import Answer, Link, Result
from launcher.model.settings import Config, LinearOptions
from launcher.model.utilisation import utilisation
from launcher.problems.common import checks, flow
from launcher.problems.interface import Agents, Deal, options_of


@dataclass(frozen=True)
class Packing:
    benefit: Floats
    capacity: Floats
    row: Indices  # the positive entries of A, by column
    column: Indices
    value: Floats
    cap: Floats  # on each x; infinite for none

    def reach(self) -> Floats:
        """Return the most that each column could take alone.

        A column in no row can gain nothing.
        """
        most = self.cap.copy()
        np.minimum.at(most, self.column, self.capacity[self.row] / self.value)
        return np.where(np.isinf(most), 0.0, most)

    def loads(self, rate: Floats) -> Floats:
        used = self.value * rate[self.column]
        return np.bincount(self.row, used, len(self.capacity)).astype(float)

    def costs(self, price: Floats) -> Floats:
        paid = self.value * price[self.row]
        return np.bincount(self.column, paid, len(self.benefit)).astype(float)

    def by_column(self) -> dict[str, list[Any]]:
        """Return each column's rows and values."""
        return _grouped(self.column, len(self.benefit), self.row, self.value)

    def by_row(self) -> dict[str, list[Any]]:
        return _grouped(self.row, len(self.capacity), self.column, self.value)

    def fitted(self, rate: Floats) -> Floats:
        """Return the rates over one common factor, which is 1 unless late agents have overloaded a
        row."""
        return rate / utilisation(self.loads(rate), self.capacity).max(initial=1)

    def limited(self) -> "Packing":
        """Return the packing without the entries in rows of infinite capacity, which get a capacity
        of 1."""
        kept = np.isfinite(self.capacity)[self.row]
        entries = self.row[kept], self.column[kept], self.value[kept]
        return Packing(self.benefit, np.nan_to_num(self.capacity, posinf=1), *entries, self.cap)

    def with_caps_as_rows(self) -> "Packing":
        capped = np.flatnonzero(np.isfinite(self.cap))
        return Packing(
            self.benefit,
            np.r_[self.capacity, self.cap[capped]],
            np.r_[self.row, len(self.capacity) + np.arange(len(capped))],
            np.r_[self.column, capped],
            np.r_[self.value, np.ones(len(capped))],
            np.full(len(self.cap), np.inf),
        )

    def optimum(self) -> float:
        from scipy.sparse import coo_array

        from launcher.problems.common.highs import packing_lp, solve

        lp = self.limited().with_caps_as_rows()
        matrix = coo_array((lp.value, (lp.row, lp.column)), (len(lp.capacity), len(lp.benefit)))
        return solve(packing_lp(lp.benefit, matrix, lp.capacity))


def _grouped(key: Indices, count: int, other: Indices, value: Floats) -> dict[str, list[Any]]:
    order = np.argsort(key, kind="stable")
    cuts = np.searchsorted(key[order], np.arange(count + 1)).tolist()
    lists = {"rows": other[order].tolist(), "values": value[order].tolist()}
    return {
        name: [items[cuts[i] : cuts[i + 1]] for i in range(count)] for name, items in lists.items()
    }


class Roles(NamedTuple):
    """Who plays the rows and the columns."""

    rows: str
    columns: str
    rows_at: Indices | None = None
    columns_at: Indices | None = None
    rows_to: Indices | None = None
    columns_to: Indices | None = None


def fast_columns(packing: Packing, roles: Roles) -> Agents:
    """Make the fast method's agent for each column, which sees only its own rows."""
    entries, unhindered = (
        packing.by_column(),
        packing.costs(np.isfinite(packing.capacity) * 1.0) == 0,
    )
    return Agents(
        roles.columns,
        fast.Column,
        len(packing.benefit),
        own=entries
        | {"benefit": packing.benefit, "cap": packing.reach(), "unhindered": unhindered},
        rows={"offer": entries["rows"], "use": entries["rows"]},
        at=roles.columns_at,
        to=roles.columns_to,
        expendable=roles.columns_at is not None,
    )


def fast_deal(
    columns: Agents, capacity: Floats, importance: Floats, roles: Roles, config: Config
) -> Deal:
    """Add the rows, the channels and the referee to the fast method's columns.

    `importance` sums to 1: each row's part of the optimum, as far as can be guessed.
    """
    rows = Agents(
        roles.rows,
        fast.Row,
        len(capacity),
        own={"capacity": capacity, "importance": importance},
        rows={"offer": "own", "use": "own"},
        at=roles.rows_at,
        to=roles.rows_to,
    )
    channels: list[Total | Mailbox] = [
        Total("offer", roles.rows, (roles.columns,), len(capacity), fast.OFFER_WIDTH),
        Total("use", roles.columns, (roles.rows,), len(capacity), fast.USE_WIDTH),
        Total("sums", roles.columns, width=2),
        Total("least", roles.columns, width=2, combine="min"),
    ]
    capacity = np.minimum(capacity, fast.UNLIMITED)
    view = {"rows": roles.rows, "capacity": capacity, "gap": options_of(config, LinearOptions).gap}
    return Deal([rows, columns], channels, fast.Bounds, view)


def caps_of(instance: Instance) -> Floats:
    """Return each commodity's cap, which is infinite if it states no amount."""
    return np.where(np.isnan(instance.demands.amount), np.inf, instance.demands.amount)


def worthwhile(instance: Instance) -> Floats:
    """Return the caps, with 0 for the commodities that have nothing to gain."""
    return np.where(instance.demands.benefit > 0, caps_of(instance), 0.0)


def require_an_optimum(instance: Instance, cheapest: Callable[[Floats], Floats]) -> None:
    """Refuse an instance whose benefit is always zero, or has no end.

    `cheapest` gives each commodity's distance, from the arcs' lengths.
    """
    if not instance.demands.benefit.any():
        raise InputError("every benefit is zero", instance.demands.file)
    if not (limited := np.isfinite(instance.network.capacity)).all():
        endless = np.isinf(worthwhile(instance)) & (cheapest(limited * 1.0) == 0)
        if (row := checks.first(endless)) is not None:
            cause = "has no amount and a path of unlimited links, so its benefit has no end"
            raise instance.demand_error(row, cause)


def by_capacity(capacity: Floats) -> Floats:
    """Guess each row's importance for `fast_deal` from its capacity."""
    finite = flow.finite_capacity(capacity)
    return finite / (finite.sum() or 1)


def prices(instance: Instance, result: Result) -> Floats:
    """Return a result's prices, with none on the links that have no limit."""
    return np.where(np.isinf(instance.network.capacity), 0.0, checks.prices(result))


def proven_bound(
    capacity: Floats, price: Floats, benefit: Floats, reach: Floats, cost: Floats
) -> float:
    """Bound the benefit by any prices.

    A feasible answer pays at most Σ capacity × price, and keeps at most the rest as profit.
    """
    able = reach > 0
    profit = reach[able] @ np.maximum(0, benefit - cost)[able]
    return float(flow.finite_capacity(capacity) @ price + profit)


def fitted(instance: Instance, flows: Flows, capacity: Floats) -> Flows:
    """Return the flows over one common factor, the least with which they keep to capacities and
    caps."""
    links = utilisation(flows.loads(len(instance.network)), capacity)
    caps = utilisation(flows.totals(), caps_of(instance))
    return flows.with_rates(flows.rate / max(links.max(initial=1), caps.max(initial=1)))


def flow_answer(
    instance: Instance, flows: Flows, bound: float | None, price: Floats | None
) -> Answer:
    """Make the answer of some flows that fit, with their benefit as its objective."""
    network = instance.network
    value = float((instance.demands.benefit * flows.totals()).sum())
    links = Link.each_of(network, flows.loads(len(network)), price)
    bound = None if bound is None else max(bound, value)
    return Answer(objective=value, bound=bound, links=links, flows=flows)


def check_flows(instance: Instance, result: Result) -> None:
    """Check that the flows keep to the capacities and caps, with the stated benefit."""
    network, slack = instance.network, 1 + checks.TOLERANCE
    load, routed = result.flows.loads(len(network)), result.flows.totals()
    if (arc := checks.first(load > network.capacity * slack)) is not None:
        raise Rejected(f"link {network.name(arc)} is overloaded")
    if (row := checks.first(routed > caps_of(instance) * slack)) is not None:
        raise Rejected(f"{instance.demand_name(row)} gets more than its demand")
    checks.require_equal(
        "the objective", result.objective, float(instance.demands.benefit @ routed)
    )
    checks.check_links(instance, result, load)


def flow_summary(instance: Instance, result: Result, who: str) -> list[str]:
    """Say how much is carried and for what benefit, and how much is turned away."""
    routed, caps, unit = result.flows.totals(), caps_of(instance), instance.network.rate_unit
    served = f"{np.count_nonzero(routed):,} of {len(routed):,} {who}"
    lines = [
        f"{served} carry {amount(routed.sum(), unit)} in all, for a benefit of"
        f" {figure(result.objective)}."
    ]
    is_asking = np.isfinite(caps) & (caps > 0)
    if is_asking.any():
        asked, got = caps[is_asking], routed[is_asking]
        refused = max(0.0, asked.sum() - got.sum())
        met = np.count_nonzero(got >= 0.99 * asked)
        lines.append(
            f"{refused / asked.sum():.1%} of the demand is turned away; {met:,} of {len(asked):,}"
            " demands get at least 99% of what they ask."
        )
    return lines
