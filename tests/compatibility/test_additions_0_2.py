"""The commands, flags and functions that release 0.2 added, as a user's script has them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import launcher
from tests.compatibility.support import HERE, billboard, lost_fields, result_in, rows_of

pytestmark = pytest.mark.usefixtures("among_inputs")

STUDIES = HERE / "release_0_2" / "studies"
DAY = ["--network", "links.csv", "--demands", "day.csv", "--engine", "sim", "--out", "out"]
TABLES = {"network": "links.csv", "demands": "demands.csv", "engine": "sim", "quiet": True}
OWN = {"problem": "plug_in_0_2.py:Unsteered"}


@pytest.mark.parametrize("command", ["series", "failures"])
def test_a_study_has_every_field_and_column(command):
    printed, then = json.loads(billboard(command, *DAY, "--json")), STUDIES / command / "finished"
    assert not lost_fields(printed, json.loads((then / "study.json").read_text()))
    for table in (f"{command}.csv", "links.csv"):
        assert rows_of(Path("out", table))[0].keys() >= rows_of(then / table)[0].keys()


@pytest.mark.parametrize(
    ("flags", "labels"),
    [
        pytest.param(["series", "--rounds", 2], "08:00 12:00 16:00 20:00", id="rounds"),
        pytest.param(["series", "--seconds", 0.002], "08:00 12:00 16:00 20:00", id="seconds"),
        pytest.param(["failures", "--fail", "links"], "A–B B–C C–D D–A A–C", id="links"),
        pytest.param(["failures", "--fail", "nodes"], "A B C D", id="nodes"),
        pytest.param(["failures", "--fail", "groups.csv"], "duct bridge", id="groups"),
    ],
)
def test_a_study_takes_its_flags(flags, labels):
    steps = json.loads(billboard(*flags, *DAY, "--json"))["steps"]
    assert {step["label"] for step in steps} == set(labels.split())


def test_a_deployable_run_writes_tunnels_that_another_reads():
    flags = ["--network", "links.csv", "--demands", "demands.csv", "--engine", "sim"]
    billboard("run", *flags, "--deployable", "--out", "first")
    billboard("run", *flags, "--set", "network.tunnels=first/tunnels.csv", "--out", "second")
    first, second = result_in(Path("first")), result_in(Path("second"))
    assert second["objective"] == pytest.approx(first["objective"], rel=0.011)
    columns = {"source", "target", "path", "share", "weight", "delay_ms", "links"}
    assert rows_of(Path("first/tunnels.csv"))[0].keys() >= columns


def test_run_takes_frames_arrays_and_a_function_for_each_round():
    rounds = []
    result = launcher.run(
        network=pd.read_csv("links.csv"),
        demands=np.array([[0, 0, 12, 0], [0, 0, 0, 7], [0, 0, 0, 0], [0, 4, 0, 0]]),
        nodes={"A": (0, 0), "B": (1, 0), "C": (1, 1), "D": (0, 1)},
        deployable=True,
        engine="sim",
        set={"options.time_limit_s": 600},
        on_round=rounds.append,
    )
    assert result.objective == pytest.approx(launcher.run(**TABLES).objective, rel=0.011)
    assert isinstance(rounds[-1], launcher.Round)
    assert rounds[-1].round == result.rounds
    assert result.details["routing"]["paths"] == len(result.flows.rate)
    assert result.details["delay"]["bound"] <= result.details["delay"]["total"]


def test_studies_take_data_in_memory_and_resume():
    def stop(step):
        assert isinstance(step, launcher.Step)
        raise StopIteration

    matrices = {"night": {("A", "C"): 3}, "day": {("A", "C"): 21}}
    half = launcher.series(**TABLES | {"demands": matrices}, out="out", on_step=stop)
    assert (half.status, half.planned, len(half.steps)) == ("stopped", 2, 1)
    whole = launcher.resume_study(folder="out", set={"clock.timeout_s": 9}, quiet=True)
    assert isinstance(whole, launcher.Study)
    assert launcher.verify_study(folder="out").steps == whole.steps
    assert whole.steps[1].objective == pytest.approx(1, rel=0.011)
    failures = launcher.failures(**TABLES, fail={"west": ["D", ("A", "B")]})
    assert [(step.label, step.lost_demand) for step in failures.steps] == [("west", 11)]


def test_a_plug_in_shows_its_own_words_and_tables():
    flags = ["--network", "links.csv", "--demands", "demands.csv", "--engine", "sim"]
    printed = billboard("run", "--problem", OWN["problem"], *flags, "--out", "out")
    assert "Nothing was steered." in printed
    assert result_in(Path("out"))["bound_checked"]
    page = Path("out/report.html").read_text()
    for words in ("Nothing was steered.", "Own table", "A note.", "own metric", "19 parcels"):
        assert words in page


def test_a_plug_in_whose_objective_is_a_utilisation_has_its_overloads_counted():
    study = launcher.failures(**TABLES, **OWN)
    assert study.intact.objective == study.intact.utilisation == pytest.approx(1.9)
    assert "overload" in " ".join(study.verdict)


def test_emulate_takes_every_flag(namespaces):
    stations = {"options.stations": ["A", "C"]}
    launcher.run(**TABLES, problem="probe-assignment", set=stations, out="out")
    slowed = billboard("emulate", "out", "--seconds", 1, "--slow", "B", "C", 20, "--json")
    deviating = [link for link in json.loads(slowed)["links"] if link["deviates"]]
    assert {"B", "C"} in [{link["source"], link["target"]} for link in deviating]
    plain = billboard("emulate", "out", "--seconds", 1, "--no-delays", "--json")
    assert json.loads(plain)["delays"] is None
