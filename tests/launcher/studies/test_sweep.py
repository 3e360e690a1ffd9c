import signal
import subprocess
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

from launcher.commands.sweep import sweep as command
from launcher.model.charts import Axis, Chart, Line
from launcher.model.errors import InputError
from launcher.report.charts import draw_plot
from launcher.report.document import Plot
from launcher.studies.sweep.charts import _line
from launcher.studies.sweep.grid import cells_of, labels_of, parse_varied
from tests.helpers import DIAMOND_LINKS, write_tables
from tests.launcher.report.conftest import read_csv
from tests.processes import BILLBOARD, ROOT, assert_all_end, wait_for, write_config

DUAL = f"{ROOT}/examples/dual_gradient.py:DualGradient"


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path, engine="sim", processes=1, options={"gap": 0.001})


def sweep(config, out, *varied):
    arguments = [str(config), "--out", str(out), *(f"--vary={one}" for one in varied)]
    return CliRunner().invoke(command, arguments, standalone_mode=False, catch_exceptions=False)


def written(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("cells/*/result.json")}


def test_one_command_plots_time_to_one_percent_against_loss(tmp_path, open_report):
    varied, out = ("loss=0,0.1", "mode=lockstep,deadline", "seed=1,2,3"), tmp_path / "out"
    assert sweep(ROOT / "configs/sweep.toml", out, *varied).return_value == 0
    rows = read_csv(out / "sweep.csv")
    times = {(r["loss"], r["mode"], r["seed"]): float(r["seconds_to_1pct"]) for r in rows}
    assert len(times) == 12
    assert all(times["0.1", mode, seed] > times["0", mode, seed] for _, mode, seed in times)
    plot = ElementTree.parse(out / "plots/time-to-1pct.svg").getroot()
    assert {"lockstep", "deadline", "message loss", "10%"} < set(plot.itertext())
    for line in plot.findall("{*}g[@class='series']"):
        assert len(line.findall("{*}circle")) == 2
        assert [bar.get("d").count("h") for bar in line.findall("{*}path[@class]")] == [3, 3]
    page = open_report(out)
    assert page.inner_text("h1").startswith("The simulated time to a gap of 1% ranges from")
    assert page.inner_text(".verdict") == "12 of 12 runs converged."
    assert page.locator("#plot-time-to-1pct .series").count() == 2


def test_time_to_one_percent_is_read_from_the_rounds(config, tmp_path):
    sweep(config, tmp_path / "out", "gap=0.0001")
    (row,) = read_csv(tmp_path / "out/sweep.csv")
    rounds = read_csv(tmp_path / "out" / row["folder"] / "rounds.csv")
    first = next(line for line in rounds if float(line["gap"]) <= 0.01)
    assert int(row["rounds_to_1pct"]) == int(first["round"]) < int(row["rounds"])
    assert float(row["seconds_to_1pct"]) == float(first["seconds"])


def test_a_failed_cell_is_recorded_and_only_it_runs_again(config, tmp_path):
    out, late = tmp_path / "out", tmp_path / "late.csv"
    varied = f"network={late},{tmp_path / 'links.csv'}"
    assert sweep(config, out, varied).return_value == 1
    failed, fine = read_csv(out / "sweep.csv")
    assert (failed["status"], fine["status"]) == ("failed", "converged")
    assert "late.csv" in failed["reason"]
    assert "Failed runs" in (out / "report.html").read_text()
    before = written(out)
    late.write_text((tmp_path / "links.csv").read_text() + "A,D,1\n")
    assert sweep(config, out, varied).return_value == 0
    assert before.items() < written(out).items()


