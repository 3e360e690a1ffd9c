"""A large batch of children, which helpers fork."""

import subprocess
import sys

import psutil
import pytest

from tests.processes import ROOT, assert_all_end, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux adopts orphans")

CHILDREN = 70
PARENT = f"""
import errno, os, signal, sys, time
from functools import partial
from agent import forks, system

parent, forked, detached = os.getpid(), 0, []

def fork():
    global forked
    forked += 1
    if sys.argv[1] == "a helper runs out" and os.getpid() != parent and forked > 5:
        raise OSError(errno.EAGAIN, "no room")
    if sys.argv[1] == "no room for a helper" and os.getpid() == parent and forked == 3:
        raise OSError(errno.EAGAIN, "no room")
    return forks.bare_fork()

def live(place):
    system.on_parent_death(signal.SIGKILL, parent)
    os.write(1, b"lives %d %d\\n" % (place, os.getpid() if detached == [True] else 0))
    time.sleep(600)

def born(place, pid):
    os.write(1, b"born %d %d\\n" % (place, pid))
    if sys.argv[1] == "the parent hangs":
        time.sleep(600)

lives = [partial(live, place) for place in range({CHILDREN})]
forks.fork_all(lives, partial(detached.append, True), fork, born)
time.sleep(600)
"""


@pytest.fixture
def parent(case):
    process = psutil.Popen([sys.executable, "-c", PARENT, case], stdout=subprocess.PIPE, cwd=ROOT)
    with process:
        yield process
        if process.poll() is None:
            process.kill()


@pytest.mark.parametrize("case", ["plain", "a helper runs out", "no room for a helper"])
def test_each_life_is_lived_once_by_a_child_that_ends_with_the_parent(parent):
    said = {b"born": {}, b"lives": {}}
    for _ in range(2 * CHILDREN):
        word, place, pid = parent.stdout.readline().split()
        said[word][int(place)] = int(pid)
    children = parent.children()
    assert said[b"born"] == said[b"lives"]
    assert sorted(said[b"born"]) == list(range(CHILDREN))
    assert sorted(said[b"born"].values()) == sorted(child.pid for child in children)
    parent.kill()
    assert_all_end(children)


@pytest.mark.parametrize("case", ["the parent hangs"])
def test_children_that_still_wait_at_the_gate_end_with_the_parent(parent):
    wait_for(lambda: len(parent.children(recursive=True)) >= CHILDREN)
    family = parent.children(recursive=True)
    parent.kill()
    assert_all_end(family)
