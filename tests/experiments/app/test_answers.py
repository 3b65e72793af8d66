"""What the live page's server works out, without a browser."""

import base64
import http.client
import json
import re
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import COMMAND, family, small, started
from hypothesis import given
from scipy.spatial.distance import pdist

from experiments import compare, load_scenario, save_scenario, serve
from experiments.app import links, outlook
from experiments.app import server as page_server
from experiments.app.controls import control_groups, with_columns
from experiments.app.equation_text import equation_text
from experiments.app.guides import GUIDES
from experiments.app.live import LiveRun, LiveRuns
from experiments.app.marks import MOST_MARKS
from experiments.app.patch_map import patch_map
from experiments.app.tabs import Tabs
from experiments.app.uploads import MissingFiles, uploaded_scenario
from meanfield import PRESETS, InputError, preset
from meanfield.model.equations import velocity
from meanfield.model.parameters import parameters
from meanfield.progress import Cancelled
from meanfield.scenario.declaration import DIFFERENCES, OPTIONS


def evaluated(equation, N, P, f):
    """The value of an equation's terms, read as a person would."""
    text = " ".join(part["text"] for part in equation["parts"])
    for shown, python in (("\u2212", "-"), ("\u00d7", "*"), ("\u00b2", "**2"), ("\u00b3", "**3"), ("^", "**")):
        text = text.replace(shown, python)
    text = re.sub(r"(?<=[\dNP)]) (?=[NPmf(])", "*", text)
    return eval(text, {"N": N, "P": P, "f": f})


@given(family())
def test_the_equations_on_the_page_are_those_of_the_model(scenario):
    scenario = scenario.replace(conversion="chance")
    text = equation_text(scenario)

    def f(prey):
        return np.interp(prey - scenario.refuge, *np.transpose(scenario.response))

    shown = [evaluated(text[species], 17.0, 5.0, f) for species in ("prey", "predators")]
    assert shown == pytest.approx(velocity(parameters(scenario), [17.0, 5.0]), abs=1e-3)


def test_the_equations_show_each_value_as_it_was_given():
    parts = equation_text(preset("foxes"))["prey"]["parts"]
    assert [part["text"] for part in parts] == ["0.8 N", "\u2212 0.8 N\u00b2 / 500", "\u2212 0.04 N P"]


@pytest.mark.parametrize(
    "keys",
    [
        *({"patches": count, "layout": layout} for count in (2, 4, 9, 100) for layout in ("island", "ring", "line")),
        {"patches": 16, "layout": "torus"},
        {"patches": [{"x": 0, "y": 0}, {"x": 0, "y": 0}, {"x": 5, "y": 1}], "layout": "distance"},
        {"patches": [{"x": 0, "y": 0}, {"x": 1e-3, "y": 0}, {"x": 500, "y": 1}], "layout": "distance"},
    ],
    ids=str,
)
def test_patches_never_overlap(keys):
    places = patch_map(small(dispersal_distance=1, **keys))["places"]
    assert pdist(places, "chebyshev").min() >= 1 - 1e-9 and places.max() <= 40


def test_every_preset_has_a_guide_and_every_option_a_control():
    assert list(GUIDES) == list(PRESETS)
    keys = {control["key"] for group in control_groups(preset()).values() for control in group}
    assert {*OPTIONS, *DIFFERENCES} - keys == {"prey_types", "predator_types"}


def test_a_link_restores_a_scenario_and_cannot_name_a_file():
    scenario = preset("evolution", prey_name="a&b=c #1", K=float("inf"), time_unit="12", sexes_prey=True)
    for name in ("evolution", ""):
        assert links.from_link(links.link_to(name, scenario)) == (name, scenario)
    Path("sites.csv").write_text("area\n1\n2\n")
    with pytest.raises(InputError, match="not allowed"):
        links.from_link("patches=sites.csv")


def test_uploaded_spreadsheets_are_matched_by_name_and_missing_ones_are_asked_for():
    scenario_file = b'patches = "data/sites.csv"\ndispersal_prey = 0.1\n'
    uploads = {"mine.toml": base64.b64encode(scenario_file)}
    Path("data").mkdir()
    Path("data/sites.csv").write_text("area\n7\n")
    with pytest.raises(MissingFiles) as missing:
        uploaded_scenario(uploads, [Path()])  # that sites.csv need not belong to this scenario
    assert missing.value.names == ["sites.csv"]
    both = uploads | {"sites.csv": base64.b64encode(b"area\n1\n2\n")}
    assert uploaded_scenario(both, []).each("area").tolist() == [1, 2]
    Path("mine.toml").write_bytes(scenario_file)
    assert uploaded_scenario(uploads, [Path()]).each("area").tolist() == [7]


