"""Opens a page in headless Chromium."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.network import is_settled
from tests.support.process import eventually

DESKTOP = {"width": 1240, "height": 860}
PHONE = {"width": 390, "height": 800}
_FLAGS = ["--no-proxy-server", "--disable-gpu"]


@contextmanager
def chromium_page(**options):
    """Yields a page, and the list in which its console errors collect."""
    program = shutil.which("chromium-headless-shell")  # It costs far less to start than chromium.
    assert program, "This needs chromium-headless-shell on the PATH."
    eventually(is_settled)  # Chromium drops its requests whenever an address changes.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        page = browser.new_page(**{"viewport": DESKTOP} | options)
        errors = []
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        try:
            yield page, errors
        finally:
            browser.close()
