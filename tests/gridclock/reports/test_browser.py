"""The report in a real browser."""

from contextlib import contextmanager

import pytest

from tests.browser import NARROW, WIDE, chromium, visit
from tests.gridclock.reports.support import EVERY_CHART, NASTY

MARKS = ".trace .point, .trace .js-line, .heatmaplayer image"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@contextmanager
def drawn(browser, run, width):
    with visit(browser, run.folder / "report.html", width) as seen:
        settle(seen.page)
        yield seen.page
        assert (seen.errors, seen.requests, seen.overflow_px) == ([], [], 0)


def settle(page):
    page.wait_for_selector("body[data-ready]", timeout=120_000)


@pytest.mark.parametrize("width", [pytest.param(WIDE, marks=pytest.mark.slow), NARROW])
def test_every_chart_is_drawn_offline_and_fits(browser, mixed, width):
    with drawn(browser, mixed, width) as page:
        assert set(page.eval_on_selector_all("figure", "all => all.map(each => each.id)")) == EVERY_CHART
        for name in EVERY_CHART:
            assert page.locator(f"#{name}").locator(MARKS).count(), name
            assert page.locator(f"#{name} .main-svg").first.bounding_box()["width"] <= width
        assert page.locator("#answer .textpoint").count() == len(mixed.policies)


def test_names_stay_text_and_selectors_work(browser, mixed):
    with drawn(browser, mixed, WIDE) as page:
        assert sorted(page.locator("#commitment .ytick").all_text_contents()) == sorted(NASTY)
        assert page.locator("#lines .ytick").all_text_contents() == ["<i>AB</i>"]
        assert sorted(page.locator("#ranges [name=unit] option").all_text_contents()) == sorted(NASTY)
        assert NASTY[1] in page.title() and "<img src=x onerror=alert(1)>:" in page.inner_text("#caveats")
        assert page.locator("img").count() == 0

        page.locator("#dispatch .nsewdrag").hover(force=True)
        page.wait_for_selector("#dispatch .hoverlayer .legendtext")
        assert any(NASTY[0] in text for text in page.locator("#dispatch .hoverlayer text").all_text_contents())
        page.locator("#lines .nsewdrag").hover(force=True)
        assert "<i>AB</i>, " in page.text_content("#lines .hovertext")

        toy = mixed.policies[1]
        page.select_option("#dispatch [name=policy]", toy)
        settle(page)
        page.select_option("#ranges [name=unit]", NASTY[1])
        settle(page)
        assert page.input_value("#ranges [name=policy]") == toy
        sample = mixed.summary.groupby("sample")["penalty_cost"].sum().idxmax()
        rows = mixed.table("generators", policy=toy, id=NASTY[1], sample=sample)
        shown = page.eval_on_selector("#ranges .plot", "plot => plot.data.at(-1).y.slice(1, -1)")
        assert shown == pytest.approx(rows["mw"].tolist(), abs=0.006)


def test_the_checks_can_fail(browser, tmp_path):
    page = tmp_path / "faulty.html"
    page.write_text('<p style="width: 2000px"><img src="missing.png"><script>nonesuch()</script>')
    with visit(browser, page) as seen:
        assert any("nonesuch" in error for error in seen.errors) and seen.requests and seen.overflow_px > 0
