"""Random damage to any input gives a usable case or an InputError, and never another exception."""

import io
import random
import re
import zipfile

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.io import advice, load_case, write_case
from tests.scenarios.io.samples import FORMAT_1, copy_case, matpower_file, pglib_uc_file, rts_folder

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TOKENS = [
    *b'0 -1 2 1e-320 1e308 -1e999 0.5 1,5 99999 nan inf NA x " , ; [ ] [] {} = # % . / .. true null'.split(),
    *b"hour time date day year id 2020-02-30 0001-01-01 9999-12-31T23:59:59-23:00 1/2/21 25:00".split(),
    *(b"", b" ", b"\n", b"\0", b"\xff", b"\x1b[2J", b"\\ud800", b"9" * 400, b"9" * 5000, "²٣".encode()),
]


def damaged(data, generator):
    words = list(re.finditer(rb'[^\s,;"<>\[\]]+', data))
    if not words:
        return generator.choice(TOKENS)
    word, at = generator.choice(words), generator.randrange(len(data))
    lines = data.splitlines(keepends=True)
    line = generator.randrange(len(lines))
    replacement = generator.choice([*TOKENS, *(generator.choice(words)[0] for _ in range(15))])
    options = [
        data[: word.start()] + replacement + data[word.end() :],
        data.replace(word[0], replacement[:30]),
        data[:at] + generator.choice(TOKENS) + data[at:],
        data[:at] + generator.randbytes(1) + data[at + 1 :],
        data[:at],
        b"".join(lines[:line] + lines[line + 1 :]),
        b"".join(lines[: line + 1] + lines[line:]),
    ]
    return generator.choices(options, [8, 2, 2, 1, 1, 1, 1])[0]


def damaged_workbook(data, generator):
    if generator.random() < 0.1 or not zipfile.is_zipfile(io.BytesIO(data)):
        return damaged(data, generator)
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        victim = generator.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), generator) if name == victim else old.read(name))
    return result.getvalue()


def workbook(tmp_path):
    write_case(load_case(FORMAT_1), tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def is_refused(source):
    try:
        case = load_case(source)
    except InputError as error:
        assert error.problems
        assert not re.search("[\0-\x1f\ud800-\udfff]", "".join(error.problems))
        return True
    advice(case)
    for values in (case.demand_mw, case.forecast_mw, case.bid_set.bid, case.system.network.ptdf):
        assert np.isfinite(values).all()
    return False


SOURCES = [(copy_case, 120), (matpower_file, 60), (pglib_uc_file, 100), (rts_folder, 50), (workbook, 20)]


@pytest.mark.parametrize("scale", [1, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("make", "trials"), SOURCES)
def test_random_damage(make, trials, scale, tmp_path):
    source = make(tmp_path)
    files = {path: path.read_bytes() for path in (sorted(source.rglob("*.*")) if source.is_dir() else [source])}
    refused = 0
    for trial in range(trials * scale):
        generator = random.Random(trial)
        victims = generator.sample(list(files), min(len(files), generator.choice([1, 1, 2])))
        for path in victims:
            path.write_bytes((damaged_workbook if make is workbook else damaged)(files[path], generator))
        try:
            refused += is_refused(source)
        except Exception as error:
            error.add_note(f"trial {trial}, in {[path.name for path in victims]}")
            raise
        for path in victims:
            path.write_bytes(files[path])
    assert 0 < refused < trials * scale
