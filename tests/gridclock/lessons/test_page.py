"""The lecture page, in a browser."""

import pytest

from gridclock.lessons.course import TITLES
from gridclock.lessons.page import page as lecture_page
from tests.browser import NARROW, WIDE, chromium, visit


@pytest.fixture(scope="module")
def lecture(tmp_path_factory):
    (path := tmp_path_factory.mktemp("lecture") / "lecture.html").write_text(lecture_page([*TITLES]), "utf-8")
    return path


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


def frame(page):
    return " ".join(page.locator(".frame:visible").inner_text().split())


def test_the_slider_reveals_the_day_step_by_step(browser, lecture):
    with visit(browser, lecture) as seen:
        page = seen.page
        page.get_by_role("link", name="2").click()
        page.locator("#lesson-2").wait_for()
        assert frame(page).count("0–100?") == 2 and "$" not in frame(page)
        page.locator("input:visible").fill("2")
        assert "same decisions" in frame(page) and frame(page).count("$800") == 2
        page.locator("h1:visible").click()
        for _ in range(3):
            page.keyboard.press("ArrowRight")
        assert "?" not in frame(page) and "$31,400 30 MWh surplus in hour 2" in frame(page)
        page.get_by_role("button", name="As its model imagines").click()
        page.get_by_role("button", name="Hour 1", exact=True).click()
        assert "That is looking ahead" in frame(page)
        assert page.locator("input:visible").get_attribute("aria-valuetext") == "Hour 1"
        page.locator("input:visible").press("ArrowLeft")
        assert page.locator("input:visible").input_value() == "1"
        assert "3: Neither" not in page.locator("article:visible").inner_text()
        page.locator("summary:visible").click()
        assert "3: Neither" in page.locator("article:visible").inner_text()
        assert seen.errors == seen.requests == []


@pytest.mark.parametrize(("width", "height"), [(WIDE, 720), (NARROW, 667)])
def test_every_lesson_fits_the_screen(browser, lecture, width, height):
    with visit(browser, lecture, width, height) as seen:
        page = seen.page
        for number, title in TITLES.items():
            page.get_by_role("link", name=str(number), exact=True).click()
            page.locator(f"#lesson-{number}").wait_for()
            assert title in page.locator("h1:visible").inner_text()
            for step in ("0", page.locator("input:visible").get_attribute("max")):
                page.locator("input:visible").fill(step)
                box = page.locator(".frame:visible").bounding_box()
                assert seen.overflow_px == 0 and (width == NARROW or box["y"] + box["height"] <= height)
        assert seen.errors == seen.requests == []


def test_without_scripts_every_lesson_can_be_read(browser, lecture):
    with visit(browser, lecture, java_script_enabled=False) as seen:
        assert seen.page.locator(".conclusion:visible").count() == len(TITLES)


def test_the_command_writes_one_lesson_and_may_write_it_again(teach, tmp_path):
    assert teach(2, "--html", "talk.html")[0] == teach(3, "--html", "talk.html")[0] == 0
    text = (tmp_path / "talk.html").read_text("utf-8")
    assert [title for title in TITLES.values() if title in text] == [TITLES[3]]


@pytest.mark.parametrize("name", ["mine.html", "notes.txt", "nowhere/talk.html", "folder.html", ""])
def test_a_bad_target_is_refused_and_nothing_is_lost(teach, tmp_path, name):
    (tmp_path / "mine.html").write_text("my own page")
    (tmp_path / "folder.html").mkdir()
    status, shown = teach("--html", name)
    assert status == 2 and shown.startswith("error: ")
    assert (tmp_path / "mine.html").read_text() == "my own page" and len(list(tmp_path.iterdir())) == 2
