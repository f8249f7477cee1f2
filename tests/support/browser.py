"""Chromium, kept off the network, and servers run beside it on a thread of their own."""

import asyncio
import threading
from contextlib import AsyncExitStack, contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.programs import require, wait_until

SIZES = {"phone": {"width": 390, "height": 780}, "desktop": {"width": 1366, "height": 820}}
PATIENCE_MS = 60_000
HOSTILE = """<img src=x onerror="document.title=1"></script><b>&amp;'"""  # must show as typed
_FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server", "--mute-audio"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)

expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def chromium():
    path = require("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_FLAGS) as browser:
        yield browser


class Visit:
    """One tab. It notes each script error, each breach of the page's policy and each request to another place."""

    def __init__(self, browser, url, size="desktop", **options):
        self.context = browser.new_context(**{"viewport": SIZES[size], "has_touch": size == "phone"} | options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page = self.context.new_page()
        self.errors, self.outside = [], []
        own = (url.split("?")[0].split("#")[0], "data:")
        self.context.route(lambda address: not address.startswith(own), self._block)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        self.page.on("console", lambda line: "Content Security Policy" in line.text and self.errors.append(line.text))
        self.page.goto(url)

    def _block(self, route):
        self.outside.append(route.request)
        route.abort()


def overflows_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def unnamed_controls(page):
    """What a screen reader would announce with no name."""
    nodes = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    roles = ("button", "checkbox", "combobox", "textbox", "searchbox", "link", "image", "dialog", "progressbar")
    return [
        node["role"]["value"]
        for node in nodes
        if not node["ignored"] and node["role"]["value"] in roles and not node["name"]["value"].strip()
    ]


_COLOURS = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const hex = (word) => [0, 8, 16].map((shift) => ((word >> shift) & 255).toString(16).padStart(2, "0")).join("");
  const opaque = [...new Set(new Uint32Array(data.buffer))].filter((word) => word >>> 24 === 255);
  return opaque.map((word) => `#${hex(word)}`);
}"""


def expect_painted(page, canvas, colour):
    wait_until(lambda: colour in page.locator(canvas).evaluate(_COLOURS), f"{colour} on {canvas}")


class Served:
    """Enters an async context manager that yields a URL, on another thread's event loop."""

    def __init__(self, server):
        self._server, self._stack, self._loop = server, AsyncExitStack(), asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def _wait(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE_MS / 1000)

    def call(self, function, *arguments):
        async def on_the_loop():
            return function(*arguments)

        return self._wait(on_the_loop())

    def __enter__(self):
        self._thread.start()
        self.url = self._wait(self._stack.enter_async_context(self._server))
        return self

    def __exit__(self, *_):
        self._wait(self._stack.aclose())
        self._wait(self._loop.shutdown_default_executor())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


@pytest.fixture(scope="module")
def browser():
    """Playwright holds this thread's event loop, so a module that uses it can have no async tests."""
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens pages, and fails the test if any had an error or asked another place for anything."""
    visits = []

    def open_page(url, size="desktop", **options):
        visits.append(Visit(browser, url, size, **options))
        return visits[-1].page

    yield open_page
    for each in visits:
        each.context.close()
    assert [(each.errors, each.outside) for each in visits] == [([], [])] * len(visits)
