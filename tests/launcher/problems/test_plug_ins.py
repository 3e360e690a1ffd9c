"""Users' own problems, starting from the code in the guide."""

import json

import pytest

import launcher
from tests.helpers import simulate, write_tables
from tests.launcher.engines.test_sim import STORM
from tests.manual import shown_file
from tests.processes import billboard

CODE = shown_file("algorithm.md", "max_min.py")


def config_with(folder, code=CODE):
    (folder / "mine.py").write_text(code)
    links = [("a", "b", 10), ("b", "c", 4)]
    demands = [("a", "c", 1), ("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
    return {"problem": f"{folder}/mine.py:MaxMin", "network": write_tables(folder, links, demands)}


@pytest.mark.parametrize(
    ("engine", "processes"), [("sim", 1), ("sim", "each"), ("processes", "each")]
)
def test_the_guides_plug_in_finds_the_max_min_fair_rates_under_faults(tmp_path, engine, processes):
    config = config_with(tmp_path) | {"faults": [fault | {"at_round": 2} for fault in STORM]}
    result = simulate(tmp_path, config, engine=engine, processes=processes)
    assert result.flows.totals().tolist() == [2, 8, 2, 4]
    (tmp_path / "mine.py").unlink()
    assert billboard("verify", result.folder).returncode == 0
    assert launcher.replay(result.folder).divergence is None


def test_a_problem_behind_an_entry_point(tmp_path, monkeypatch):
    config = config_with(tmp_path) | {"problem": "fair"}
    (package := tmp_path / "mine-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[billboard.problems]\nfair = mine:MaxMin\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert simulate(tmp_path, config).objective == 2


STEP = "        use = np.zeros((len(offer), 2))\n"


@pytest.mark.parametrize(
    ("engine", "line", "complaint"),
    [
        ("processes", "1 / 0", r"commodity/2 failed: ZeroDivisionError.*mine.py, line 2\d"),
        ("sim", "nx.path_graph(-1)", r"commodity/2 failed: NetworkXError.*mine.py, line 2\d"),
        ("sim", "raise SystemExit", "commodity/2 failed: SystemExit"),
        ("sim", "return {'least': np.nan}", "commodity/2 failed: .* not finite"),
        ("sim", "return {'offer': 1}", "commodity/2 failed: .* may not write to 'offer'"),
        ("sim", "board['use']", "commodity/2 failed: .* no total named 'use' is open"),
    ],
)
def test_an_agent_that_fails_ends_the_run_with_its_name(tmp_path, engine, line, complaint):
    code = CODE.replace(STEP, f"{STEP}        if 2 in self.view.members: {line}\n")
    with pytest.raises(launcher.RunError, match=complaint):
        simulate(tmp_path, config_with(tmp_path, code), engine=engine)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("return {'usage': 1}", "may not write to 'usage'; it may write to 'use', 'least'"),
        ("return {'use': [1, 2]}", r"2, where the shape \(4, 2\) was expected"),
        ("return {'use': [[1], [2, 3]]}", "must be an array of numbers"),
        ("return None", "must return a dict of posts by channel, not NoneType"),
        ("board['ofer']", "it may read 'offer'"),
    ],
)
def test_a_mistake_of_all_agents_is_told_once_with_its_line(tmp_path, line, complaint):
    last = '        return {"use": use, "least": self.rates.min()}\n'
    number = CODE.splitlines(True).index(last) + 1
    code = CODE.replace(last, f"        {line}\n")
    with pytest.raises(launcher.RunError, match=rf"{complaint}.*mine.py, line {number}\)"):
        simulate(tmp_path, config_with(tmp_path, code))
    log = next(tmp_path.glob("*/run.log")).read_text()
    assert log.count(" failed: ") == 1 and log.count("refused a message") <= 1


def test_a_plug_in_is_refused_a_method_that_it_never_looks_at(tmp_path):
    with pytest.raises(launcher.InputError, match="should be fast, not 'paper'"):
        simulate(tmp_path, config_with(tmp_path), method="paper")
    reading = CODE + "\n    def notices(self, instance, config): return [config.method]\n"
    folder = simulate(tmp_path, config_with(tmp_path, reading), method="paper").folder
    (folder / "problem.py").write_text(CODE)  # as the first release would have stored it
    assert launcher.verify(folder).method == "paper"


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("class Wire(Program):", "class Wire(Program)", "mine.py, line 8"),
        ("class MaxMin", "class Other", "defines no MaxMin"),
        ('writer="link"', 'writer="wire"', "unknown role 'wire'"),
        ('board["least"]', 'board["most"]', "the referee failed"),
        ("findings.objective", "findings.objective + 1", "failed its check"),
        ("findings.objective", "findings.typo", "AttributeError.*mine.py, line"),
    ],
)
def test_a_mistake_in_the_file_gets_a_clear_error(tmp_path, old, new, complaint):
    with pytest.raises(launcher.BillboardError, match=complaint):
        simulate(tmp_path, config_with(tmp_path, CODE.replace(old, new)))


SHOWN = """
    def present(self, instance, result):
        from launcher import Presentation, Table
        spare = instance.network.capacity - [link.load for link in result.links]
        table = Table(["Who", "rate"], [["<first>", "2"]])
        return Presentation("headroom", spare, marked={"hub": ["b"]}, tables={"Fairness": table})
"""


def test_a_plug_in_tells_the_report_what_to_show(tmp_path):
    result = simulate(tmp_path, config_with(tmp_path, CODE + SHOWN))
    page = (result.folder / "report.html").read_text()
    for text in ("b → a: headroom 6", ">hub</text>", "<h2>Fairness</h2>", "&lt;first&gt;"):
        assert text in page


def test_a_plug_in_that_returns_flows_is_emulated(tmp_path, namespaces):
    result = simulate(tmp_path, config_with(tmp_path))
    done = billboard("emulate", result.folder, "--seconds", "1", "--json")
    sent = json.loads(done.stdout)["answer"]
    assert sent["planned"] == pytest.approx(16) and sent["delivered"] > 14
