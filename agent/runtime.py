"""What connects programs to a board: calls go in and replies come out, with no I/O."""

import logging
import struct
import zlib
from collections.abc import Mapping
from typing import Any

from numpy import asarray

from agent.loading import describe, load
from agent.mistakes import BadPost
from agent.program import Program, Sparse
from agent.seated import Seated
from billboard import codec, wire
from billboard.channels import Posts
from billboard.reading import KEY, NUMBER, WAKE_UP, FreeReading, Letter, Reading, listed

log = logging.getLogger("billboard")

MOST_COMPRESSED_BYTES = 1 << 20  # a larger answer would take seconds
_pack_number = struct.Struct("<d").pack  # far quicker than numpy for just one


class Agent:
    """A program in its seat, brought up to date from a welcome."""

    def __init__(self, welcome: Mapping[str, Any]) -> None:
        self._shapes, self._mailboxes = welcome["shapes"], welcome["mailboxes"]
        self._seat, self._reading = welcome["seat"], FreeReading if welcome["free"] else Reading
        self.is_watched = welcome["watched"]
        self._seated = Seated(load(welcome["program"]), welcome["views"])
        self.program: Program = self._seated.program
        self.tick, self.epoch = wire.NO_TICK, 0
        self.posts: Posts = {}
        self._origin: Posts | None = None  # the posts that a rewind restores
        self.letters: list[Letter] = []
        # Its answers at the kept tick, and at every tick that the board may yet decide to keep.
        self.answers: dict[int, Any] = {}
        self._can_snapshot, self._is_down = True, False
        if welcome["snapshot"] is not None:
            own, saved = codec.unpack(welcome["snapshot"])
            self.tick, self.epoch, self.posts, self._origin, self.answers = own
            self._seated.restore(saved)
        for tick, turn in welcome["steps"]:
            self.step(tick, wire.unpack(turn), min(tick, welcome["standing"]), welcome["kept"])

    def step(self, tick: int, turn: Any, standing: int, kept: int) -> None:
        round, epoch, notice, totals, letters, change, is_down = turn
        if self._is_down and not is_down:
            self._seated.restart()
            self.program = self._seated.program
        self._is_down = is_down
        if is_down:
            self._sit_out(tick, epoch, change)
            return
        if epoch != self.epoch:
            self.epoch = epoch
            self._change(*change)
        for old in tuple(self.answers):
            if old < standing and old != kept:
                del self.answers[old]
        board = self._reading(round, notice, totals, self._shapes, letters)
        posts = self.program.step(board)
        self.tick, self.letters, name = tick, [], None
        try:
            for name, post in posts.items():
                if type(post) is float:
                    self.posts[name] = None, _pack_number(post)
                elif type(post) is Sparse:
                    keys, values = asarray(post[0], KEY), asarray(post[1], NUMBER)
                    self.posts[name] = keys.tobytes(), values.tobytes()
                elif name in self._mailboxes:
                    self.letters += [(name, sender, to, content) for sender, to, content in post]
                else:
                    self.posts[name] = None, asarray(post, NUMBER).tobytes()
        except (AttributeError, TypeError, ValueError) as error:
            raise self.bad_post(self._expected(name, posts, error)) from error
        if board._wake_ms is not None:
            self.letters.append((WAKE_UP, self._seat, self._seat, board._wake_ms))
        self.answers[tick] = self.program.answer()

    def _sit_out(self, tick: int, epoch: int, change: Any) -> None:
        """Take a step while it has crashed: it posts nothing, and its program hears of nothing."""
        if epoch != self.epoch:
            self.epoch, self._seated.revisions = epoch, change[0]
        self.tick, self.posts, self.letters = tick, {}, []

    def _expected(self, name: str | None, posts: Any, error: Exception) -> str:
        if name is None:
            return f"step must return a dict of posts by channel, not {type(posts).__name__}"
        if name in self._mailboxes:
            return f"its post to {name!r} must be a list of (sender, recipient, content): {error}"
        return (
            f"its post to {name!r} must be an array of numbers, as that is none of its mailboxes"
            f" ({listed(self._mailboxes)}): {error}"
        )

    def bad_post(self, cause: str) -> BadPost:
        return BadPost(cause, type(self.program).step)

    def unsendable(self, error: Exception) -> BadPost:
        allowed = "numbers, text, tuples, lists, dicts and arrays"
        return self.bad_post(f"a letter may hold only {allowed}: {error}")

    def _change(self, revisions: tuple[bytes, ...], rewinds: bool) -> None:
        self._seated.change(revisions, rewinds)
        if rewinds:
            self._origin = self.posts if self._origin is None else self._origin
            self.posts = dict(self._origin)

    def snapshot(self) -> bytes | None:
        if self._can_snapshot:
            own = [self.tick, self.epoch, self.posts, self._origin, self.answers]
            try:
                return codec.pack([own, self._seated.save()])
            except TypeError as error:
                self._can_snapshot = False
                log.info("no snapshots, so a restart will redo every step: %s", error)
        return None

    def answer(self, kept: int) -> Any:
        return None if kept == wire.NO_TICK else self.answers[kept]


class Worker:
    """The agents of one process: one for each role that it has a share of."""

    def __init__(self) -> None:
        self.under_deadline = False  # the board does not wait, so only its newest call matters
        self._agents: dict[int, Agent] = {}
        self._sessions: dict[int, int] = {}
        self._failures: dict[int, tuple[str, str]] = {}

    def handle(self, frame: bytes) -> bytes | None:
        try:
            return self.reply(wire.decode(frame))
        except wire.Damaged:
            return None

    def reply(self, call: wire.Message) -> bytes | None:
        kind, seat, session, tick, attempt, body = call
        known = self._sessions.get(seat, -1)
        if session != known and (kind != wire.WELCOME or session < known):
            return None
        if seat not in self._failures:
            try:
                if session != known:
                    self._sessions[seat], self.under_deadline = session, body["under_deadline"]
                    self._agents[seat] = Agent(body)
                content = _act(self._agents[seat], kind, tick, body)
                if content is None:
                    return None
                try:
                    return wire.encode((kind + 1, seat, session, tick, attempt, content))
                except (AttributeError, OverflowError) as error:
                    raise self._agents[seat].unsendable(error) from error
            except (Exception, SystemExit) as error:
                self._failures[seat] = describe(error)
        return wire.encode((wire.FAILED, seat, session, tick, attempt, self._failures[seat]))


def _act(agent: Agent, kind: int, tick: int, body: Any) -> Any:
    """Return the body of the reply to a call, or None if a later call has overtaken it."""
    if kind == wire.STEP:
        standing, kept, wants_snapshot, turn = body
        if tick < agent.tick:
            return None
        if tick > agent.tick:
            agent.step(tick, turn, standing, kept)
        snapshot = agent.snapshot() if wants_snapshot else None
        post = tuple(agent.answers), agent.posts, agent.letters, snapshot
        return (*post, (agent.epoch, _packed(agent.answer(tick)))) if agent.is_watched else post
    if kind == wire.WELCOME:
        return agent.posts
    if kind == wire.FINISH:
        is_held = tick in agent.answers or tick == wire.NO_TICK
        return _packed(agent.answer(tick)) if is_held else None
    raise agent.bad_post(f"the billboard refused its post: {body}")


def _packed(answer: Any) -> bytes:
    packed = codec.pack(answer)  # paths repeat themselves
    return zlib.compress(packed, 1 if len(packed) <= MOST_COMPRESSED_BYTES else 0)


def unpack_answer(packed: bytes) -> Any:
    """Bring back an answer as an agent has sent it."""
    return codec.unpack(zlib.decompress(packed))
