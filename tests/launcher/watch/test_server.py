"""The server on loopback: who is let in, and how it starts and ends."""

import json
import os
import signal
import socket

import psutil
import pytest

from launcher.watch.guard import MOST_BODY_BYTES, RATES
from tests.helpers import write_tables
from tests.launcher.watch.helpers import Page, is_resting, staying, watching
from tests.processes import Running, assert_all_end, billboard, wait_for, write_config

CUT = "link-down", "source=A", "target=B"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    with staying(folder, {"network": write_tables(folder)}) as run:
        run.rest()
        with watching(run.out) as (server, page):
            yield run, server, page
        assert not (run.out / "injected.toml").exists()
        assert run.end().status == "converged"  # though its server was killed


STRANGERS = {
    "no token": {"Authorization": ""},
    "a wrong token": {"Authorization": "token guessed"},
    "a token that is not ASCII": {"Authorization": "token é"},
    "a foreign host": {"Host": "rebound.example"},
    "a host that only begins like ours": {"Host": "localhost.rebound.example"},
    "a foreign origin": {"Origin": "http://other.example"},
    "another user's port as the origin": {"Origin": "http://127.0.0.1:1"},
    "a hidden origin": {"Origin": "null"},
}


@pytest.mark.parametrize("headers", STRANGERS.values(), ids=STRANGERS)
def test_a_stranger_neither_sees_nor_injects(served, headers):
    run, _, page = served
    for path in ("/", "/frame", "/nowhere"):
        assert page.request("GET", path, **headers)[0] == 403
    assert page.inject(*CUT, **headers)[0] == 403
    assert not (run.out / "injected.toml").exists()


def test_it_listens_only_on_loopback(served):
    _, server, page = served
    listening = [c.laddr for c in psutil.Process(server.pid).net_connections() if not c.raddr]
    assert listening == [("127.0.0.1", page.port)]


def test_it_works_behind_a_tunnel_from_another_port(served):
    tunnel = {"Host": "localhost:8800", "Origin": "http://localhost:8800"}
    assert served[2].request("GET", "/", **tunnel)[0] == 200


def test_only_a_post_injects(served):
    page, body = served[2], json.dumps({"words": CUT})
    assert page.request("GET", "/inject", body)[0] == 405
    assert page.request("PUT", "/inject", body)[0] == 405


BODIES = {
    "oversized": (json.dumps({"words": [*CUT, " " * MOST_BODY_BYTES]}), 413),
    "no JSON": (b"\xff{", 400),
    "no words": ("[]", 400),
    "other things than words": ('{"words": [1]}', 400),
    "a file": ('{"words": ["kill", "problem=evil.py:Evil"]}', 409),
}


@pytest.mark.parametrize(("body", "status"), BODIES.values(), ids=BODIES)
def test_a_bad_body_does_no_harm(served, body, status):
    run, _, page = served
    assert page.request("POST", "/inject", body)[0] == status
    assert is_resting(run.out)


def test_a_frame_that_the_page_has_seen_is_not_sent_again(served):
    page = served[2]

    def is_empty():
        stamp = json.loads(page.request("GET", "/frame")[1])["stamp"]
        return json.loads(page.request("GET", f"/frame?seen={stamp}")[1]) == {"stamp": stamp}

    wait_for(is_empty)
    assert page.request("GET", "/frame?round=x")[0] == 400


def test_a_flood_is_slowed_and_a_stranger_uses_up_nothing(served):
    page, many = served[2], range(10 * RATES["POST"][1])
    assert {page.inject("x", Authorization="")[0] for _ in many} == {403}
    statuses = [page.request("POST", "/inject", "[]")[0] for _ in many]
    assert statuses[0] == 400
    assert 429 in statuses


def test_what_cannot_be_served_is_refused(served, tmp_path):
    assert "not a run folder" in billboard("watch", tmp_path).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = billboard("watch", served[0].out, "--port", taken.getsockname()[1])
    assert done.returncode == 2
    assert "cannot listen on port" in done.stderr


def test_the_browser_gets_a_private_file_and_not_the_token(served, tmp_path):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1" > {opened}.new && mv {opened}.new {opened}\n')
    browser.chmod(0o700)
    environment = os.environ | {"BROWSER": str(browser)}
    with watching(served[0].out, "--port", "0", env=environment) as (server, page):
        wait_for(opened.exists)
        file = tmp_path / opened.read_text().strip().removeprefix("file://")
        assert page.token not in str(file)
        assert page.address in file.read_text()
        assert file.stat().st_mode & 0o077 == 0
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0
    assert not file.exists()


def test_the_server_of_a_run_ends_with_it_even_if_that_is_killed(tmp_path):
    config = write_config(tmp_path, engine="sim")
    with Running(config, tmp_path / "run", "--watch", "--stay") as running:
        page = Page(running.launcher.stderr.readline().removeprefix("watch it at ").strip())
        server = running.named("watch")
        assert page.request("GET", "/")[0] == 200
        wait_for(lambda: is_resting(running.out))
        running.launcher.kill()
        assert_all_end([server], 30)
    assert page.token not in (running.out / "run.log").read_text()
