"""A real browser for tests."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from selenium.webdriver import Chrome, ChromeOptions, ChromeService

from harness.programs import require

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--lang=en-US",
    # The browser is to talk to the test's server and to nothing else.
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, "
    "EXCLUDE 127.0.0.1",
)


@contextmanager
def chromium(*flags: str) -> Iterator[Chrome]:
    """Yield a Selenium driver for a headless Chromium with a new profile and any extra `flags`."""
    options = ChromeOptions()
    # With both paths given, Selenium does not look for a browser or a driver to download.
    options.binary_location = require("chromium")
    service = ChromeService(executable_path=require("chromedriver", "chromium-driver"))
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root otherwise
    with tempfile.TemporaryDirectory(prefix="chromium-", ignore_cleanup_errors=True) as profile:
        for flag in (*_FLAGS, f"--user-data-dir={profile}", *flags):
            options.add_argument(flag)
        with Chrome(options=options, service=service) as driver:
            driver.set_page_load_timeout(30)
            yield driver
