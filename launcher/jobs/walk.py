"""Walking a journal: the one way in which the launcher learns what happened in a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from agent.loading import RefereeFailed, describe, new_ledger
from agent.mistakes import BadPost
from agent.runtime import Agent
from billboard import wire
from billboard.benches import Benches
from billboard.briefing import Briefing
from billboard.channels import Channels
from billboard.journal import Journal, Tally, UnreadableJournal
from billboard.plan import Plan
from billboard.reading import Letter
from billboard.state import Closing, Turn
from launcher.model.errors import InputError, RunError

REFEREE = -1  # in place of a seat


class Tick(NamedTuple):
    """One record of the journal, which the ledger has just entered."""

    turn: Turn  # that was open until then
    closing: Closing
    tally: Tally
    letters: list[Letter]  # that the agents sent as they redid their steps


class StepFailed(RunError):
    """A program raised an error, or made a bad post, as it redid a step."""

    def __init__(self, plan: Plan, seat: int, round: int, error: BaseException) -> None:
        self.seat, self.round, self.error = seat, round, error
        self.has_raised = not isinstance(error, BadPost | RefereeFailed)
        who = "the referee" if seat == REFEREE else plan.seats[seat]
        how = "raised" if self.has_raised else "failed:"
        super().__init__(f"round {round}: {who} {how} {describe(error)[0]}")


class JournalWalk:
    """A ledger that follows a journal, and the agents too if they are to redo their steps."""

    def __init__(self, plan: Plan, journal: Journal, with_agents: bool = False) -> None:
        self.plan, self._journal = plan, journal
        with self.blaming(REFEREE, 1):
            self.ledger = new_ledger(plan)
        self.agents = list(map(self.new_agent, range(len(plan.seats)))) if with_agents else []
        self.steps = 0  # that agents have redone
        self.tally = Tally()  # of the last record that it has entered

    @cached_property
    def channels(self) -> Channels:
        return Channels(self.plan)

    @cached_property
    def _briefing(self) -> Briefing:
        return Briefing(self.plan, self.channels)

    @cached_property
    def _benches(self) -> Benches:
        return Benches(self.plan)

    def form_totals(self, role: str | None) -> dict[str, bytes]:
        """Add up what the agents now post, in the order in which the run did."""
        retired = set(self.ledger.state.best.retired)
        posts = {seat: agent.posts for seat, agent in enumerate(self.agents) if seat not in retired}
        if self.plan.relays:
            return self._benches.form(self.channels, posts, role)
        return self.channels.form(posts, role)

    def ticks(self) -> Iterator[Tick]:
        """Enter each record that has not been walked yet. A run under way can be walked on."""
        ledger = self.ledger
        with _readable():
            for closing, tally in self._journal.new_records():
                turn, letters = ledger.turn, []
                for seat, ticks in sorted(ledger.steps_of(closing).items()) if self.agents else ():
                    letters += [letter for tick in ticks for letter in self.step(seat, tick)]
                with self.blaming(REFEREE, turn.round):
                    ledger.close(closing)
                if closing.totals is not None:
                    self._forget_steps()
                self.tally = tally
                yield Tick(turn, closing, tally, letters)

    def skip_to_end(self) -> None:
        """Go to the journal's end by way of its checkpoint, in place of `ticks`.

        The ledger then holds all that `new_agent` needs to rebuild an agent.
        """
        with _readable():
            self.tally = self._journal.recover(self.ledger)

    def agent(self, seat: int) -> Agent:
        """Return the agent that has redone a seat's steps, or else make one."""
        return self.agents[seat] if self.agents else self.new_agent(seat)

    def new_agent(self, seat: int) -> Agent:
        """Make an agent in the state that the ledger knows it in, as a restart would."""
        with self.blaming(seat, self.ledger.turn.round):
            return Agent(self._briefing.welcome(seat, self.ledger.history(seat)))

    def step(self, seat: int, tick: int) -> list[Letter]:
        """Have an agent take its step at a tick, and return the letters that it sends."""
        turn, agent = self.ledger.state.turns[tick], self.agents[seat]
        shown = wire.unpack(self._briefing.turn(seat, turn))
        try:
            agent.step(tick, shown, tick, self.ledger.kept(seat))
        except (Exception, SystemExit) as error:
            raise StepFailed(self.plan, seat, turn.round, error) from None
        self.steps += 1
        return agent.letters

    @contextmanager
    def blaming(self, seat: int, round: int) -> Iterator[None]:
        """Turn any error into a `StepFailed` of this seat."""
        try:
            yield
        except (Exception, SystemExit) as error:
            cause = error.__cause__ if isinstance(error, RefereeFailed) else None
            raise StepFailed(self.plan, seat, round, cause or error) from None

    def _forget_steps(self) -> None:
        """Drop the old turns, which only an agent that restarts would need."""
        for steps in self.ledger.state.steps:
            steps.clear()
        self.ledger.forget_old_turns()


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except UnreadableJournal as error:
        raise InputError(str(error)) from None
