"""The built site, a server for it on this computer, and a browser that can reach nothing else.

`EPILIB_TEST_SITE` names a site that is already built. `EPILIB_TEST_REQUIRE_BROWSER=1` makes a
missing Chromium a failure.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from filelock import FileLock
from playwright.sync_api import sync_playwright

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="session")
def build():
    """A function that builds a book as `make book` does, and returns the finished process."""

    def run(source, *options, env=None):
        program = shutil.which("jupyter-book", path=Path(sys.executable).parent) or "jupyter-book"
        return subprocess.run(
            [program, "build", source, "--all", "-W", "--keep-going", "-n", *options],
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    return run


@pytest.fixture(scope="session")
def site(build, pytestconfig, tmp_path_factory):
    """The folder of the built site. One of xdist's workers builds it, and the rest wait."""
    if given := os.environ.get("EPILIB_TEST_SITE"):
        return Path(given).resolve(strict=True)
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if hasattr(pytestconfig, "workerinput") else shared
    errors = shared / "site.errors"
    with FileLock(shared / "site.lock"):
        if not errors.exists():
            done = build(pytestconfig.rootpath, "--quiet", "--path-output", shared)
            errors.write_text(done.stdout if done.returncode else "", encoding="utf-8")
    if report := errors.read_text(encoding="utf-8"):
        pytest.fail(f"The book did not build:\n{report}", pytrace=False)
    return shared / "_build" / "html"


@pytest.fixture(scope="session")
def claims(site):
    published = json.loads((site / "verdicts.json").read_text(encoding="utf-8"))
    assert published["format"] == 1
    return published["claims"]


class SubPath(SimpleHTTPRequestHandler):
    """Serves under /sub/path/ only, so that a link from the host's root breaks."""

    def translate_path(self, path):
        inside = path.startswith("/sub/path/")
        return super().translate_path(path.removeprefix("/sub/path") if inside else "/nowhere")

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def address(site):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SubPath, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/sub/path/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    """One a module: Playwright holds the thread's event loop, which notebooks' tests need too."""
    if not (chromium := shutil.which("chromium")):
        stop = pytest.fail if os.environ.get("EPILIB_TEST_REQUIRE_BROWSER") else pytest.skip
        stop("The browser tests need chromium on the PATH.")
    root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium has no sandbox for root
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=QUIET, chromium_sandbox=not root
        )


@pytest.fixture
def phone(browser, address):
    """A tab 375 px wide. An error in its console, or a request to elsewhere, fails the test."""
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def note(message):
        if message.type == "error":
            faults.append(f"{message.text} {message.location['url']}")

    screen = {"viewport": {"width": 375, "height": 700}, "has_touch": True}
    with browser.new_context(base_url=address, **screen) as context:
        context.route(lambda url: not url.startswith(address), refuse)
        tab = context.new_page()
        tab.on("console", note)
        tab.on("pageerror", lambda error: faults.append(str(error)))
        yield tab
    assert faults == []
