"""The live page, in a real browser."""

import http.client
import importlib.metadata
import importlib.util
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import COMMAND, started

from experiments import load_scenario, save_scenario, serve
from experiments.app import server as page_server
from experiments.app.live import LiveRuns
from meanfield import InputError

# The command, with a seed for the run that is played. For users, each Reset brings another run.
SEEDED = """
import functools, runpy
from experiments.app import live
live.Patch = functools.partial(live.Patch, rng=1)
runpy.run_module("experiments", run_name="__main__")
"""
# A label lasts for one frame, so the browser keeps them all.
KEEP_LABELS = """() => {
  const field = document.getElementById("field");
  window.labels = [];
  new MutationObserver(() => labels.push(field.ariaLabel)).observe(field, {attributeFilter: ["aria-label"]});
}"""


@pytest.fixture
def page():
    """The page in headless Chromium, which can reach nothing but the server."""
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("ATTOFOX_NEEDS_BROWSER") else pytest.skip)("there is no Chromium on the PATH")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    command = [sys.executable, "-c", SEEDED, "app", "--port", "0", "--no-open"]
    with started(*command, stdout=subprocess.PIPE, text=True) as server, playwright.sync_playwright() as driver:
        address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        browser = driver.chromium.launch(executable_path=program, args=offline)
        page, asked = browser.new_page(viewport={"width": 1366, "height": 768}), []
        page.on("request", lambda request: asked.append(request.url))
        playwright.expect.set_options(timeout=60_000)
        page.goto(address, timeout=90_000)
        yield page
        assert not [url for url in asked if url.startswith("http") and not url.startswith(address)]


def enter(page, key, text):
    page.locator(f"#box-{key}").fill(text)
    page.keyboard.press("Enter")


def test_a_visit(page):
    from playwright.sync_api import expect

    risks, now, regime, field = map(page.locator, (".risks", ".now", ".regime", "#field"))
    expect(regime).to_contain_text("cycles that die away")
    expect(risks).to_contain_text(re.compile(r"Extinct: [1-6]\d"))
    expect(page.get_by_text("only for show")).to_be_visible()
    page.get_by_role("slider", name="C: kills per offspring").focus()
    for _ in range(2):
        page.keyboard.press("PageUp")
    expect(risks).to_contain_text("Extinct: 0%")
    expect(regime).not_to_be_empty()
    page.get_by_role("button", name="Step").press("Enter")
    expect(now).to_contain_text("t = 1:")
    page.get_by_role("button", name="Play").press("Enter")
    expect(field).to_have_attribute("aria-label", re.compile(r"\d+ animals: (?=.*born)(?=.*killed)(?=.*died)"))
    page.get_by_role("button", name="Reset").click()
    expect(now).to_have_text("t = 0: 300 prey and 50 predators")

    enter(page, "C", "-1")
    expect(page.get_by_text("C = '-1' is not allowed")).to_be_visible()
    enter(page, "C", "1.5")
    expect(risks).to_contain_text("Extinct: 100%")
    with page.expect_download() as download:
        page.get_by_text("Download scenario").click()
    download.value.save_as("scenario.toml")
    assert load_scenario(Path("scenario.toml")) == load_scenario(C=1.5)
    enter(page, "area", "20")
    expect(field).to_have_attribute("aria-label", re.compile("densities"))

    page.locator("#preset").select_option("attofox")
    expect(page.locator(".attofox")).to_contain_text("Atto-fox warning")
    expect(page.locator("#box-C")).to_have_value("5")
    assert "do not come back" not in page.locator("main").inner_text()


@pytest.mark.slow
def test_a_landscape_from_a_file_on_a_phone(page):
    from playwright.sync_api import expect

    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.locator(".regime")).not_to_be_empty()
    expect(page.locator("#box-weather_prey")).to_be_hidden()
    keys = {"weather_prey": 0.05, "catastrophe_rate": 0.3, "catastrophe_prey": 0.1, "prey_name": "<b>hares</b>"}
    page.locator("#file").set_input_files(save_scenario(load_scenario("islands", area=3, **keys), "mine.toml"))
    expect(page.locator(".now")).to_contain_text("240 <b>hares</b>")
    page.get_by_text("Weather and catastrophes").press("Enter")
    expect(page.locator("#box-weather_prey")).to_have_value("0.05")
    page.evaluate(KEEP_LABELS)
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#step")).to_be_disabled()  # the run is over
    labels = page.evaluate("labels")
    assert any("moved" in label for label in labels)
    assert any("catastrophe" in label and "bad year" in label for label in labels)  # neither hides the other
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.slow
def test_types_and_sexes_from_a_file_are_played_and_kept(page):
    from playwright.sync_api import expect

    expect(page.locator(".regime")).not_to_be_empty()
    types = [{"name": "keen", "b": 0.05}, {"name": "idle", "b": 0.03}]
    keys = {"predator_types": types, "spread_exposure": 0.4, "inheritance_predators": 0.8, "sexes_predators": True}
    scenario = load_scenario("small-patch", area=3, horizon=10, **keys)
    page.locator("#file").set_input_files(save_scenario(scenario, "mine.toml"))
    expect(page.locator(".risks")).to_contain_text("by t = 10")
    expect(page.locator(".now")).to_contain_text("t = 0: 60 prey")
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".now")).to_contain_text("t = 10:")

    enter(page, "C", "3")
    expect(page.locator(".now")).to_contain_text("t = 0:")
    with page.expect_download() as download:
        page.get_by_text("Download scenario").click()
    download.value.save_as("scenario.toml")
    assert load_scenario(Path("scenario.toml")) == scenario.replace(C=3)


def test_runs_move_only_when_asked_and_few_are_kept():
    runs = LiveRuns()
    for tab in range(20):
        assert runs.frame(str(tab), load_scenario("small-patch"), True)["time"] == 1
    assert runs.frame("0", None, True) == {} and runs.frame("19", None, False)["time"] == 1
    assert runs.drop("19") == runs.frame("19", None, True) == {}


def test_it_starts_from_a_file_and_answers_no_other_site():
    save_scenario(load_scenario(C=7), "mine.toml")
    with started(*COMMAND, "app", "mine.toml", "--port", "0", "--no-open", stdout=subprocess.PIPE, text=True) as server:
        link = http.client.HTTPConnection(re.search(r"127\.0\.0\.1:\d+", server.stdout.readline())[0])
        link.request("POST", "/start", "{}")
        assert json.load(link.getresponse())["scenario"]["C"] == 7
        link.request("POST", "/start", "{}", {"Origin": "http://elsewhere.invalid"})
        assert link.getresponse().status == 403


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"attofox\[app\]"):
        serve()


def test_a_busy_port_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        serve(port=taken.getsockname()[1])


def test_another_major_version_of_bokeh_is_refused(monkeypatch):
    monkeypatch.setattr(importlib.metadata, "version", lambda name: "4.0.0.dev5")
    with pytest.raises(InputError, match=r"needs Bokeh 3, and this machine has Bokeh 4\.0"):
        serve()


@pytest.mark.parametrize(("platform", "reuses"), [("win32", False), ("linux", True)])
def test_on_windows_the_server_does_not_ask_to_share_its_port(monkeypatch, platform, reuses):
    """There SO_REUSEADDR binds a port that another server is listening on."""
    monkeypatch.setattr(page_server, "sys", SimpleNamespace(platform=platform))
    with page_server._Server(("127.0.0.1", 0), page_server._Handler) as server:
        assert bool(server.socket.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)) == reuses
