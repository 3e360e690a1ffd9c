"""The board against hand-made frames: what it totals, shows and refuses."""

import logging

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from billboard import codec, wire
from billboard.board import RUNNING, Board
from billboard.ledger import Ledger
from billboard.plan import Mailbox, Plan, Role, Seat, Total
from billboard.reading import Verdict


@pytest.fixture(autouse=True)
def _log_everything(caplog):
    caplog.set_level(logging.INFO, "billboard")


class Watcher:
    def review(self, board, role):
        self.seen = board
        return Verdict()


def seat(role, index, process, **keys):
    rows = {name: np.array(value, np.int32) for name, value in keys.items()}
    return Seat(f"{role}/{index}", role, process, np.array([index]), b"", rows)


class Table:
    """Three writers and two readers, each of which may read only its own row."""

    def __init__(self):
        plan = Plan(
            roles=[Role("writer", "", b""), Role("reader", "", b"")],
            seats=[
                seat("writer", 0, 0),
                seat("writer", 1, 1),
                seat("writer", 2, 2, sum=[1]),
                seat("reader", 0, 3, sum=[0]),
                seat("reader", 1, 4, sum=[1]),
            ],
            totals=[
                Total("sum", "writer", ("reader",), size=2),
                Total("least", "writer", combine="min"),
                Total("reply", "reader", ("writer",)),
            ],
            mailboxes=[Mailbox("note", "writer", "reader", neighbours=[[0], [0, 1], []])],
            referee=Role("referee", "", b""),
        )
        self.watcher = Watcher()
        self.board = Board(Ledger(plan, self.watcher), None, 0.0)
        for process in range(5):
            self.board.connect(process, 0.0)
        for process, (_, *header, _) in self.calls().items():
            self.board.receive(process, wire.encode((wire.READY, *header, {})), 0.0)
        self.open = self.calls()

    def calls(self, now=0.0):
        self.board.advance(now)
        return {process: wire.decode(frame) for process, frame in self.board.take_frames()}

    def post(self, writer, posts=None, letters=(), sender=None):
        _, *header, _ = self.open[writer]
        frame = wire.encode((wire.POST, *header, ([header[2]], posts or {}, letters, None)))
        self.board.receive(writer if sender is None else sender, frame, 0.0)


def rows(keys, values):
    return np.array(keys, "<i4").tobytes(), np.array(values, "<f8").tobytes()


@given(st.permutations(range(3)))
def test_totals_are_formed_in_seat_order_whatever_the_arrival_order(arrival):
    table, values = Table(), [1e16, 1.0, -1e16]
    for writer in arrival:
        table.post(writer, {"sum": rows([1], [values[writer]]), "least": rows([0], [writer + 5])})
    table.calls()
    assert table.watcher.seen["sum"].tolist() == [0, (1e16 + 1.0) - 1e16]
    assert table.watcher.seen["least"].tolist() == [5]


def test_a_reader_is_shown_only_its_own_rows_and_letters():
    table = Table()
    table.post(0, {"sum": rows([0, 1], [3, 4]), "least": rows([0], [9])}, [("note", 0, 0, "hi")])
    table.post(1)
    table.post(2)
    shown = {process: call[5][3][3:5] for process, call in table.calls().items()}
    assert shown == {
        3: ({"sum": rows([], [3])[1]}, (("note", 0, 0, "hi"),)),
        4: ({"sum": rows([], [4])[1]}, ()),
    }


def test_only_the_silent_are_called_again_and_a_duplicate_counts_once():
    table = Table()
    for _ in range(2):
        table.post(0, {"sum": rows([0], [3])})
    table.post(1)
    again = table.calls(now=20.0)
    assert {process: call[4] for process, call in again.items()} == {2: 1}
    table.post(2)
    table.calls(now=20.0)
    assert table.watcher.seen["sum"].tolist() == [3, 0]


