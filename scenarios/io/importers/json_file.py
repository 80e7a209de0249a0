"""Opening a JSON file, plain or compressed, and telling which tool wrote it."""

import gzip
import io
import json
import lzma
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, Literal

from scenarios.errors import InputError
from scenarios.io.problems import Problems, listed, printable, quoted
from scenarios.io.schema import MOST_FILE_BYTES
from scenarios.io.tables.text import read_bytes, read_text

ENDINGS = (".json", ".gz", ".zip")
_GZIP, _ZIP = b"\x1f\x8b", b"PK"


def read_json(path: Path) -> tuple[Any, bool]:
    """The file's content, and whether it was compressed. Its first bytes say so: browsers unpack without renaming."""
    label, problems = printable(path.name), Problems()

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, value in pairs:
            if key in content:
                problems.add(f"{label}: the key {quoted(key)} is given twice")
            content[key] = value
        return content

    data = read_bytes(path, label)
    compressed = data.startswith((_GZIP, _ZIP))
    text = _unpack(data, label) if compressed else read_text(path, label)
    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label}: not valid JSON: {error}") from None
    problems.raise_any()
    return content, compressed


def _unpack(data: bytes, label: str) -> bytes:
    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open(_only_json(archive, label)) as member:
                data = _read_limited(member, label)
        if data.startswith(_GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                data = _read_limited(file, label)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        raise InputError(printable(f"{label}: cannot be unpacked, and may be damaged: {error}")) from None
    return data


def _only_json(archive: zipfile.ZipFile, label: str) -> str:
    """macOS adds a hidden twin of each file."""
    names = [name for name in archive.namelist() if not name.rpartition("/")[2].startswith(".")]
    names = [name for name in names if name.lower().endswith((".json", ".json.gz"))]
    if not names or "meta.json" in (name.rpartition("/")[2] for name in names):
        raise InputError(f"{label}: no instance in JSON is in this archive; if it holds a folder, unpack it first")
    if len(names) > 1:
        raise InputError(printable(f"{label}: a case is one instance or scenario; unpack one of {listed(names)}"))
    return names[0]


def _read_limited(file: IO[bytes] | gzip.GzipFile, label: str) -> bytes:
    data = file.read(MOST_FILE_BYTES + 1)
    if len(data) > MOST_FILE_BYTES:
        raise InputError(f"{label}: unpacked, it is above the limit of {MOST_FILE_BYTES / 1e6:,.0f} MB")
    return data


def tool_of(content: Any, label: str) -> Literal["pglib-uc", "UnitCommitment.jl"]:
    """The tool whose instance this is, by its outermost keys."""
    keys = set(content) if isinstance(content, dict) else set()
    if keys & {"Parameters", "Buses", "Generators"}:
        return "UnitCommitment.jl"
    if keys & {"time_periods", "demand", "reserves", "thermal_generators", "renewable_generators"}:
        return "pglib-uc"
    if keys >= {"elements", "system"}:
        raise InputError(
            f"{label}: this is an Egret file, which cannot be imported. Give the data that it was made from: "
            "an RTS-GMLC folder, a MATPOWER file or a pglib-uc instance"
        )
    raise InputError(
        f"{label}: not a pglib-uc instance, which has time_periods, demand and thermal_generators, "
        "nor one of UnitCommitment.jl, which has Parameters, Buses and Generators"
    )
