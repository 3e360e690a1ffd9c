"""What the page shows: its fixed parts once, and then a frame for each round that it asks for.

Frames are drawn here, by the report's own map, charts and templates. A page asks for the next only
when it has shown the last, so a fast run or a slow connection skips rounds and never falls behind.
"""

import time
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from markupsafe import Markup

from launcher.display.formatting import as_bound, as_gap, as_utilisation, figure
from launcher.display.terminal import plain
from launcher.engines.rounds import round_of
from launcher.engines.supervisor import Incidents
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job, users_code
from launcher.model.errors import BillboardError, InputError
from launcher.problems.plug_in import objective_kind
from launcher.report import summary
from launcher.report.document import Badge, Conclusion, Document, Figure
from launcher.report.rendering import environment
from launcher.runs.failure import failure_of
from launcher.watch import happenings, plots
from launcher.watch.course import Course, Standing
from launcher.watch.live_map import LiveMap

READING_SECONDS = 0.2  # for one frame; a long journal is shown as it is read
PLOT_SECONDS, PACED_PLOT_SECONDS = 2.0, 0.5  # between two drawings of the plots
MOST_HAPPENINGS = 200
LEAST_GAP = 1e-5  # a smaller one is rounded up to it, to keep its figure short
SCRIPTS = "map.js", "watch.js"

State = Mapping[str, Any] | None  # what the launcher says of the run, if it is at work


class View:
    def __init__(self, run_dir: Path) -> None:
        self.folder = RunFolder.open(run_dir)
        if self.folder.is_of_study:
            raise InputError("this is a study, and only a single run can be watched", run_dir)
        self._course = Course(self.folder.journal().path)
        self._config_stamp: object = None
        self._plots, self._plots_stamp, self._plotted = Markup(), "", -float("inf")
        self._catch_up()

    def _catch_up(self) -> bool:
        """Read what is new in the folder, and say whether that was all."""
        # An injection rewrites the config before its round begins.
        if (stamp := _stamp_of(self.folder.config)) != self._config_stamp:
            self._job, self._config_stamp = _job_in(self.folder), stamp
            self._map = LiveMap(self._job)
            is_paced = bool(self._job.config.clock.pace_ms)  # and so has time to spare
            self._plot_seconds = PACED_PLOT_SECONDS if is_paced else PLOT_SECONDS
        return self._course.follow(READING_SECONDS)

    def page(self) -> tuple[str, str]:
        """Return the page, and the content security policy that lets only its own scripts run."""
        self._catch_up()
        job, latest = self._job, self._course.latest
        page = _render(
            "watch.html",
            subject=summary.subject(job.config, job.instance),
            map=self._map.draw(self._course, latest),
            run=_cast_of(job),
        )
        digests = (b64encode(sha256(_render(name).encode()).digest()).decode() for name in SCRIPTS)
        scripts = " ".join(f"'sha256-{digest}'" for digest in digests)
        policy = (
            f"default-src 'none'; script-src {scripts}; style-src 'unsafe-inline'; img-src data:;"
            " connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
        )
        return page, policy

    def frame(self, round: int | None, state: State, seen: str | None) -> dict[str, Any]:
        """Describe a round, or with None the present, unless the page has `seen` just that."""
        is_current, job, course = self._catch_up(), self._job, self._course
        standing = course.latest if round is None else course.at(round)
        folder, newest = self.folder, course.latest.tally.round
        files = map(_stamp_of, (folder.config, folder.incidents, folder.result))
        facts = str((round, course.latest.end, state, *files))
        is_still = round is not None or state is None or state["rests_at"] == course.latest.end
        is_plot_due = is_still or time.monotonic() >= self._plotted + self._plot_seconds
        plots_stamp = facts if is_plot_due else self._plots_stamp
        stamp = sha256((facts + plots_stamp).encode()).hexdigest()[:16]
        if stamp == seen:
            return {"stamp": stamp}
        incidents = Incidents(folder.incidents).all
        time_line = happenings.time_line(job, incidents, course.changes, newest)[-MOST_HAPPENINGS:]
        if plots_stamp != self._plots_stamp:
            self._plots = plots.draw(job, course, time_line, round and standing.tally.round)
            self._plots_stamp, self._plotted = plots_stamp, time.monotonic()
        if round is None and state:
            of_processes = state["troubles"]
        else:
            of_processes = happenings.troubles_in_round(incidents, round or newest + 1)
        parts: Any = _template("watch_parts.html").module
        markup = {
            "opening": parts.opening(self._opening(standing, round, state)),
            "plots": self._plots,
            "time-line": parts.time_line(time_line, newest, state is not None),
        }
        if colours := self._map.paint(course, standing):
            markup["live-key"] = parts.key(colours.pop("key"))
        return {
            "stamp": stamp,
            "round": standing.tally.round,
            "newest": newest,
            "behind": not is_current,
            "running": state is not None,
            "troubles": happenings.troubles(job, standing, of_processes),
            "moved": state.get("moved", {}) if state else {},
            "map": colours,
            "parts": {name: str(part) for name, part in markup.items()},
        }

    def _opening(self, standing: Standing, round: int | None, state: State) -> Document:
        job, now = self._job, round_of(standing.tally)
        figures, headline = [Figure(f"{now.round:,}", "round")], "The agents have no answer yet."
        if now.objective is not None:
            is_use = objective_kind(job.problem) == "utilisation"
            objective = as_utilisation(now.objective) if is_use else figure(now.objective)
            figures.append(Figure(objective, job.problem.objective_name))
            if now.bound is not None:
                figures.append(Figure(as_bound(now.bound, now.objective, is_use), "bound"))
            if now.gap is not None:
                figures.append(Figure(as_gap(now.gap and max(now.gap, LEAST_GAP)), "gap"))
            with users_code(job.config):
                words = job.problem.in_words(now.objective, now.bound)
            headline = f"{words[:1].upper()}{words[1:]}."
        badge, remark = self._phase(round, state)
        conclusion = Conclusion([headline], remarks=[remark], badge=badge)
        return Document(summary.subject(job.config, job.instance), conclusion, figures)

    def _phase(self, round: int | None, state: State) -> tuple[Badge, str]:
        if round is not None:
            return Badge("Looking back"), "This is how the run stood at the end of that round."
        if state is None and (failure := failure_of(self.folder)):
            return Badge("Failed", "bad"), f"The run failed: {failure}"
        if state is None and self.folder.result.exists():
            return Badge("Ended"), "The run has ended, and its report.html has the checked answer."
        if not self._course.latest.end:
            return Badge("Starting"), "No round has been played yet."
        if state is None:
            return Badge("Not running", "warning"), "No launcher on this machine is at work on it."
        if state["rests_at"] == self._course.latest.end:  # its word may be older than the journal
            return Badge("Resting", "good"), "It has met its target, and waits for an injection."
        return Badge("Running"), "The answer is checked when the run ends."