def test_a_sound_connection_gets_a_call_again_only_when_it_has_broken():
    table = Table()
    table.post(0)
    assert table.calls(now=10.0) == {}
    for process in (0, 1):
        table.board.reconnect(process, 10.0)
    assert set(table.calls(now=10.0)) == {1}


def test_the_board_names_those_it_has_awaited_for_a_second():
    table = Table()
    table.post(1)
    assert table.board.status(0.9).awaited == []
    status = table.board.status(1.5)
    assert (status.awaited, status.waited, status.ready) == ([0, 2], 1.5, 5)


@pytest.mark.parametrize(
    ("writer", "post", "complaint"),
    [
        (0, {"posts": {"sum": rows([0], [np.nan])}}, "not finite"),
        (0, {"posts": {"sum": rows([0], [np.inf])}}, "not finite"),
        (0, {"posts": {"sum": rows([0] * 9999, [1] * 9999)}}, "oversized"),
        (0, {"posts": {"sum": rows([0], [1, 2])}}, "wrong number"),
        (0, {"posts": {"sum": rows([2], [1])}}, "those rows"),
        (0, {"posts": {"sum": rows([-1], [1])}}, "those rows"),
        (2, {"posts": {"sum": rows([0], [1])}}, "those rows"),
        (0, {"posts": {"reply": rows([0], [1])}}, "may not write to 'reply'"),
        (0, {"posts": {"sum": 7}}, "malformed"),
        (0, {"posts": {"sum": (None, None)}}, "malformed"),
        (0, {"posts": {"sum": (None, "sixteen letters.")}}, "malformed"),
        (0, {"letters": [("note", 0, 1, "")]}, "no neighbour"),
        (0, {"letters": [("note", 1, 0, "")]}, "may not write as writer/1"),
        (0, {"letters": [("note", 0, 0, [{"x": np.inf}])]}, "not finite"),
        (0, {"sender": 1}, "not its own"),
    ],
)
def test_a_bad_post_is_refused_and_logged_and_the_board_lives_on(writer, post, complaint, caplog):
    table = Table()
    table.post(writer, **post)
    assert complaint in caplog.text
    for honest in range(3):
        table.post(honest, {"sum": rows([1], [1])})
    table.calls()
    assert table.watcher.seen["sum"].tolist() == [0, 3]


def test_a_good_post_does_not_vouch_for_the_next(caplog):
    table = Table()
    for writer in range(3):
        table.post(writer, {"sum": rows([1], [1])})
    table.open = table.calls()
    table.post(3)
    table.post(4)
    table.open = table.calls()
    table.post(0, {"sum": rows([1], [np.nan])})
    table.post(2, {"sum": rows([0], [1])})
    assert "not finite" in caplog.text
    assert "those rows" in caplog.text


PLAIN = st.recursive(
    st.none() | st.integers(-3, 6) | st.floats() | st.binary(max_size=16) | st.just("sum"),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.just("sum"), inner),
)


@given(st.binary(max_size=40), st.integers(0, 6), PLAIN)
def test_no_frame_can_bring_the_board_down(noise, kind, body):
    table = Table()
    table.board.receive(0, noise, 0.0)
    table.board.receive(0, wire.encode((kind, *table.open[0][1:5], body)), 0.0)
    for honest in range(3):
        table.post(honest)
    assert set(table.calls()) >= {3, 4}
    assert table.board.phase == RUNNING


def test_another_wire_version_is_refused(monkeypatch):
    frame = wire.encode((wire.POST, 0, 0, 0, 0, None))
    monkeypatch.setattr(wire, "VERSION", 2)
    with pytest.raises(wire.Refused, match="wire format 1, not 2"):
        wire.decode(frame)


def test_the_codec_brings_state_back_exactly():
    state = {3: (np.float64(0.1), {1, 2}), "a": [np.arange(6).reshape(2, 3)], "t": Total("x", "y")}
    back = codec.unpack(codec.pack(state))
    assert repr(back) == repr(state)
    with pytest.raises(TypeError):
        codec.pack(print)