def test_more_values_extend_a_sweep_and_changed_input_starts_it_anew(config, tmp_path):
    out = tmp_path / "out"
    sweep(config, out, "seed=1")
    before, (first,) = written(out), read_csv(out / "sweep.csv")
    assert "1 of 2 runs are already done" in sweep(config, out, "seed=1,2").stderr
    assert before.items() < written(out).items()
    write_tables(tmp_path, [(u, v, 2 * capacity) for u, v, capacity in DIAMOND_LINKS])
    sweep(config, out, "seed=1")
    (doubled,) = read_csv(out / "sweep.csv")
    assert float(doubled["objective"]) == pytest.approx(float(first["objective"]) / 2, rel=0.002)


def test_a_run_that_stops_short_is_kept_and_sets_the_status(config, tmp_path):
    assert sweep(config, tmp_path / "out", "options.max_rounds=2,500").return_value == 3
    rows = read_csv(tmp_path / "out/sweep.csv")
    assert [(row["status"], bool(row["seconds_to_1pct"])) for row in rows] == [
        ("stopped", False),
        ("converged", True),
    ]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_sweep_keeps_its_runs_and_continues(tmp_path, stop):
    config, out = write_config(tmp_path, processes=2), tmp_path / "out"
    arguments = ["sweep", config, "--vary", "delay=0,100", "--out", out]
    with psutil.Popen([*BILLBOARD, *map(str, arguments)], stderr=subprocess.PIPE) as running:
        wait_for(lambda: list(out.glob("cells/delay-100*/journal.bin")))
        family = running.children(recursive=True)
        running.send_signal(stop)
        assert b"the same command continues" in running.communicate(timeout=60)[1]
    assert running.returncode == 130
    assert_all_end(family)
    assert [row["delay"] for row in read_csv(out / "sweep.csv")] == ["0"]
    assert "1 not yet run" in (out / "report.html").read_text()
    assert "1 of 2 runs are already done" in sweep(config, out, "delay=0,1").stderr


def test_loss_and_delay_use_the_configs_faults_or_add_them(tmp_path):
    config = write_config(tmp_path, faults=[{"kind": "drop", "probability": 1, "target": "link/*"}])
    (cell,) = cells_of(config, parse_varied(["loss=0.2", "delay=7"]), {})
    assert cell.source.table["faults"] == [
        {"kind": "drop", "probability": 0.2, "target": "link/*"},
        {"kind": "delay", "ms": 7},
    ]


def test_values_are_typed_and_may_hold_commas():
    assert parse_varied(["Seed=1, 2,2", 'network="grid:3,4",a.csv', 'x=["a","b"],[]']) == {
        "seed": [1, 2],
        "network": ["grid:3,4", "a.csv"],
        "x": [["a", "b"], []],
    }


@pytest.mark.parametrize(
    ("varied", "complaint"),
    [
        (["seed"], "expects KEY=V1,V2"),
        (["seed=,"], "expects KEY=V1,V2"),
        (["sede=1,2"], "did you mean 'seed'"),
        (["gap=0.1", "options.gap=0.2"], "varied twice"),
        (["faults.0.probability=0.1"], "the config has no faults.0"),
    ],
)
def test_a_bad_command_is_refused_before_anything_runs(config, tmp_path, varied, complaint):
    with pytest.raises(InputError, match=complaint):
        sweep(config, tmp_path / "out", *varied)
    assert not (tmp_path / "out").exists()


def test_a_folder_of_other_files_is_left_alone(config, tmp_path):
    with pytest.raises(InputError, match="holds no sweep"):
        sweep(config, tmp_path, "seed=1")


def test_the_gap_has_a_panel_for_each_network_and_a_band_over_the_seeds(tmp_path):
    varied = "options.step=0.2,0.3", "network=torus:3x3,waxman:6", "seed=1,2", "gap=0.1"
    assert sweep(ROOT / "examples/dual_gradient.toml", tmp_path, *varied).return_value == 0
    for name, across in {"round": "round", "time": "simulated seconds"}.items():
        plot = ElementTree.parse(tmp_path / f"plots/gap-by-{name}.svg").getroot()
        assert {"step 0.2", "step 0.3", "gap", across} < set(plot.itertext())
        panels = plot.findall("{*}g[@class='panel']")
        assert [panel.find("{*}text").text.partition(": ")[2] for panel in panels] == [
            "torus:3x3",
            "waxman:6",
        ]
        for panel in panels:
            assert len(panel.findall("{*}polygon")) == len(panel.findall("{*}g")) == 2


