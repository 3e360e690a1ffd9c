"""Limits of containers and of other systems, on made-up copies of the kernel's files."""

import resource
import sys
import threading

import pytest

from agent import limits, system

MIB = 2**20
V2 = {
    "own": "0::/job/step",
    "job/step/memory.max": "max",
    "job/step/memory.current": 0,
    "job/memory.max": 100 * MIB,
    "job/memory.current": 90 * MIB,
    "job/memory.stat": f"anon 1\nactive_file {10 * MIB}\ninactive_file {20 * MIB}",
    "job/pids.max": 50,
    "job/pids.current": 43,
}
V1_IN_A_CONTAINER = {
    "own": "8:pids:/docker/abc\n4:memory:/docker/abc\n0::/",
    "memory/memory.limit_in_bytes": 100 * MIB,
    "memory/memory.usage_in_bytes": 90 * MIB,
    "memory/memory.stat": f"inactive_file 0\ntotal_inactive_file {30 * MIB}",
    "pids/pids.max": 50,
    "pids/pids.current": 43,
}


@pytest.mark.parametrize("files", [V2, V1_IN_A_CONTAINER], ids=["v2", "v1"])
def test_a_cgroup_limits_memory_and_threads_but_its_cache_is_free(tmp_path, monkeypatch, files):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(limits, "CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "OWN_CGROUPS", tmp_path / "own")
    found = limits.resources()
    assert (found["memory"], found["threads"]) == (40 * MIB, 7)


def test_the_users_other_threads_count_against_its_limit(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**6, 10**6))
    monkeypatch.setattr(resource, "setrlimit", lambda *_: None)
    monkeypatch.setattr(limits, "_cgroups", lambda _: [])
    monkeypatch.setattr(limits, "_is_exempt", lambda: False)
    done = threading.Event()
    for _ in range(300):
        threading.Thread(target=done.wait).start()
    try:
        assert limits.resources()["threads"] < 10**6 - 300
    finally:
        done.set()


@pytest.mark.parametrize(("most", "granted"), [(10240, 10240), (1000, 256)])
def test_a_refused_descriptor_limit_is_no_error(monkeypatch, most, granted):
    def set_limit(_, wanted):
        if wanted[0] > most:
            raise ValueError("not allowed to raise maximum limit")

    monkeypatch.setattr(resource, "getrlimit", lambda _: (256, resource.RLIM_INFINITY))
    monkeypatch.setattr(resource, "setrlimit", set_limit)
    assert limits.raise_descriptor_limit() == granted


def test_no_title_is_set_off_linux(monkeypatch):
    import setproctitle

    before = setproctitle.getproctitle()
    monkeypatch.setattr(sys, "platform", "darwin")
    system.set_title("billboard agent link/0")
    assert setproctitle.getproctitle() == before


@pytest.mark.parametrize(
    ("user", "user_map", "capabilities", "is_limited"),
    [
        pytest.param(0, "0 0 4294967295", 0, False, id="root"),
        pytest.param(0, "0 1000 1", 2**41 - 1, True, id="root of a rootless container"),
        pytest.param(1000, "0 0 4294967295", 0, True, id="a user"),
        pytest.param(1000, "0 0 4294967295", 1 << 24, False, id="a user with CAP_SYS_RESOURCE"),
    ],
)
def test_ulimit_u_holds_only_where_linux_applies_it(
    tmp_path, monkeypatch, user, user_map, capabilities, is_limited
):
    for name, text in {"USER_MAP": user_map, "STATUS": f"CapEff:\t{capabilities:016x}"}.items():
        (tmp_path / name).write_text(text)
        monkeypatch.setattr(limits, name, tmp_path / name)
    monkeypatch.setattr(limits.os, "getuid", lambda: user)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10, 10))
    monkeypatch.setattr(resource, "setrlimit", lambda *_: None)
    monkeypatch.setattr(limits, "_cgroups", lambda _: [])
    assert (limits.resources()["threads"] is not None) == is_limited
