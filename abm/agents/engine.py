"""Runs a batch of Mesa models, one after another."""

from typing import Any

from abm.agents.environment import Environment
from abm.agents.patch import Patch
from abm.agents.recorder import Recorder
from abm.agents.type_recorder import TypeRecorder
from abm.runs import run_record
from abm.runs.batch import BatchRequest
from abm.runs.streams import WORLD
from meanfield.errors import InputError
from meanfield.progress import Tick, part_of


def check_model(model: Any) -> None:
    """Refuse a model that is not a subclass of `Patch`."""
    if not (isinstance(model, type) and issubclass(model, Patch)):
        raise InputError(f"model = {model!r} is not allowed: give a subclass of abm.Patch, not an instance.")


def fill(request: BatchRequest, run_records: run_record.RunRecord, progress: Tick, /) -> None:
    """Simulate the requested runs, and write them into the records."""
    model_class = request.model or Patch
    runs = len(run_records.outcomes)
    for run in range(runs):
        number = request.first + run  # in the whole ensemble
        patch = model_class(request.scenario, rng=request.streams.generator(number))
        patch.keep_history = False
        if patch.environment_state:  # give the run the weather and the catastrophes that it has on the other engines
            patch.environment_state = Environment(patch, request.streams.words(WORLD, number, 1))
        recorder = Recorder(patch, run_records, request.patch_record, run, part_of(progress, run, runs))
        if request.type_record is not None:
            TypeRecorder(patch, request.type_record, run)
        while patch.running:
            recorder.report_progress()
            patch.step()
        recorder.close()
