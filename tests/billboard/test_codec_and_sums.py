"""The quick ways for small letters and totals give the bits of the plain ones."""

import msgpack
import numpy as np
import pytest

from billboard import codec
from billboard.channels import _combine
from billboard.plan import Total


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("rows", [0, 12, 5000])
def test_a_sum_adds_its_rows_in_order(rows, width):
    draw = np.random.default_rng(0)
    keys = draw.integers(0, 3, rows, np.int32)
    values = draw.normal(size=(rows, width)) * 10.0 ** draw.integers(-8, 8, (rows, width))
    expected = np.zeros((4, width))
    for key, row in zip(keys, values, strict=True):
        expected[key] += row
    assert _combine(Total("t", "role", size=4, width=width), 4, keys, values) == expected.tobytes()


def test_a_failure_to_pack_leaves_nothing_behind_for_the_next_value():
    with pytest.raises(TypeError):
        codec.pack([1, (2, (object(),))])
    inner = msgpack.ExtType(codec.TUPLE, msgpack.packb([2]))
    outer = msgpack.ExtType(codec.TUPLE, msgpack.packb([1, inner]))
    assert codec.pack((1, (2,))) == msgpack.packb(outer)
    assert codec.unpack(codec.pack([(1, (2,)), {3}])) == [(1, (2,)), {3}]
