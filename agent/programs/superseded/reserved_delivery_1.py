"""Revision 1 of reserved delivery: the routers found no paths, and raised no bound."""

from typing import Any

from agent.program import Verdict
from agent.programs.reserved_delivery import programs, referee


class Routers(programs.Routers):
    def _report(self) -> None:
        """Report the arcs' rates.

        The answer holds (arc, tag, rate)s in place of the paths.
        """
        super()._report()
        rates: Any = [(arc.id, *entry) for arc in self._used_arcs() for entry in arc.rates.items()]
        self.reported = self.reported._replace(routes=rates)


class Conductor(referee.Conductor):
    def _report(self) -> Verdict:
        return self._give("report")

    def _finish(self) -> Verdict:
        return Verdict(done=True)
