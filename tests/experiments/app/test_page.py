"""The live page, in a real browser."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from helpers import started

from experiments import load_scenario, replay, save_scenario

expect = pytest.importorskip("playwright.sync_api").expect

# The command, with a seed for the run that is played. For users, each Reset brings another run.
SEEDED = """
import functools, runpy
from experiments.app import live
live.Patch = functools.partial(live.Patch, rng=1)
runpy.run_module("experiments", run_name="__main__")
"""
# A text may last for only a moment, so the browser keeps every value of it.
KEEP_TEXTS = """([selector, property]) => {
  const element = document.querySelector(selector);
  window.texts = [];
  const changes = {attributes: true, childList: true};
  new MutationObserver(() => texts.push(element[property])).observe(element, changes);
}"""
LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 360, "height": 640}


@contextmanager
def opened(browser, size, **environment):
    """The page of a new server. It must raise no error, and ask no other server for anything."""
    command = [sys.executable, "-c", SEEDED, "app", "--port", "0", "--no-open"]
    with started(*command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as server:
        address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        page = browser.new_page(viewport=size)
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: address in request.url or faults.append(request.url))
        page.goto(address, timeout=90_000)
        yield page
        assert not faults


def enter(page, key, text):
    page.locator(f"#box-{key}").fill(text)
    page.keyboard.press("Enter")


def wait_for_all_runs(page):
    expect(page.locator("#refining")).to_have_text("From 2,000 runs.")


def download(page, what):
    page.get_by_text("Open and save").click()
    with page.expect_download(timeout=90_000) as started_download:
        page.get_by_role("button", name=f"Download {what}").click()
    name = started_download.value.suggested_filename
    started_download.value.save_as(name)
    return Path(name)


def is_on_first_screen(page, selector):
    box = page.locator(selector).bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= page.viewport_size["height"]


@pytest.mark.slow
def test_a_lecture(browser):
    with opened(browser, LAPTOP) as page:
        risk, now = page.locator("#risk-figure"), page.locator(".now")
        wait_for_all_runs(page)
        expect(risk).to_have_text(re.compile(r"3\d%"))
        expect(page.locator(".regime")).to_contain_text("damped cycles")
        expect(page.locator("#gap-text")).to_contain_text("gap from runs that lost a species")
        assert all(is_on_first_screen(page, part) for part in ("#field", "#slider-r", "#slider-area", "#risk-card"))

        page.get_by_role("slider", name="kills per offspring").focus()
        for _ in range(2):
            page.keyboard.press("PageUp")
        expect(risk).to_have_text("0%")
        expect(page.locator("#formulas")).to_contain_text(f"N P / {page.locator('#box-C').input_value()}")
        page.get_by_role("button", name="Step").press("Enter")
        expect(now).to_contain_text("t = 1:")
        page.get_by_role("button", name="Play").press("Enter")
        expect(page.locator("#field")).to_have_attribute("aria-label", re.compile("(?=.*born)(?=.*killed)(?=.*died)"))
        page.get_by_role("slider", name="Speed").press("End")
        expect(now).to_contain_text("t = 1000:")
        assert len(pd.read_csv(download(page, "this run"))) == 1001
        page.get_by_role("button", name="Reset").click()
        expect(now).to_have_text("t = 0: 300 prey and 50 predators")

        page.get_by_role("button", name="Step").click()
        enter(page, "C", "-1")
        expect(page.get_by_text("C = '-1' is not allowed")).to_be_visible()
        expect(now).to_contain_text("t = 1:")  # a mistake costs nothing
        page.locator("#box-C").fill("1.5")
        page.get_by_role("button", name="Play").click()  # this also sends the value
        expect(page.locator("#formulas")).to_contain_text("N P / 1.5")
        expect(now).to_contain_text(re.compile(r"t = [1-9]\d"))
        expect(risk).to_have_text("100%")
        assert load_scenario(download(page, "the scenario")) == load_scenario(C=1.5)

        page.locator("#preset").select_option("attofox")
        expect(page.locator(".attofox")).to_contain_text("The atto-fox problem")
        expect(page.locator("#log")).to_be_checked()
        expect(page.locator("#live")).to_contain_text("4.8e-19 prey")

        page.get_by_label("Phase plane").check()
        enter(page, "predators", "20")
        expect(now).to_have_text("t = 0: 50 prey and 20 predators")
        link = page.url
        page.goto("about:blank")
        page.goto(link)
        expect(now).to_have_text("t = 0: 50 prey and 20 predators")
        expect(page.locator("#live [data-name='phase equations']")).to_be_attached()


@pytest.mark.slow
def test_while_an_engine_compiles_nothing_of_the_last_scenario_is_shown(browser, tmp_path):
    with opened(browser, LAPTOP, NUMBA_CACHE_DIR=str(tmp_path / "empty")) as page:
        wait_for_all_runs(page)
        page.evaluate(KEEP_TEXTS, [".now", "textContent"])
        page.locator("#preset").select_option("huffaker")
        page.get_by_role("button", name="Play").click()
        expect(page.locator("#refining")).to_contain_text("Preparing the counts engine for linked patches")
        assert page.locator("#risk-figure").inner_text() == ""
        assert page.locator("#bands [data-name='prey mean']").count() == 0
        wait_for_all_runs(page)
        expect(page.locator("#risk-meaning")).to_contain_text("within 200 time units")
        counts = [text for text in page.evaluate("texts") if text.startswith("t = ")]
        assert counts[0] == "t = 0: 180 prey and 90 predators"


@pytest.mark.slow
def test_a_landscape_from_spreadsheets_on_a_phone(browser):
    Path("elsewhere").mkdir()
    Path("elsewhere/sites.csv").write_text("name,area\nnorth,3\nsouth,3\neast,3\nwest,3\n")
    keys = {"weather_prey": 0.05, "catastrophe_rate": 0.3, "catastrophe_prey": 0.1, "prey_name": "<b>hares</b>"}
    file = save_scenario(load_scenario("islands", **keys), "elsewhere/mine.toml")
    file.write_text(file.read_text().replace("patches = 4", 'patches = "sites.csv"'))
    with opened(browser, PHONE) as page:
        wait_for_all_runs(page)
        assert all(is_on_first_screen(page, part) for part in ("#field", "#slider-r", "#slider-K"))
        page.locator("#file").set_input_files(file)
        expect(page.locator("#message")).to_contain_text("mine.toml also needs sites.csv")
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Choose those files").click()
        chooser.value.set_files("elsewhere/sites.csv")
        expect(page.locator(".now")).to_contain_text("240 <b>hares</b>")
        expect(page.locator("#message")).to_contain_text("Landscape: 4 patches")
        page.keyboard.press("Escape")

        page.get_by_text("Weather and catastrophes").press("Enter")
        expect(page.locator("#box-weather_prey")).to_have_value("0.05")
        page.evaluate(KEEP_TEXTS, ["#field", "ariaLabel"])
        page.get_by_role("slider", name="Speed").press("End")
        page.get_by_role("button", name="Play").click()
        expect(page.locator("#step")).to_be_disabled()  # the run is over
        labels = page.evaluate("texts")
        assert any("moved" in label for label in labels)
        assert any("catastrophe" in label and "bad year for <b>hares</b>" in label for label in labels)
        assert page.locator("#live [data-name='prey bad years']").get_attribute("d")
        assert not page.locator("#live [data-name='predators bad years']").get_attribute("d")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.slow
def test_types_and_sexes_are_controls_and_the_downloads_hold_them(browser):
    with opened(browser, LAPTOP) as page:
        page.locator("#preset").select_option("small-patch")
        expect(page.locator(".now")).to_have_text("t = 0: 20 prey and 6 predators")
        page.get_by_text("Types and sexes", exact=True).click()
        enter(page, "spread_b", "0.5")
        page.get_by_label("Two sexes in the predators").check()
        expect(page.locator("#key")).to_contain_text(re.compile("female.*male.*b = "))
        page.get_by_role("button", name="Step").click()
        expect(page.locator("#types-predators [data-name='predators type 7']")).to_be_attached()
        wait_for_all_runs(page)

        again = replay(download(page, "the report"))
        assert again.identical and again.scenario == load_scenario("small-patch", spread_b=0.5, sexes_predators=True)
        assert pd.read_csv(download(page, "the data"))["mean"].to_numpy() == pytest.approx(
            again.table["mean"].to_numpy()
        )
