"""The answer to each request that the page can make. A request is a path and a JSON object."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from experiments.app import links, outlook, setting
from experiments.app.controls import control_groups, with_columns
from experiments.app.live import LiveRuns
from experiments.app.tabs import Tabs, Work
from experiments.app.uploads import MissingFiles, uploaded_scenario, without_scratch_folder
from experiments.io.formats import csv_text
from experiments.io.scenarios import scenario_text
from meanfield import PRESETS, InputError, Scenario, preset
from meanfield.errors import choose, whole
from meanfield.progress import Cancelled

Request = dict[str, Any]
Answer = dict[str, Any]


class Answers:
    """What one server knows: the scenario that it began with, its live runs, and the work under way."""

    def __init__(self, first: Scenario, folders: list[Path]) -> None:
        self.first = first
        self.folders = folders  # where a scenario file that the user chooses may be found, with its spreadsheets
        self.runs = LiveRuns()
        self.tabs = Tabs()
        self._drawing = threading.Lock()  # Matplotlib's settings are shared by all threads

    def answer(self, path: str, request: Request) -> Answer:
        """Return the answer to a request. An unknown path or a missing field is a KeyError."""
        routes: dict[str, Callable[[Request], Answer]] = {
            "/start": self._start,
            "/open": self._open,
            "/change": self._change,
            "/equations": self._equations,
            "/outlook": self._outlook,
            "/status": self._status,
            "/frame": self._frame,
            "/download": self._download,
            "/drop": self._drop,
        }
        try:
            return routes[path](request)
        except MissingFiles as error:
            return {"error": str(error), "missing": error.names}
        except InputError as error:
            return {"error": str(error)}
        except Cancelled:
            return {"cancelled": True}

    def _start(self, request: Request) -> Answer:
        preset_name = next((name for name in PRESETS if preset(name) == self.first), "")
        return _opened(self.first, preset_name) | {"presets": PRESETS, "most_runs": outlook.MOST_RUNS}

    def _open(self, request: Request) -> Answer:
        """Open a preset, a link, or some uploaded files."""
        if "preset" in request:
            name = choose("preset", request["preset"], PRESETS)
            return _opened(preset(name), name)
        if "link" in request:
            name, scenario = links.from_link(request["link"])
            return _opened(scenario, name)
        with self._working_for(request) as work:
            scenario = uploaded_scenario(request["files"], self.folders)
        return _opened(scenario, "") | {"notes": [without_scratch_folder(note) for note in dict.fromkeys(work.notes)]}

    def _change(self, request: Request) -> Answer:
        scenario = _scenario(request)
        changed = scenario.replace(**with_columns(scenario, request["changes"]))
        return setting.described(changed, request["preset"])

    def _equations(self, request: Request) -> Answer:
        with self._working_for(request):
            return setting.solved(_scenario(request))

    def _outlook(self, request: Request) -> Answer:
        runs = whole("runs", request.get("runs", outlook.FIRST_RUNS), 1, outlook.MOST_RUNS)
        with self._working_for(request):
            return outlook.outlook(_scenario(request), runs, request.get("last", False))

    def _status(self, request: Request) -> Answer:
        return {"compiling": self.tabs.compiling_notice()}

    def _frame(self, request: Request) -> Answer:
        if "replaces" in request:
            self.runs.drop(request["replaces"])
        scenario = _scenario(request) if "scenario" in request else None
        return self.runs.frame(request["run"], scenario, whole("steps", request["steps"], 0))

    def _download(self, request: Request) -> Answer:
        """Return the text of the scenario file, of the table of the runs, or of the report."""
        scenario = _scenario(request)
        if request["what"] == "scenario":
            return {"text": scenario_text(scenario)}
        with self._working_for(request):
            result = outlook.comparison(scenario, whole("runs", request["runs"], 1, outlook.MOST_RUNS))
        if request["what"] == "data":
            return {"text": csv_text(result.table)}
        with self._drawing:
            return {"text": result.html()}

    def _drop(self, request: Request) -> Answer:
        self.tabs.close(request["tab"])
        return self.runs.drop(request["run"])

    def _working_for(self, request: Request) -> AbstractContextManager[Work]:
        return self.tabs.working_for(request["tab"], request["setting"])


def _scenario(request: Request) -> Scenario:
    return Scenario().replace(**request["scenario"])


def _opened(scenario: Scenario, preset_name: str) -> Answer:
    return setting.described(scenario, preset_name) | {"groups": control_groups(scenario)}
