"""The one place where a user's file becomes text."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from launcher.formats import foreign, limits
from launcher.model.errors import InputError
from launcher.model.notices import Notice, NoticeKind

# UTF-32's marks come first, as one of them starts with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CHUNK = 1 << 22


def read_text(path: Path | str) -> str:
    """Return a file's text, unpacked and decoded, with \\n for every line end."""
    return decoded(read_bytes(path), path, None, [])


def read_bytes(path: Path | str) -> bytearray:
    """Return a file's content, unpacked if it is gzipped."""
    content = bytearray()
    try:
        limits.check_size(Path(path).stat().st_size, path)
        with Path(path).open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while chunk := stream.read(_CHUNK):
                content += chunk
                limits.check_size(len(content), path)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("the gzip data is damaged or cut short", path) from None
    except (OSError, ValueError) as error:
        raise InputError(getattr(error, "strerror", None) or str(error), path) from None
    return content


def decoded(content: bytearray, path: Path | str, encoding: str | None, notices: list[str]) -> str:
    """Decode `content` and empty it, so that a large file is not held twice."""
    foreign.refuse_binary(content, path)
    text = _decode(content, path, encoding, notices)
    content.clear()
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    for line_end in ("\r\r\n", "\r\n", "\r") if "\r" in text else ():
        text = text.replace(line_end, "\n")
    if "\x00" in text:
        raise InputError("this is not a text file", path, line_at(text, text.index("\x00")))
    if not text or text.isspace():
        raise InputError("the file is empty", path)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def line_at(text: str, position: int) -> int:
    """Return the line of a position in a text."""
    return text.count("\n", 0, position) + 1


def lines_of(text: str) -> Iterator[str]:
    """Yield each line with its end, without a copy of the whole text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 16)) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _decode(raw: bytearray, path: Path | str, chosen: str | None, notices: list[str]) -> str:
    known = _marked_encoding(raw) or chosen
    for encoding in [known] if known else ["utf-8", _declared_encoding(raw)]:
        try:
            return raw.decode(encoding or "utf-8")
        except (UnicodeError, LookupError) as error:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if known:
                raise InputError(f"it cannot be read as {known}", path, line) from None
    mostly = raw.decode("utf-8", "surrogateescape")
    if len(re.findall("[\x80-\ud7ff]", mostly)) > (
        stray := len(re.findall("[\udc80-\udcff]", mostly))
    ):
        guess = f"{stray} bytes are not UTF-8, and are read as Latin-1"
        text = mostly.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})
    else:
        guess = "not UTF-8, so it is read as Windows-1252; if names look wrong, give the code page"
        guess += " with --set network.encoding=NAME"
        # Five bytes have no meaning there, and names must stay distinct.
        text = raw.decode("latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", raw) else "cp1252")
    notices.append(Notice(guess, NoticeKind.GUESS, "", str(path), [line], "network.encoding"))
    return text


def _marked_encoding(raw: bytearray) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)  # ASCII in UTF-16 is half zeros
    if max(even, odd) > min(len(raw), 400) / 4 + 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared_encoding(raw: bytearray) -> str | None:
    declared = re.match(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w-]{1,30})", raw)
    return declared[1].decode() if declared else None
