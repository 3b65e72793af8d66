"""Runs a batch of Mesa models, one after another."""

import threading

import mesa
import numpy as np

from abm import ledger
from abm.agents.patch import Patch
from abm.batch import Cancelled, Job
from meanfield.errors import InputError


def fill(job: Job, book: ledger.Book, first: int, cancel: threading.Event) -> None:
    """Write the runs from `first` on into the book."""
    model = job.model or Patch
    if not (isinstance(model, type) and issubclass(model, Patch)):
        raise InputError(f"model = {model!r} is not allowed: give a subclass of abm.Patch, not an instance.")
    for run in range(len(book.outcomes)):
        patch = model(
            job.scenario, rng=np.random.default_rng(np.random.SeedSequence(job.seed, spawn_key=(first + run,)))
        )
        patch.keep_history = False
        patch.write_to(book, run)
        while patch.running:
            if cancel.is_set():
                raise Cancelled
            patch.step()
        getattr(mesa.Agent, "_ids", {}).pop(patch, None)  # Mesa 3.3 would hold every model for ever
