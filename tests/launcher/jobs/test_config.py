import pytest

import launcher
from launcher.jobs.config import Source, parse_assignment, resolve
from tests.helpers import DIAMOND_DEMANDS, DIAMOND_LINKS, simulate, write_tables

NETWORK = '[network]\nsource = "links.csv"\ndemands = "demands.csv"\n'


@pytest.fixture
def config(tmp_path):
    write_tables(tmp_path)
    return tmp_path / "run.toml"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[options]\ngapp = 1", r"line 5: options.gapp: .* did you mean 'gap'"),
        ("[options]\nk = 3", "line 5: options.k: concurrent-flow has no such option"),
        ("[options]\ngap = -1", "line 5: options.gap: should be greater than 0"),
        ("[options]\ngap = nan", "line 5: options.gap: should be"),
        ("[clok]", "line 4: clok: unknown key; did you mean 'clock'"),
        ("[clock]\nmode = 'deadline'", "line 4: clock: .* needs deadline_ms"),
        ("[clock]\nmode = 'free'", "line 5: clock.mode: .* unsound"),
        ("[options\n", "line 4: not valid TOML"),
        (
            "[[faults]]\nkind = 'kill'\n[[faults]]\nkind = 'drop'\nms = 1",
            "line 6: .* ms has no meaning",
        ),
        ("[[faults]]\nkind = 'kill'\ntarget = 'link/99'", "line 6: .* matches no agent"),
        ("[[faults]]\nkind = 'delay'\nbillboard_at = 'A'", "line 6: .* no delays"),
        (
            "[[events]]\nkind = 'link-down'\nsource = 'A'\ntarget = 'D'\nat_round = 3",
            "no link A -> D",
        ),
        ("[cluster]\nhosts = ['-oProxyCommand=x']", "line 5: .* is no host name"),
        ("[cluster]\nhosts = ['a;b']", "line 5: .* is no host name"),
        ("[cluster]\nlauncher = 'ssh'", "needs hosts"),
    ],
)
def test_a_bad_config_names_its_line_and_leaves_no_folder(config, text, message):
    config.write_text(NETWORK + text)
    with pytest.raises(launcher.InputError, match=f"run.toml.*{message}"):
        launcher.run(config, out=config.parent / "out")
    assert not (config.parent / "out").exists()


@pytest.mark.parametrize(
    ("links", "demands", "message"),
    [
        (DIAMOND_LINKS, [("A", "D", 1), ("A", "Z", 1)], "demands.csv, line 3: .*Z"),
        ([("A", "D", -1)], [("A", "D", 1)], "links.csv, line 2: .*negative"),
        ([("A", "B", 1), ("B", "D", "")], [("A", "D", 1)], "links.csv, line 3: .*no capacity"),
        ([("A", "B", 1), ("C", "D", 1)], [("A", "D", 1)], "demands.csv, line 2: .*no route"),
        (DIAMOND_LINKS, [("A", "D", "")], "demands.csv, line 2: .*no amount"),
        ([], DIAMOND_DEMANDS, "links.csv"),
    ],
)
def test_a_bad_instance_names_its_file_and_line(tmp_path, links, demands, message):
    with pytest.raises(launcher.InputError, match=message):
        simulate(tmp_path, {"network": write_tables(tmp_path, links, demands)})


def test_loops_and_empty_demands_are_left_out_with_a_notice(tmp_path, capsys):
    links, demands = (
        [*DIAMOND_LINKS, ("A", "A", 1)],
        [*DIAMOND_DEMANDS, ("B", "B", 1), ("A", "C", 0)],
    )
    result = simulate(tmp_path, {"network": write_tables(tmp_path, links, demands)}, quiet=False)
    assert (len(result.links), len(result.flows), len(result.excluded)) == (10, 4, 3)
    assert capsys.readouterr().err.count("notice:") >= 3


def test_a_config_as_people_save_it(config):
    text = 'Problem = "Concurrent-Flow"\nMETHOD = "Paper"\n' + NETWORK.replace("network", "Network")
    config.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    resolved, _ = resolve(Source(config, {}))
    assert (resolved.problem, resolved.method) == ("concurrent-flow", "paper")
    assert resolved.network.source == str(config.parent / "links.csv")


def test_overrides_win_and_can_reach_into_lists(config):
    config.write_text(NETWORK + "[options]\ngap = 0.5\n[[faults]]\nkind = 'drop'\nprobability = 0")
    settings = ["options.gap=0.02", "faults.0.probability=0.3", "faults.0.target=link/*"]
    resolved, _ = resolve(Source(config, dict(map(parse_assignment, settings))))
    fault = resolved.faults[0]
    assert (resolved.options.gap, fault.probability, fault.target) == (0.02, 0.3, "link/*")


def test_an_option_of_the_other_method_gets_a_notice(config, capsys):
    config.write_text(NETWORK)
    simulate(config.parent, config, epsilon=0.2, quiet=False)
    assert "options.epsilon has no effect" in capsys.readouterr().err


def test_an_existing_run_is_never_overwritten(config):
    config.write_text(NETWORK)
    first = simulate(config.parent, config)
    with pytest.raises(launcher.InputError, match="never overwritten"):
        simulate(config.parent, config, out=first.folder)
    assert launcher.verify(first.folder) == first


def test_past_a_thousand_agents_auto_deals_out_shares_and_says_so(tmp_path, capsys):
    arguments = {"network": "topohub:sndlib/cost266", "default_capacity": 1e5, "quiet": False}
    assert simulate(tmp_path, **arguments).agents == 1332 + 114
    assert "in shares to 8 processes" in capsys.readouterr().err
