"""Chromium, driven by Playwright. Every page that a test opens must stay silent and offline."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

LAPTOP = 1280


@pytest.fixture(scope="session")
def browser():
    name = os.environ.get("CHROMIUM", "chromium")
    if not (program := shutil.which(name)):
        pytest.exit(f"There is no {name!r}. Install Chromium, or give its path in CHROMIUM.", 1)
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        started = playwright.chromium.launch(executable_path=program, args=flags)
        yield started
        started.close()


@pytest.fixture
def complaints():
    """Errors, dialogs and requests. A test fails if any are left at its end."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def visit(browser, complaints):
    context = browser.new_context(offline=True)
    context.set_default_timeout(120_000)

    def opened(file, width=LAPTOP):
        def requested(request):
            if request.url != file.as_uri() and not request.url.startswith("data:"):
                complaints.append(f"request: {request.url}")

        def logged(message):
            if message.type == "error":
                complaints.append(f"console: {message.text}")

        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 1400})
        page.on("request", requested)
        page.on("console", logged)
        page.on("pageerror", lambda error: complaints.append(f"exception: {error}"))
        page.on("dialog", lambda dialog: (complaints.append("dialog"), dialog.dismiss()))
        page.goto(file.as_uri())
        if page.locator(".player").count():
            page.wait_for_selector(".player.ready")
        return page

    yield opened
    context.close()
