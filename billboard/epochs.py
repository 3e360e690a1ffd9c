"""How changes reach a running board, and when it pauses for one.

A controlled run does not end by itself. Once an epoch is proven, or has spent its budget, the board
collects the agents' answers, hands them to the launcher, and rests. The launcher may order a
change at any moment, which takes effect as the next round starts, or it may order the end.

A run that stays pauses in the same way where it would end, until an injection gives it more to do.
"""

from collections import deque

from billboard.journal import Tally
from billboard.ledger import Ledger
from billboard.plan import Change
from billboard.updates import EpochResult


class Epochs:
    """The changes that a board has yet to make, and the decision to pause or to end."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._plan = ledger, ledger.plan
        self._ordered: deque[Change] = deque()
        self._may_end = self._plan.control is None and not self._plan.stays

    def order(self, change: Change | None) -> None:
        """Queue a change or, with None, let the run end where it would pause."""
        if change is None:
            self._may_end = True
        else:
            self._ordered.append(change)

    def next_change(self) -> Change | None:
        """Take the change that is due now, if there is one.

        Changes come between two rounds. An order may be repeated after a restart, so one that has
        been met is passed over.
        """
        if not (self._ledger.starts_round and self._ledger.state.rounds):
            return None
        while self._ordered:
            if (change := self._ordered.popleft()).epoch > self._ledger.turn.epoch:
                return change
        planned = self._ledger.planned_change
        is_ours = self._plan.control is None and planned and planned.round is None
        return planned if is_ours and self._ledger.is_proven else None

    def pauses(self, tally: Tally) -> bool:
        control, ledger = self._plan.control, self._ledger
        if self._plan.stays:
            return ledger.state.ending == "converged"
        if control and self._plan.clock.mode == "free":
            return ledger.is_proven
        if control is None or not ledger.starts_round or not ledger.is_answered:
            return False
        if ledger.planned_change and ledger.planned_change.round is not None:
            return False
        rounds, seconds = self._spent(tally)
        if control.rounds is None and control.seconds is None:
            return ledger.is_proven or rounds >= self._plan.clock.max_rounds
        most_rounds = min(control.rounds or rounds + 1, self._plan.clock.max_rounds)
        return rounds >= most_rounds or (control.seconds or seconds + 1) <= seconds

    def reason_to_end(self, tally: Tally) -> str | None:
        """Say why the run stops short, or "" if it has converged, or None if it goes on."""
        ledger, limit = self._ledger, self._plan.clock.max_rounds
        if ledger.state.ending == "quiet":
            return "the agents fell quiet unfinished"
        if self.pauses(tally):
            spent = f"its last epoch was not proven in {self._spent(tally)[0]:,} rounds"
            return None if not self._may_end else "" if ledger.is_proven else spent
        if self._plan.control is None and ledger.state.ending:
            return ""
        if self._plan.control and ledger.turn.role and not ledger.starts_round:
            return None  # resumed past its limit, it first ends the round, and can then pause
        earlier = ledger.start.round - 1 if self._plan.control else 0
        return f"it reached max_rounds = {limit}" if ledger.turn.round - earlier > limit else None

    def result(self, tally: Tally, answers: dict[int, bytes]) -> EpochResult:
        return EpochResult(self._ledger.state.best, *self._spent(tally), answers)

    def _spent(self, tally: Tally) -> tuple[int, float]:
        start = self._ledger.start
        return self._ledger.turn.round - start.round, tally.seconds - start.seconds
