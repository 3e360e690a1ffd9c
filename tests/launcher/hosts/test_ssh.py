"""The ways in which people reach their machines, against a real sshd."""

import os
import sys
from pathlib import Path

import pytest

from launcher.hosts.ssh import Ssh
from launcher.model.settings import ClusterSettings
from tests.processes import (
    ROOT,
    SLOW,
    Running,
    assert_all_end,
    billboard,
    stored,
    title,
    write_config,
)


def over_ssh(folder, hosts, ssh_config, **keys):
    path = folder / "ssh_config"
    path.write_text(f"Include /run/sandbox/ssh_config\n{ssh_config}\n")
    return {"launcher": "ssh", "hosts": hosts, "ssh_options": ["-F", str(path)]} | keys


def test_a_host_is_replaced_even_if_a_proxy_or_a_master_holds_its_pipes(tmp_path, sandbox, clean):
    ssh_config = """
        Host jumped shared
        HostName n2
        ProxyJump head
        Host shared
        ControlMaster auto
        ControlPath /run/sandbox/master
        ControlPersist 60
    """
    cluster = over_ssh(tmp_path, ["n1", "jumped", "shared"], ssh_config)
    slow = SLOW | {"ms": 100, "until_round": 6}
    config = write_config(tmp_path, cluster=cluster, faults=[slow], clock={"timeout_s": 20})
    with Running(config, tmp_path / "run", prefix=sandbox.prefix) as run:
        run.reach(2)
        remote = [each for each in sandbox.processes() if title(each).startswith("billboard ")]
        sandbox.do("ip", "link", "set", "to-n2", "down")
        try:
            assert run.finish() == 0, run.stderr
            assert_all_end(remote, seconds=30)  # even those that are still cut off
        finally:
            sandbox.do("ip", "link", "set", "to-n2", "up")
    assert stored(run.out)["flows"] == clean and stored(run.out)["hosts"] == {"n1": 14}
    assert "host/jumped died (silent for 10 s)" in run.stderr


def test_twenty_hosts_start_behind_one_jump_host(tmp_path, sandbox):
    hosts = [f"alias{number}" for number in range(20)]
    cluster = over_ssh(tmp_path, hosts, "Host alias*\nProxyJump head")
    settings = [f"--set=cluster.{key}={value!r}" for key, value in cluster.items()]
    config = ROOT / "configs/probe-assignment.toml"  # its hosts start without numba
    done = billboard("run", config, *settings, "--out", tmp_path / "run", prefix=sandbox.prefix)
    assert done.returncode == 0, done.stderr
    assert list(stored(tmp_path / "run")["hosts"]) == hosts


def test_ports_ipv6_a_remote_command_and_a_dropped_login_are_no_obstacle(tmp_path, sandbox, clean):
    proxy = tmp_path / "busy-once"
    proxy.write_text(f"mkdir {tmp_path}/tried || exec ssh -F /run/sandbox/ssh_config -W n1:22 head")
    ssh_config = f"RemoteCommand tmux attach\nHost busy\nProxyCommand sh {proxy} 2>/dev/null"
    python = "~/" + os.path.relpath(sys.executable, Path("~root").expanduser())
    hosts = ["root@n1:2222", "[fd91::2]:2222", "fd91::1", "busy"]
    config = write_config(tmp_path, cluster=over_ssh(tmp_path, hosts, ssh_config, python=python))
    done = billboard("run", config, "--out", tmp_path / "run", prefix=sandbox.prefix)
    assert done.returncode == 0, done.stderr
    assert stored(tmp_path / "run")["flows"] == clean
    assert "host busy was turned away" in (tmp_path / "run/run.log").read_text()


def test_a_port_goes_to_ssh_and_the_rest_stays_one_word():
    settings = ClusterSettings(launcher="ssh", hosts=["me@[::1]:2222"], python="my venv/python")
    command = Ssh(settings).host_command(settings.hosts[0])
    assert command[command.index("-p") + 1] == "2222"
    assert command[-2:] == ["me@::1", "exec ~/'my venv/python' -P -m agent.host"]


@pytest.mark.parametrize(
    "keys",
    [
        *(
            {"hosts": [host]}
            for host in ["n1:ssh", "n1:0", "n1:99999", "a:b:c", "me@", "[::1", "-n"]
        ),
        {"advertise": "head:5555"},
        {"bind": "me@head"},
    ],
    ids=str,
)
def test_a_name_that_could_not_work_is_refused(keys):
    with pytest.raises(ValueError, match=r"host name|NAME:PORT|no port|more than an address"):
        ClusterSettings(**{"launcher": "ssh", "hosts": ["n1"]} | keys)
