"""The live page, in a real browser."""

import importlib.util
import os
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, started

from experiments import load_scenario, serve
from meanfield import InputError


@pytest.fixture
def page():
    """The page in headless Chromium, which can reach nothing but the server."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("ATTOFOX_NEEDS_BROWSER") else pytest.skip)("there is no Chromium on the PATH")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        started(*COMMAND, "app", "--port", "0", "--no-open", stdout=subprocess.PIPE, text=True) as server,
        playwright.sync_playwright() as driver,
    ):
        address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        browser = driver.chromium.launch(executable_path=program, args=offline)
        page, asked = browser.new_page(viewport={"width": 1366, "height": 768}), []
        page.on("request", lambda request: asked.append(request.url))
        playwright.expect.set_options(timeout=60_000)
        page.goto(address, timeout=90_000)
        yield page
        assert not [url for url in asked if url.startswith("http") and not url.startswith(address)]


def test_a_visit(page):
    from playwright.sync_api import expect

    risks, now, regime = (page.locator(f".{name}") for name in ("risks", "now", "regime"))

    def press(name):
        page.get_by_role("button", name=name).click()

    def enter(key, text):
        page.locator(f".box-{key} input").fill(text)
        page.keyboard.press("Enter")

    expect(risks).to_contain_text(re.compile(r"Extinct: [1-5]\d"))
    expect(regime).to_contain_text("cycles that die away")
    slider = page.locator(".slider-C").bounding_box()
    page.mouse.click(slider["x"] + 0.25 * slider["width"], slider["y"] + slider["height"] / 2)  # C near 7
    expect(risks).to_contain_text("Extinct: 0%")

    press("Step")
    expect(now).to_contain_text("t = 1:")
    press("Play")
    expect(now).to_contain_text(re.compile(r"t = \d\d+:"))
    press("Pause")
    press("Reset")
    expect(now).to_have_text("t = 0: 300 prey and 50 predators")

    enter("C", "-1")
    expect(page.get_by_text("C = '-1' is not allowed")).to_be_visible()
    enter("C", "1.5")
    expect(risks).to_contain_text("Extinct: 100%")
    press("continuous")
    expect(regime).to_contain_text("differential equations")
    with page.expect_download() as download:
        page.get_by_text("Download scenario").click()
    download.value.save_as("scenario.toml")
    assert load_scenario(Path("scenario.toml")) == load_scenario(C=1.5, clock="continuous")

    page.locator(".v-select").click()
    page.locator(".v-list-item", has_text="attofox").click()
    expect(regime).to_contain_text("Atto-fox warning")


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"attofox\[app\]"):
        serve()


def test_a_busy_port_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        serve(port=taken.getsockname()[1])
