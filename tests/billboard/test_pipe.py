import os

import pytest

from billboard import pipe


@pytest.mark.parametrize("chunk", [1, 7, 4096])
def test_packed_notes_and_lines_arrive_in_order_however_they_are_cut(monkeypatch, chunk):
    monkeypatch.setattr(pipe, "MOST_TEXT_BYTES", 20)
    values = ["short", b"\n\0005\n" * 20, b"{" * 30, None]
    stream = b"login script" + b"".join(pipe.line("note", value=pipe.wrap(v)) for v in values)
    output, input = os.pipe()
    reader, lines = pipe.Lines(output), []
    for start in range(0, len(stream), chunk):
        os.write(input, stream[start : start + chunk])
        lines += reader.read()
    os.close(input)
    while not reader.ended:
        lines += reader.read()
    os.close(output)
    assert [pipe.unwrap(note["value"]) for note in map(pipe.parse, lines) if note] == values