def test_a_line_is_the_median_and_a_run_that_has_ended_keeps_its_last_value():
    gaps = [[9, 1], [8, 6, 4], [np.nan, 7, 5, 3]]
    runs = [{"round": np.arange(1.0, len(gap) + 1), "gap": np.array(gap)} for gap in gaps]
    line = _line("", runs, "round", "gap")
    np.testing.assert_equal(line.y, [np.nan, 6, 4, 3])
    np.testing.assert_equal(line.band, ([np.nan, 1, 1, 1], [np.nan, 7, 5, 4]))


def test_each_problem_gets_only_its_own_options_and_methods(config, tmp_path):
    varied = f"problem={DUAL},flow-control", "options.step=0.2,0.3", "method=fast,paper"
    assert sweep(config, tmp_path / "out", *varied, "gap=0.1", "epsilon=1").return_value == 0
    rows = read_csv(tmp_path / "out/sweep.csv")
    assert [(r["problem"], r["options.step"], r["method"], r["epsilon"]) for r in rows] == [
        (DUAL, "0.2", "fast", ""),
        (DUAL, "0.3", "fast", ""),
        ("flow-control", "", "fast", "1"),
        ("flow-control", "", "paper", "1"),
    ]
    with pytest.raises(InputError, match="has no such option"):
        sweep(config, tmp_path / "other", varied[0], "options.stpe=1")


def test_wildcards_expand_in_counting_order(tmp_path):
    for name in ("n10.csv", "n2.csv", "n[1].txt"):
        (tmp_path / name).touch()
    found = parse_varied([f"network={tmp_path}/*.csv,{tmp_path}/n[1].txt,topohub:sndlib/nobel-*"])
    assert [name.rpartition("/")[2] for name in found["network"]] == [
        *("n2.csv", "n10.csv", "n[1].txt", "nobel-eu", "nobel-germany", "nobel-us")
    ]
    assert parse_varied(["faults.0.target=*"]) == {"faults.0.target": ["*"]}
    with pytest.raises(InputError, match="nothing matches"):
        parse_varied([f"demands={tmp_path}/*.gml"])


def test_a_label_is_the_part_of_a_path_that_tells_it_apart():
    labels = labels_of({"network": ["/d/east/links.csv", "/d/west/links.csv"], "problem": [DUAL]})
    assert [*labels["network"].values()][:2] == ["east", "west"]
    assert labels["problem"][DUAL] == "DualGradient"


def test_long_names_that_differ_only_in_the_middle_stay_apart():
    names = [f"{'long ' * 30}{number}{' name' * 30}" for number in range(10, 30)]
    x = np.arange(20.0)
    lines = [Line(name, x, x, joined=False) for name in names]
    texts = list(
        ElementTree.fromstring(
            draw_plot(Plot("", [Chart("", Axis("", names=names), Axis(""), lines)]))
        ).itertext()
    )
    assert all(sum(f" {number} " in text for text in texts) == 2 for number in range(10, 30))


@pytest.mark.parametrize("edited", ["plan.xlsx", "net.demands"])
def test_an_edit_to_any_file_behind_a_source_starts_a_sweep_anew(config, tmp_path, edited):
    def cell_name(content):
        (tmp_path / edited).write_text(content)
        return cells_of(config, {"seed": [1]}, sources)[0].name

    (tmp_path / "net.graph").write_text("NODES 2")
    sources = {
        "network.source": str(tmp_path / "net.graph"),
        "network.nodes": f"{tmp_path}/plan.xlsx#June",
    }
    assert cell_name("first") != cell_name("second") != cell_name("first")
    assert cell_name("first") == cell_name("first")
