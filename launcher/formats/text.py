"""The one place where a user's file becomes text."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from launcher.formats import limits
from launcher.model.errors import InputError

# UTF-32's marks come first, as one of them starts with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel file; save the sheet as CSV",
}


def read_text(
    path: Path | str, encoding: str | None = None, notices: list[str] | None = None
) -> str:
    """Unpacked and decoded, with \\n for every line end. A guessed code page adds to `notices`."""
    raw = _read_bytes(Path(path))
    for start, kind in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"this is {kind}", path)
    text = _decode(raw, path, encoding, [] if notices is None else notices)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        raise InputError("this is not a text file", path, line_at(text, text.index("\x00")))
    if not text or text.isspace():
        raise InputError("the file is empty", path)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _read_bytes(path: Path) -> bytes:
    too_large = f"it is larger than the limit of {limits.MOST_BYTES >> 20} MiB, unpacked"
    try:
        if path.stat().st_size > limits.MOST_BYTES:
            raise InputError(too_large, path)
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            chunks, size = [], 0
            while chunk := stream.read(1 << 22):
                chunks.append(chunk)
                if (size := size + len(chunk)) > limits.MOST_BYTES:
                    raise InputError(too_large, path)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("the gzip data is damaged or cut short", path) from None
    except (OSError, ValueError) as error:
        raise InputError(getattr(error, "strerror", None) or str(error), path) from None
    return b"".join(chunks)


def _decode(raw: bytes, path: Path | str, chosen: str | None, notices: list[str]) -> str:
    known = _marked_encoding(raw) or chosen
    for encoding in [known] if known else ["utf-8", _declared_encoding(raw)]:
        try:
            return raw.decode(encoding or "utf-8")
        except (UnicodeError, LookupError) as error:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if known:
                raise InputError(f"it cannot be read as {known}", path, line) from None
    notices.append(
        f"{path}, line {line}: not UTF-8, so it is read as Windows-1252; if names look wrong, give"
        " the code page with --set network.encoding=NAME"
    )
    mostly = raw.decode("utf-8", "surrogateescape")
    if len(re.findall("[\x80-\ud7ff]", mostly)) > len(
        stray := re.findall("[\udc80-\udcff]", mostly)
    ):
        notices[-1] = (
            f"{path}, line {line}: {len(stray)} bytes are not UTF-8, and are read as Latin-1"
        )
        return mostly.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})
    try:
        return raw.decode("cp1252")
    except UnicodeError:  # five bytes have no meaning there, and names must stay distinct
        return raw.decode("latin-1")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)  # ASCII in UTF-16 is half zeros
    if max(even, odd) > min(len(raw), 400) / 4 + 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _declared_encoding(raw: bytes) -> str | None:
    declared = re.match(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w-]{1,30})", raw)
    return declared[1].decode() if declared else None