def _job_in(folder: RunFolder) -> Job:
    try:
        return Job.reopen(folder)
    except BillboardError:  # its cluster may be out of reach from here
        return Job.to_read(folder)


def _stamp_of(path: Path) -> tuple[int, ...] | None:
    try:
        found = path.stat()
    except FileNotFoundError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns


def _cast_of(job: Job) -> dict[str, Any]:
    """List for the script all that can be clicked, and say what the problem allows."""
    plan, network = job.plan, job.instance.network
    places = {agents.role: agents.at for agents in job.deal.agents}
    processes = []
    for process, host in enumerate(job.placement):
        seats = [plan.seats[seat] for seat in plan.seats_of(process)]
        first, at = seats[0], places[seats[0].role]
        is_alone = len(seats) == len(first.members) == 1
        processes.append(
            {
                "name": job.title(process),
                "text": plain(", ".join(map(str, seats))),
                "target": f"{first.role}/{first.members[0]}",
                "host": host,
                "node": int(at[first.members[0]]) if is_alone and at is not None else None,
                "crashes": is_alone and plan.role(first.role).on_crash != "refuse",
            }
        )
    return {
        "nodes": network.nodes,
        "tail": network.tail.tolist(),
        "head": network.head.tolist(),
        "processes": processes,
        "relays": plan.relays,
        "events": job.problem.follows_events(job.config),
        "letters": any(box.best_effort for box in plan.mailboxes),
        "can_end": job.config.live is None,
    }


def _template(name: str) -> Any:
    return environment(Path(__file__).with_name("templates")).get_template(name)


def _render(name: str, **values: Any) -> str:
    return _template(name).render(values)
