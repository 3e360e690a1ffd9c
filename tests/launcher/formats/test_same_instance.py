"""However a network is written, the instance is the same."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from launcher.formats.values.quantities import RATE
from tests.launcher.formats import writers
from tests.launcher.formats.samples import read

NAMINGS = [
    ["Oslo", "Zürich", "b", "A", "Sink", "Source"],
    *([str(node + first) for node in range(6)] for first in (0, 1)),
    [f"r{node}" for node in range(8, 14)],
]


@st.composite
def samples(draw):
    size, amounts = draw(st.integers(2, 6)), st.integers(1, 10**5).map(float)
    pairs = st.sampled_from([(u, v) for u in range(size) for v in range(size) if u != v])
    tree = [(draw(st.integers(0, node - 1)), node) for node in range(1, size)]
    ends = {tuple(sorted(pair)) for pair in tree + draw(st.lists(pairs, max_size=5))}
    links = {
        pair: (draw(amounts) * 1e6, draw(amounts) / 8, draw(amounts))
        for pair in draw(st.permutations(sorted(ends)))
    }
    demands = draw(st.dictionaries(pairs, amounts.map(lambda mbit: mbit * 1e6), min_size=1))
    choices = [["once", "both ways", "arcs", "marked"], writers.WORDINGS, writers.RATES]
    choices += [writers.RATES, writers.TIMES, writers.LENGTHS, (False, True), (False, True)]
    style = writers.Style(*(draw(st.sampled_from(list(choice))) for choice in choices))
    return writers.Sample(draw(st.sampled_from(NAMINGS))[:size], links, demands, style)


def check(instance, sample, form):
    network, demands, bits = (
        instance.network,
        instance.demands,
        RATE.size(instance.network.rate_unit),
    )
    node = np.array([sample.names.index(name) for name in network.nodes])
    stated = {"sndlib": 1, "repetita": 2}.get(form, 3)  # these formats hold fewer columns
    km = network.length * network.km_per_length
    columns = [network.capacity * bits, network.delay_ms, km][:stated]
    found = sorted(zip(node[network.tail], node[network.head], *columns, strict=True))
    wanted = [(*ends[::way], *x[:stated]) for ends, x in sample.links.items() for way in (1, -1)]
    np.testing.assert_allclose(found, sorted(wanted), rtol=1e-12)
    found = zip(node[demands.source], node[demands.target], demands.amount * bits, strict=True)
    wanted = [(*pair, amount) for pair, amount in sample.demands.items()]
    np.testing.assert_allclose(sorted(found), sorted(wanted), rtol=1e-12)


@pytest.mark.parametrize("form", writers.NETWORKS)
@settings(max_examples=6)
@given(sample=samples())
def test_every_format_direction_unit_and_naming_gives_one_instance(tmp_path, form, sample):
    network, names = writers.NETWORKS[form](sample), sample.spelt(form in writers.WITH_IDS)
    for write in writers.DEMANDS.values():
        instance = read(tmp_path, network, write(sample, names))
        check(instance, sample, form)
    if sample.names[0] != "Oslo":
        size = RATE.size(instance.network.rate_unit)
        for write in writers.BARE_DEMANDS.values():
            check(read(tmp_path, network, write(sample.matrix("bit/s") / size)), sample, form)
