"""The manual's examples run, and its links lead somewhere.

A page's `python` blocks and the `gridclock` lines of its `sh` blocks run in order, in one namespace and one new folder
that holds examples/. A command must exit with 0, unless a comment on its line says `# exits with N`.
"""

import io
import re
import shlex
import shutil
import sys
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

import pytest

import run_sim

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(block):
    """Each gridclock command's arguments, up to any pipe, and its exit status. The bare one takes too long."""
    for line in block.replace("\\\n", " ").splitlines():
        if re.match(r"\s*(\$ )?(\.venv/bin/)?gridclock\s", line):
            words = shlex.split(line.strip().removeprefix("$ "), comments=True)[1:]
            arguments = list(takewhile(lambda word: not re.match(r"\||2?>", word), words))
            status = re.search(r"# exits with (\d)", line)
            if arguments:
                yield arguments, int(status[1]) if status else 0


def run_examples(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        indent, language, body = block.groups()
        if language == "python":
            lines_before = "\n" * text.count("\n", 0, block.start(3))
            exec(compile(lines_before + re.sub(f"(?m)^{indent}", "", body), page, "exec"), namespace)
        elif language == "sh":
            for arguments, status in commands(body):
                with pytest.raises(SystemExit) as ended:
                    run_sim.main(arguments)
                assert ended.value.code == status, f"gridclock {shlex.join(arguments)}"


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose(page))):
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.fixture
def reader(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "stdin", io.StringIO())


@every_page
def test_the_examples_run(page, reader):
    run_examples(page)


@every_page
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def test_commands_are_read_as_a_shell_would():
    block = (
        "pip install .\nmake test\ngridclock\n.venv/bin/gridclock  # the default\n"
        ".venv/bin/gridclock run 'my case' \\\n  -p box > out.txt\ngridclock audit x # exits with 1\n"
    )
    assert list(commands(block)) == [(["run", "my case", "-p", "box"], 0), (["audit", "x"], 1)]


@pytest.mark.parametrize(
    "text", ["```python\nx = 1\n```\n```python\nassert x == 2\n```", "- So:\n  ```sh\n  gridclock check nowhere\n  ```"]
)
def test_a_wrong_example_is_noticed(text, reader, tmp_path):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        run_examples(page)


def test_a_broken_link_is_noticed(tmp_path):
    (page := tmp_path / "page.md").write_text("# A `b`\n[1](#a-b) [2](#c) [3](page.md) [4](no.md) [5](https://x.org)")
    assert broken_links(page) == ["#c", "no.md"]
