"""The report of the failures: their ranking, a map of each, and the capacities that they need."""

from base64 import b64encode
from typing import Any

import numpy as np

from launcher.display.terminal import plain
from launcher.model.instance import Floats
from launcher.model.study import Study
from launcher.report.axes import Axis
from launcher.report.charts import Chart, Level, Line, draw_all
from launcher.report.network_map import IDLE, RAMP
from launcher.studies.stepwise.kind import Kind, shown
from launcher.studies.stepwise.page import WIDE, peak_map, peak_table

MOST_ROWS = 1000
MOST_MAPPED = 220_000  # failures × arcs, which keeps the page under 5 MB

NEEDED = (
    "With these capacities, every routing that the agents found would fit. Less may do, as the"
    " agents spare only the links that hold them back."
)


def sections(kind: Kind, study: Study) -> dict[str, Any]:
    """Return the values for the page's template."""
    picture, ranking = (
        peak_map(kind.job.instance.network, study),
        draw_all(_charts(kind, study), WIDE),
    )
    listed = study.model_copy(update={"steps": study.steps[:MOST_ROWS]})
    return {
        "picture": picture,
        "choices": picture and _choices(kind, listed, picture["order"]),
        "ranking": ranking,
        "failures": kind.overview(listed, MOST_ROWS),
        "unlisted": len(study.steps) - len(listed.steps),
        "needed": peak_table(kind, study, "capacity needed", NEEDED),
        "plots": ranking | ({"map": picture["svg"]} if picture else {}),
    }


def _charts(kind: Kind, study: Study) -> dict[str, Chart]:
    """Chart the failures, worst first.

    A failure that cuts off demand would look mild here, so only the others are drawn.
    """
    steps, is_use = [s for s in study.steps if not s.lost_demand], kind.is_about_utilisation(study)
    rank = np.arange(1.0, len(steps) + 1)
    fields = {"after the agents react": "objective"}
    fields |= {"before they react": "before", "shortest paths with ECMP": "ecmp"} if is_use else {}
    lines = [
        Line(name, rank, np.array([getattr(step, field) for step in steps], float))
        for name, field in fields.items()
    ]
    up = "busiest link" if is_use else kind.job.problem.objective_name
    chart = Chart(
        "The failures that cut off no demand",
        Axis("failures, worst first", whole=True, from_zero=True, tight=True),
        Axis(up, percent=is_use, from_zero=is_use),
        lines,
        level=Level("no failure", study.intact.objective) if study.intact else None,
    )
    return {"failures": chart}


def _choices(kind: Kind, study: Study, order: list[int]) -> dict[str, Any]:
    """Return what the map needs of the worst failures.

    All that is by arc is in the order of drawing.
    """
    network = kind.job.instance.network
    steps = study.steps[: MOST_MAPPED // len(network)]
    place, wanted = np.argsort(order), {0, *(step.step for step in steps)}
    records = {r.step.step: r for r in kind.store.records() if r.step.step in wanted}
    down = [place[arcs.astype(int)].tolist() for _, arcs in kind.store.entries()]

    def packed(load: Floats) -> str:
        return b64encode(load[order].astype("<f4").tobytes()).decode() if len(load) else ""

    return {
        "ramp": RAMP,
        "idle": IDLE,
        "unit": network.rate_unit,
        "arcs": [plain(network.name(arc).replace(" -> ", " → ")) for arc in order],
        "capacity": packed(np.nan_to_num(network.capacity, nan=np.inf, posinf=np.inf)),
        "intact": packed(records[0].load),
        "failures": [
            {
                "name": plain(step.label),
                "down": down[step.step],
                "after": packed(records[step.step].load),
                "before": packed(records[step.step].load_before),
                "lost": kind.amount(step.lost_demand) if step.lost_demand else "",
                "interrupted": kind.amount(step.interrupted) if step.interrupted else "",
                "busiest": {"after": shown(step.utilisation), "before": shown(step.before)},
            }
            for step in steps
        ],
    }
