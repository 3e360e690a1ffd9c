"""The messaging floor: a lock-step loop over ZeroMQ in which nobody computes anything.

Each round one process sends a packed vector to every agent process, and gets a number back.
"""

import gc
import json
import os
import signal
import sys
import tempfile
import time
from typing import NoReturn

import msgpack
import numpy as np
import psutil
import zmq

from agent.limits import raise_descriptor_limit
from agent.system import on_parent_death
from benchmarks.meters import cpu_seconds, mean_pss_mib

VECTOR = np.linspace(0, 1, 176)  # a price for each of germany50's arcs


def echo(endpoint: str, gate: int) -> NoReturn:
    os.read(gate, 1)  # returns once the board listens
    socket = zmq.Context().socket(zmq.DEALER)
    socket.connect(endpoint)
    socket.send(b"")
    while True:
        round, prices = msgpack.unpackb(socket.recv())
        socket.send(msgpack.packb((round, float(np.frombuffer(prices)[0]))))


def fork_agents(count: int, endpoint: str, gate: int, opener: int) -> list[int]:
    parent, pids = os.getpid(), []
    for _ in range(count):
        if not (pid := os.fork()):
            on_parent_death(signal.SIGKILL, parent)
            os.close(opener)
            echo(endpoint, gate)
        pids.append(pid)
    return pids


def exchange(socket: "zmq.Socket[bytes]", peers: list[bytes], rounds: int) -> None:
    for round in range(rounds):
        call = msgpack.packb((round, VECTOR.tobytes()))
        for peer in peers:
            socket.send(peer, zmq.SNDMORE)
            socket.send(call)
        for _ in peers:
            socket.recv()
            msgpack.unpackb(socket.recv())


def measure(agents: int, rounds: int, folder: str) -> dict[str, float]:
    endpoint, (gate, opener) = f"ipc://{folder}/floor", os.pipe()
    gc.freeze()
    began = time.perf_counter()
    pids = fork_agents(agents, endpoint, gate, opener)
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.backlog, socket.linger = 4096, 0
    socket.bind(endpoint)
    os.close(opener)
    peers = [socket.recv_multipart()[0] for _ in pids]
    startup = time.perf_counter() - began
    exchange(socket, peers, 3)
    before = cpu_seconds(pids), time.process_time()
    exchange(socket, peers, rounds)
    in_agents, in_board = cpu_seconds(pids) - before[0], time.process_time() - before[1]
    pss = mean_pss_mib([psutil.Process(pid) for pid in pids])
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    for pid in pids:
        os.waitpid(pid, 0)
    return {
        "step_us": 1e6 * (in_agents + in_board) / (agents * rounds),
        "board_us": 1e6 * in_board / (agents * rounds),
        "startup_s": startup,
        "pss_mib": pss,
    }


if __name__ == "__main__":
    raise_descriptor_limit()
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(measure(int(sys.argv[1]), int(sys.argv[2]), scratch)))
