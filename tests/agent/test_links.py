"""An agent's two kinds of connection, against real ZeroMQ sockets that the tests own."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq

from agent import uplink
from agent.local_link import LocalLink
from agent.system import private_folder, remove_endpoint
from tests.helpers import PATH
from tests.processes import wait_for


@pytest.fixture
def context():
    context = zmq.Context()
    yield context
    context.destroy(linger=0)


@pytest.fixture
def endpoint():
    yield (endpoint := f"ipc://{private_folder()}/test")
    remove_endpoint(endpoint)


def router(context, endpoint, **options):
    socket = context.socket(zmq.ROUTER)
    for name, value in ({"linger": 0, "rcvtimeo": 60_000} | options).items():
        setattr(socket, name, value)
    socket.bind(endpoint)
    return socket


def test_frames_of_any_size_pass_whole_and_in_order(context, endpoint):
    socket, link = router(context, endpoint), LocalLink(endpoint, "7:0:x")
    assert socket.recv_multipart() == [b"7:0:x", b""]
    frames = [bytes([size % 251]) * size for size in (1, 255, 256, 2**15 - 9, 2**15, 3_000_000, 2)]
    assert not link.has_more()
    for frame in frames:
        socket.send_multipart([b"7:0:x", frame])
    wait_for(link.has_more)
    for frame in frames:
        link.send(link.receive())
        assert socket.recv_multipart() == [b"7:0:x", frame]
    assert not link.has_more()


def test_it_waits_for_a_listener_and_greets_the_next_one_too(endpoint):
    def listen_twice():
        for word in (b"first", b"second"):
            with zmq.Context() as context, router(context, endpoint) as socket:
                name, _ = socket.recv_multipart()
                socket.send_multipart([name, word])
                assert socket.recv_multipart() == [name, b"heard"]

    with ThreadPoolExecutor() as threads:
        listening, link = threads.submit(listen_twice), LocalLink(endpoint, "7:0:x")
        for word in (b"first", b"second"):
            assert link.receive() == word
            link.send(b"heard")
        listening.result()


def test_a_peer_that_only_stops_reading_loses_no_message(context, monkeypatch):
    monkeypatch.setattr(uplink, "IDLE_SECONDS", 1)
    monkeypatch.setattr(uplink, "SILENT_SECONDS", 2)
    socket = router(context, "tcp://127.0.0.1:*", rcvhwm=1, rcvbuf=4096)
    ticket = {"endpoint": socket.last_endpoint.decode(), "identity": "0:0:x", "keys": None}
    link, frames = uplink.Uplink(ticket, context), [bytes([n]) * 1_000_000 for n in range(4)]
    assert link.socket.poll(60_000, zmq.POLLOUT)
    for frame in frames:
        link.send(frame)
    time.sleep(3.5)  # the pause itself, which outlasts the patience with a full window
    assert link.check()
    assert [socket.recv_multipart()[1] for _ in range(5)] == [b"", *frames]


CUT_OFF = """
import subprocess, time, zmq
from agent import uplink
uplink.IDLE_SECONDS, uplink.SILENT_SECONDS = 1, 2
subprocess.run("ip link set lo up".split(), check=True)
context = zmq.Context()
board = context.socket(zmq.ROUTER)
board.bind("tcp://127.0.0.1:*")
ticket = {"endpoint": board.last_endpoint.decode(), "identity": "0:0:x", "keys": None}
link = uplink.Uplink(ticket, context)
link.socket.poll(60_000, zmq.POLLOUT)
rules = "table inet cut { chain in { type filter hook input priority 0; policy drop; }; }"
subprocess.run(["nft", rules], check=True)
link.send(b"into the void")
while link.socket.poll(0, zmq.POLLOUT):
    link.check()
    time.sleep(0.05)
context.destroy(linger=0)
"""


def test_a_connection_that_is_cut_off_with_data_on_its_way_is_dropped(namespaces):
    command = ["unshare", "--map-root-user", "--net", sys.executable, "-c", CUT_OFF]
    assert subprocess.run(command, env=os.environ | {"PATH": PATH}, timeout=60).returncode == 0
