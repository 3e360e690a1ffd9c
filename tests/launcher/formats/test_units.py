import numpy as np
import pytest

from launcher.model.errors import InputError
from tests.launcher.formats.samples import demands, notices, read

GIGABITS = "source,target,capacity (Gbps)\nA,B,10\n"


@pytest.mark.parametrize(
    "heading",
    [
        *("Demand (Mbps)", "demand [Mbit/s]", "Demand in Mb/s", "demand_mbps", "demandMbps"),
        *("DEMAND (MBPS)", "Demand / Mbps", '"Demand, Mbit/s"', "Mbps", "Mbps traffic"),
        *("Peak traffic (megabits per second)", "demand_mbit_per_s", "bw_mbit_s", "Demand（Mbps）"),
        *("Demand (Mbps per direction)", "demand (2024) (Mbps)", "Demand (1000 kbps)"),
        *("demand_in_mbps", "DemandInMbps", "demand (unit: Mbps)", "demand (x125 kB/s)"),
    ],
)
def test_a_rate_in_any_wording(tmp_path, heading):
    instance = read(tmp_path, GIGABITS, f"source,target,{heading}\nA,B,500")
    assert demands(instance) == [("A -> B", 0.5)] and instance.network.rate_unit == "Gbit/s"


@pytest.mark.parametrize(
    "text",
    [
        "# all traffic in Mbit/s\nsource,target,demand\nA,B,500",
        "Unit:,Mbps\n\nsource,target,demand\nA,B,500",
        "Capacities in Gbps; demands in Mbps\nsource,target,demand\nA,B,500",
        "Demands in units of 100 Mbps\nsource,target,demand\nA,B,5",
        "source,target,demand\n,,Mbps\nA,B,500",
        "source,target,demand\nnode,node,[Mbps]\nA,B,500",
        "source,target,demand,unit\nA,B,500,Mbps",
        "source,target,demand (Gbps)\nA,B,500M",
        "source,target,demand\nA,B,62.5 MB/s",
        "source target demand (Mbps)\nA B 500",
        "source target demand\nA B 500 Mbps",
        "source,target,demand\n# in Mbps\nA,B,500",
        "source,target,demand\nA,B,500\n\nAll figures are in Mbit/s",
        "# demands in Mbps\nfrom,to,capacity\nA,B,1\n\nfrom,to,demand\nA,B,500",
        "from,to,capacity\nA,B,1\n\nTraffic (Mbps)\n,A,B\nA,0,500\nB,0,0",
        ",A,B\n,-,Mbps\nA,0,500\nB,0,0",
        "Mbps,A,B\nA,0,500\nB,0,0",
        "from\\to (Mbit/s),A,B\nA,0,500\nB,0,0",
        "Traffic (Mbps)\n,A,B\nA,0,500\nB,0,0",
        "# unit: Mbps\n0 500\n0 0",
        ",A,B\nA,0,500 Mbps\nB,0,0",
        '{"A": {"B": "500 Mbps"}}',
        '{"unit": "Mbps", "demands": {"A": {"B": 500}}}',
        '{"units": {"demand": "Mbps"}, "matrix": [[0, 500], [0, 0]]}',
        '[{"src": "A", "dst": "B", "rate_mbps": 500}]',
        "META (\nunit = MBITPERSEC\n)\nDEMANDS (\nd ( A B ) 100 5 UNLIMITED\n)",
        "DEMANDS 1\nlabel src dest bw\nd 0 1 500000",
    ],
)
def test_a_unit_wherever_it_stands(tmp_path, text):
    assert demands(read(tmp_path, GIGABITS, text)) == [("A -> B", 0.5)]


@pytest.mark.parametrize(
    ("column", "cell", "value"),
    [
        ("capacity", "2.5Gbit/s", 2.5e9),
        ("capacity", "100M", 1e8),
        ("capacity", "10GbE", 1e10),
        ("capacity", "4x10G", 4e10),
        ("capacity", "1 MiB/s", 8 * 2**20),
        ("capacity", "OC-192c", 9953.28e6),
        ("capacity", "STM-4", 622.08e6),
        ("capacity", "unlimited", np.inf),
        ("capacity", "∞", np.inf),
        ("length", "100m", 0.1),
        ("length", "10 mi", 16.09344),
        ("delay_ms", "100µs", 0.1),
        ("delay_ms", "2 s", 2000),
        ("delay_ms", "5ms", 5),
    ],
)
def test_a_unit_in_a_cell(tmp_path, column, cell, value):
    graph = f'graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 {column} "{cell}" ] ]'
    for text in (f"source,target,{column}\nA,B,{cell}", graph):
        assert getattr(read(tmp_path, text).network, column)[0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("column", "cell"),
    [("capacity", "100m"), ("capacity", "5 ms"), ("length", "1 Gbps"), ("delay", "3km")],
)
def test_a_unit_of_another_kind_is_refused(tmp_path, column, cell):
    with pytest.raises(InputError, match=r"line 2: .* is no unit of"):
        read(tmp_path, f"source,target,{column}\nA,B,{cell}")


@pytest.mark.parametrize(
    "text",
    [
        "source,target,demand (Erlang)\nA,B,5",
        "source,target,demand_Erlang\nA,B,5",
        "source,target,demand\nA,B,5 Erlang",
        "# unit: Erlang\nsource,target,demand\nA,B,5",
        "Traffic in Erlang\nsource,target,demand\nA,B,5",
        "Erlang,A,B\nA,0,5\nB,0,0",
        "META (\nunit = Erlang\n)\nDEMANDS (\nd ( A B ) 1 5 UNLIMITED\n)",
    ],
)
def test_an_unknown_unit_is_named(tmp_path, text):
    instance = read(tmp_path, GIGABITS, text)
    assert demands(instance) == [("A -> B", 5)] and "'Erlang'" in notices(instance)


def test_a_speed_in_a_title_is_no_unit(tmp_path):
    title = "Upgrade to 100 Gbps, for the Gigabit network\n"
    assert read(tmp_path, title + "source,target,capacity\nA,B,1").network.rate_unit == ""


def test_a_unit_on_one_side_serves_both_with_a_notice(tmp_path):
    instance = read(tmp_path, "source,target,capacity\nA,B,9", "source,target,Mbps\nA,B,5")
    assert instance.network.rate_unit == "Mbit/s" and "taken as Mbit/s too" in notices(instance)
