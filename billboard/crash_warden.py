"""The board's part in crashes: it decides who is down, journals that, and tells the launcher."""

from billboard.fault_model import FaultModel
from billboard.ledger import Ledger
from billboard.recorder import Recorder
from billboard.updates import Crashed


class CrashWarden:
    def __init__(self, ledger: Ledger, recorder: Recorder, fault_model: FaultModel) -> None:
        self._ledger, self._recorder, self._fault_model = ledger, recorder, fault_model
        self._told: set[int] | None = None  # the seats whose processes it last said are to die

    def follow(self, now: float) -> list[Crashed]:
        """Let agents crash and come back between two rounds, and return the news of that."""
        ledger, crashes, news = self._ledger, self._ledger.state.crashes, self._news()
        if ledger.starts_round or ledger.turn.role is None:
            down = crashes.next_down(self._fault_model.crashed(ledger.turn.round, now))
            if down != crashes.down:
                self._recorder.record_down(down)
                news += self._news()
        return news

    def _news(self) -> list[Crashed]:
        """Say whose processes are to be dead, if that has changed.

        A process may die only once the journal has its agent's first empty step.
        """
        crashes = self._ledger.state.crashes
        dead = set(crashes.down) - crashes.unsettled.keys()
        if not crashes.since or dead == self._told:
            return []
        self._told = dead
        since = {seat: crashes.since[seat] for seat in sorted(dead)}
        return [Crashed(since, self._ledger.turn.round)]