def test_the_runs_are_refined_to_the_numbers_that_compare_gives():
    scenario = small(horizon=10)
    stage = {"runs": outlook.FIRST_RUNS, "last": False}
    sizes = []
    while stage:
        answer = outlook.outlook(scenario, stage["runs"], stage["last"])
        sizes.append(answer["runs"])
        stage = answer["next"]
    assert sizes == [20, 200, 2000]
    verdict = " ".join(compare(scenario, runs=2000, seed=1).verdict().split())
    assert answer["explanation"]["gap"][0]["text"] in verdict


def test_a_mean_that_stops_is_explained():
    assert "ceiling" in outlook.outlook(preset("classic"), 100, is_last=False)["end_of_mean"]


def test_work_for_an_older_setting_is_stopped():
    tabs = Tabs()
    with tabs.working_for("tab", 2):
        pass
    with pytest.raises(Cancelled), tabs.working_for("tab", 1):
        outlook.outlook(small(), 100, is_last=False)


def test_marks_are_few_and_stand_for_all_the_animals():
    run = LiveRun(small(area=40, spread_b=0.5, types=3, sexes_predators=True))
    for _ in range(5):
        frame = run.frame(1)
        for species, count in frame["samples"][-1]["counts"].items():
            marks = frame["animals"][species]
            assert len(marks["marks"]) == np.ceil(count / marks["animals_per_mark"]) <= MOST_MARKS[species]
    predators = frame["animals"]["predators"]["marks"]
    assert {mark["type"] for mark in predators} <= {0, 1, 2} and all("male" in mark for mark in predators)
    assert sum(frame["samples"][-1]["shares"]["predators"]) == pytest.approx(1)


def test_a_bad_year_is_that_of_the_species_that_feels_it():
    run = LiveRun(small(area=4, weather_predators=0.05, horizon=200))
    samples = [run.frame(1)["samples"][0] for _ in range(200)]
    assert {species for sample in samples for species in sample["bad"]} == {"predators"}


def test_runs_move_only_when_asked_and_few_are_kept():
    runs = LiveRuns()
    for tab in range(20):
        assert runs.frame(str(tab), load_scenario("small-patch"), 1)["step"] == 1
    assert runs.frame("0", None, 1) == {} and runs.frame("19", None, 0)["step"] == 1
    assert runs.drop("19") == runs.frame("19", None, 1) == {}


@pytest.mark.slow
def test_it_starts_from_a_file_and_answers_no_other_site():
    save_scenario(load_scenario(C=7), "mine.toml")
    with started(*COMMAND, "app", "mine.toml", "--port", "0", "--no-open", stdout=subprocess.PIPE, text=True) as server:
        link = http.client.HTTPConnection(re.search(r"127\.0\.0\.1:\d+", server.stdout.readline())[0])
        link.request("POST", "/start", "{}")
        assert json.load(link.getresponse())["scenario"]["C"] == 7
        link.request("POST", "/start", "{}", {"Origin": "http://elsewhere.invalid"})
        assert link.getresponse().status == 403


def test_a_busy_port_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        serve(port=taken.getsockname()[1])


@pytest.mark.parametrize(("platform", "reuses"), [("win32", False), ("linux", True)])
def test_on_windows_the_server_does_not_ask_to_share_its_port(monkeypatch, platform, reuses):
    """There SO_REUSEADDR binds a port that another server is listening on."""
    monkeypatch.setattr(page_server, "sys", SimpleNamespace(platform=platform))
    with page_server._Server(("127.0.0.1", 0), page_server._Handler) as server:
        assert bool(server.socket.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)) == reuses


@pytest.mark.parametrize(("patches", "columns"), [(10, 5), (11, 11), (16, None)])
def test_every_number_of_patches_on_the_slider_fits_a_torus(patches, columns):
    torus = preset("huffaker", patches=12, columns=4)
    assert torus.replace(**with_columns(torus, {"patches": str(patches)})).columns == columns


def test_a_rare_type_keeps_a_mark():
    predators = LiveRun(preset("evolution")).frame(0)["animals"]["predators"]
    assert predators["animals_per_mark"] == 100 and {mark["type"] for mark in predators["marks"]} == {0, 1}
