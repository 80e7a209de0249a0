"""Headless Chromium for tests of pages on disk. Tests that use it are skipped where it is missing."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest

WIDE, NARROW = 1280, 375
PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


@dataclass
class Visit:
    """An open Playwright page, with its console errors and all that it asked for besides its own file."""

    page: Any
    errors: list[str] = field(default_factory=list)
    requests: list[str] = field(default_factory=list)

    @property
    def overflow_px(self):
        """How far the page can be scrolled sideways."""
        return self.page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


@contextmanager
def chromium():
    """A browser. Keep it in a fixture of module scope at most: Playwright's event loop stops notebooks running."""
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    if program is None:
        pytest.skip(f"none of {', '.join(PROGRAMS)} is on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, path, width=WIDE, height=900, **context_options):
    """Open a file in a browser that is offline, so that a request is recorded but never sent."""
    address = Path(path).resolve().as_uri()
    context = browser.new_context(viewport={"width": width, "height": height}, offline=True, **context_options)
    seen = Visit(context.new_page())

    def requested(request):
        if request.url != address and not request.url.startswith(("data:", "blob:")):
            seen.requests.append(request.url)

    def logged(message):
        if message.type == "error":
            seen.errors.append(message.text)

    seen.page.on("request", requested)
    seen.page.on("console", logged)
    seen.page.on("pageerror", lambda error: seen.errors.append(str(error)))
    try:
        seen.page.goto(address)
        yield seen
    finally:
        context.close()
