"""The lessons in a real terminal, 80 columns wide."""

import io
import os
import re
import sys
from contextlib import contextmanager

import pytest

pexpect = pytest.importorskip("pexpect")


@contextmanager
def terminal(*arguments):
    environment = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
    child = pexpect.spawn(
        sys.executable,
        ["-m", "run_sim", "teach", *arguments],
        env=environment | {"TERM": "xterm"},
        dimensions=(24, 80),
        encoding="utf-8",
        timeout=120,
    )
    child.logfile_read = io.StringIO()
    try:
        yield child
    finally:
        child.close(force=True)


def reply(child, prompt, *answers):
    for answer in answers:
        child.expect_exact(prompt)
        child.sendline(answer)


def ending(child):
    """The exit status, and all that was shown as one line."""
    child.expect(pexpect.EOF)
    child.close()
    shown = re.sub(r"\x1b\[[\d;]*m", "", child.logfile_read.getvalue())
    assert "Traceback" not in shown and max(map(len, shown.splitlines())) <= 80
    return child.exitstatus, " ".join(shown.split())


def test_the_student_operates_with_wrong_and_empty_answers_and_leaves_by_q():
    with terminal("1") as child:
        reply(child, "Enter to go on: ", "")
        reply(child, "hour 1, 40 to 80 MW [80]: ", "abc", "39", "nan", "[/red]", "1e999", "45 MW")
        reply(child, "hour 2, 25 to 65 MW [65]: ", "66", "60")
        reply(child, "another hour 1? [n]: ", "perhaps", "Y")
        reply(child, "[80]: ", "72,5")
        reply(child, "hour 2, 52.5 to 92.5 MW [52.5]: ", "")
        reply(child, "[n]: ", "q")
        status, shown = ending(child)
    assert status == 0 and shown.endswith("To come back: gridclock teach 1")
    assert shown.count("Type a number from 40 to 80") == 5 and shown.count("Type y or n") == 1
    # 45 × 10 + 35 × 30, then 60 × 10 + 40 × 30 and 30 MWh at $10,000.
    assert shown.index("picks the lull") < shown.index("costs $303,300 (30 MWh unserved)")
    assert shown.index("picks the gust") < shown.index("costs $23,975 (22.5 MWh surplus)")


def test_the_whole_course_from_the_menu():
    guesses = ["0", "x", "3", "box", "", "2", "2", "no"]
    with terminal() as child:
        reply(child, "Start with [1]: ", "9", "")
        while (asked := child.expect([r"\[show me\]: ", r"(go on|\]): ", "Waiting saves"])) < 2:
            child.sendline("" if asked else guesses.pop(0))
        status, shown = ending(child)
    assert status == 0 and guesses == [] and "Type a number from 1 to 7" in shown
    assert re.findall(r"Right\.|It is in fact \d|The answer is \d", shown) == [
        "Right.",
        "It is in fact 2",
        "The answer is 2",
        "Right.",
        "It is in fact 1",
        "Right.",
    ]


@pytest.mark.parametrize(("key", "status", "last"), [("c", 1, "Interrupted."), ("d", 0, "gridclock teach 3")])
def test_control_keys_leave_cleanly(key, status, last):
    with terminal() as child:
        reply(child, "Start with [1]: ", "3")
        child.expect_exact("Enter to go on: ")
        child.sendcontrol(key)
        code, shown = ending(child)
    assert code == status and shown.endswith(last) and "Lesson 2 of" not in shown


def test_auto_asks_nothing_even_in_a_terminal():
    with terminal("1", "--auto") as child:
        status, shown = ending(child)
    assert status == 0 and "No choice survives both" in shown
