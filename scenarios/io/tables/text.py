"""Reading a file as text, whichever way it was saved."""

import codecs
import re
from pathlib import Path

from scenarios.errors import InputError
from scenarios.io.schema import MOST_FILE_BYTES

_BYTE_ORDER_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "a Parquet file",
    b"MATLAB ": "a binary MATLAB file",
}


def read_bytes(path: Path, label: str) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{label}: {'not a regular file' if path.exists() else 'no such file'}")
        if (size := path.stat().st_size) > MOST_FILE_BYTES:
            raise InputError(f"{label}: {size / 1e6:,.0f} MB; the limit is {MOST_FILE_BYTES / 1e6:,.0f} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{label}: cannot be read: {error.strerror}") from None


def read_text(path: Path, label: str, code_page: str | None = None) -> str:
    """The file's text, with "\\n" ending each line.

    Unicode is recognized. A code page cannot be, so without `code_page` its bytes become lone surrogates:
    harmless in a title or a note, and reported where they stand in a name.
    """
    data = read_bytes(path, label)
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start) and (b"\0" in data[:200] or start != b"MATLAB "):
            raise InputError(f"{label}: this is not text; it seems to be {kind}")
    encoding = _unicode_encoding(data)
    try:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            if encoding != "utf-8":
                raise
            encoding = code_page or encoding
            text = data.decode(encoding, "surrogateescape")
    except UnicodeError:
        raise InputError(f"{label}: not valid in the encoding {encoding}; the file may be damaged") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{label}, row {line}: this is not text (it has NUL bytes); the file may be damaged")
    return re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # Copied from a page with its fence.


def _unicode_encoding(data: bytes) -> str:
    """By the byte-order mark or, without one, by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    zeros = tuple(head[offset::4].count(0) > len(head) / 8 for offset in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return patterns.get(zeros, "utf-8")
