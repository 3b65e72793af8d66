"""The report that can be sent to a colleague."""

import html
import re
import shlex
from pathlib import Path

import pytest
from helpers import invoke, small, strict_json

import attofox
from attofox import InputError
from meanfield.scenario.declaration import KEYS

SMALL = small(horizon=5)
MARKUP = "<img src=x onerror=alert(1)>"
PLANS = {"nothing": [], "two more": [{"time": 1, "predators": 2}]}
QUICK = {"runs": 8, "seed": 3, "workers": 1}
RESULTS = {
    "compare": lambda: attofox.compare(SMALL, both=True, prey_name="sea otters", time_unit="2020", **QUICK),
    "run": lambda: attofox.run(SMALL, by_patch=True, patches=2, **QUICK),
    "solve": lambda: attofox.solve("classic", method="rk4", horizon=5),
    "analyse": lambda: attofox.analyse("logistic", vary="C", low=20, high=30),
    "red list": lambda: attofox.extinction(SMALL, red_list=True, generation=2.5, time_unit="years", **QUICK),
    "exact": lambda: attofox.extinction(SMALL, exact=True, clock="continuous"),
    "mvp": lambda: attofox.mvp(SMALL, survival=0.5, vary="predators", **QUICK),
    "sweep": lambda: attofox.sweep(SMALL, vary={"K": [30, float("inf")]}, plans=PLANS, **QUICK),
    "sensitivity": lambda: attofox.sensitivity(SMALL, vary=["r=0.3:0.6:log"], points=8, **QUICK),
    "study": lambda: attofox.study("integrators", horizon=5, seed=1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_the_command_in_a_report_gives_the_same_result(name):
    result = RESULTS[name]()
    program, *arguments = shlex.split(result._report().command())
    assert program == "attofox"
    assert strict_json(*arguments) == result.to_dict()


def test_a_name_that_ends_in_html_gets_the_report_alone():
    invoke("solve", "small-patch", "--out", "one.html")
    invoke("sweep", "small-patch", "--vary", "C=2,3", "--runs", 4, "--workers", 1, "--out", "sweeps/two.html")
    assert sorted(path.as_posix() for path in Path().rglob("*")) == ["one.html", "sweeps", "sweeps/two.html"]
    assert attofox.replay("sweeps/two.html", workers=1).identical
    with pytest.raises(InputError, match="overwrite"):
        invoke("solve", "--out", "one.html")
    Path("other.html").write_text("<p>Not ours</p>")
    with pytest.raises(InputError, match="holds no record"):
        attofox.replay("other.html")


@pytest.mark.slow
def test_working_files_are_out_of_a_finished_results_way():
    attofox.sweep(SMALL, vary={"C": [2, 3]}, out="kept", **QUICK)
    visible = {path.name for path in Path("kept").iterdir() if not path.name.startswith(".")}
    assert visible == {"record.json", *attofox.load("kept").record["files"]} and "report.html" in visible


@pytest.mark.slow
def test_every_parameter_is_listed_with_its_origin():
    page = attofox.sweep(r=0.2, horizon=5, draws=[{"s": 0.1}, {"s": 0.2}], vary={"C": [2, 3]}, **QUICK).html()
    rows = re.findall(r"<code>(\w+)</code></th><td>(.*?)</td><td>.*?</td><td>(\w+)</td>", page)
    assert {key: html.unescape(meaning) for key, meaning, _ in rows} == {key: KEYS[key].meaning for key in KEYS}
    origins = {key: origin for key, _, origin in rows}
    assert [origins[key] for key in ("r", "K", "s", "C")] == ["set", "default", "drawn", "varied"]


@pytest.mark.slow
def test_in_a_browser_it_needs_no_other_file_and_labels_stay_text(browser):
    plans = {MARKUP: [], "</template>": [{"time": 1, "prey": 2}]}
    result = attofox.sweep(SMALL, prey_name=MARKUP, warnings=[MARKUP], plans=plans, **QUICK)
    address = result.save("sent.html").absolute().as_uri()
    page = browser.new_page(viewport={"width": 390, "height": 800})
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(address)
    assert [url for url in requested if not url.startswith("data:")] == [address]
    assert page.locator("img").count() == 1 and page.evaluate("document.images[0].naturalWidth") > 1000
    assert MARKUP in page.locator("h1").inner_text() and MARKUP in page.locator("#methods").inner_text()
    assert page.locator("figcaption").inner_text().startswith("Figure. (a) ")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.pdf().startswith(b"%PDF")
    assert attofox.replay("sent.html", workers=1).identical
